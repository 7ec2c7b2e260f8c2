import { Duplex } from "node:stream";
import type { Clock, ClockEvent } from "../../hw-sim/index.ts";
import { NetError } from "../../net/errors.ts";
import type { TcpSocket } from "../../net/tcp/socket.ts";

/** Full segments are gathered up to this size, or for this long: each hand-over to Node stops virtual time. */
const BATCH_BYTES = 256 * 1024;
const BATCH_NS = 2e6;

/** A socket of the gateway's stack as a Node stream. `wake` is called whenever the socket has given Node work. */
export function socketStream(socket: TcpSocket, clock: Clock, wake: () => void): Duplex {
  const { mssBytes } = socket.info();
  let batch: Buffer[] = [];
  let batchBytes = 0;
  let batchEnd: ClockEvent | undefined;
  const handOver = (): void => {
    const bytes = Buffer.concat(batch, batchBytes);
    batchEnd?.cancel();
    [batch, batchBytes, batchEnd] = [[], 0, undefined];
    wake();
    if (bytes.length > 0 && !stream.push(bytes)) socket.pause();
  };
  let whenDrained: (() => void) | undefined;
  let ended = false;
  const stream = new Duplex({
    highWaterMark: BATCH_BYTES,
    read: () => socket.resume(),
    write(bytes: Buffer, _encoding, done) {
      wake();
      if (socket.write(bytes)) done();
      else whenDrained = done;
    },
    final(done) {
      socket.end();
      done();
    },
    destroy(error, done) {
      if (ended && !error) socket.close();
      else socket.abort();
      done(error);
    },
  });
  socket.handler = {
    onData(bytes, start, end) {
      batch.push(Buffer.from(bytes.subarray(start, end)));
      batchBytes += end - start;
      if (batchBytes >= BATCH_BYTES || (end - start) % mssBytes !== 0) handOver();
      else batchEnd ??= clock.schedule(BATCH_NS, handOver);
      return end - start;
    },
    onEnd() {
      handOver();
      ended = true;
      stream.push(null);
    },
    onDrain() {
      wake();
      const done = whenDrained;
      whenDrained = undefined;
      done?.();
    },
    onClose(error) {
      handOver();
      if (error || !ended) stream.destroy(error ?? new NetError("ECONNABORTED"));
    },
  };
  return stream;
}
