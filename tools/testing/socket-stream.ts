import { Duplex } from "node:stream";
import { NetError } from "../../net/errors.ts";
import type { TcpSocket } from "../../net/tcp/socket.ts";

/** A socket of the gateway's stack as a Node stream. `wake` is called whenever the socket has given Node work. */
export function socketStream(socket: TcpSocket, wake: () => void): Duplex {
  let whenDrained: (() => void) | undefined;
  let ended = false;
  const stream = new Duplex({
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
      wake();
      if (!stream.push(Buffer.from(bytes.subarray(start, end)))) socket.pause();
      return end - start;
    },
    onEnd() {
      wake();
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
      wake();
      if (error || !ended) stream.destroy(error ?? new NetError("ECONNABORTED"));
    },
  };
  return stream;
}
