/** Every call to a socket's user is made from here, when the connection's state is whole. */

import { formatEndpoint } from "../address.ts";
import { NetError } from "../errors.ts";
import { settlePredictedAck } from "./acknowledgment.ts";
import { reset } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { releaseReceiveBuffer } from "./receive-buffer.ts";
import { windowAfterRead } from "./receive-window.ts";
import type { StreamHandler } from "./socket.ts";
import { Pending, State } from "./state.ts";

/** The handler of a socket that has no user: not yet, or no more. */
export const NO_HANDLER: StreamHandler = {
  onData: (_bytes, start, end) => end - start,
  onEnd() {},
  onDrain() {},
  onClose() {},
};

/** The most room that the next batch is given on the strength of the last. */
const MAX_BATCH_GUESS_BYTES = 128 * 1024;

/** If the user throws, what it has seen of the stream is unknown: the connection is reset, and the error passed on. */
export function deliver(tcb: Connection, nowMs: number): void {
  const pending = tcb.pending;
  tcb.pending = 0;
  if (pending & Pending.Ack) settlePredictedAck(tcb, nowMs);
  try {
    if (pending & Pending.Accepted) handOver(tcb);
    else if (pending & Pending.Connected && !tcb.aborted) tcb.handler.onConnect?.();
    if (pending & Pending.Readable) read(tcb, nowMs);
    if (pending & Pending.Drain && !tcb.writeClosed) tcb.handler.onDrain();
    if (pending & Pending.SoftError && tcb.softError !== null) tcb.handler.onSoftError?.(tcb.softError);
    if (pending & Pending.Sent && tcb.sndUna >= tcb.sendQueue.end + (tcb.writeClosed ? 1 : 0)) tcb.handler.onSent?.();
  } catch (error) {
    tcb.reading = false;
    reset(tcb, "ECONNABORTED");
    tcb.abort();
    throw error;
  }
  // After an orderly close, the reader has all the time that it wants for what is left.
  if (tcb.state === State.Closed && (tcb.failure !== null || tcb.endReported || tcb.readClosed)) reportClose(tcb);
}

function handOver(tcb: Connection): void {
  const request = tcb.request;
  if (request === null) return;
  if (request.listener.closed) tcb.abort();
  else {
    tcb.request = null;
    request.listener.options.onConnection(tcb, request);
  }
}

function read(tcb: Connection, nowMs: number): void {
  const block = tcb.received;
  if (block !== null) {
    const { start, end } = block;
    while (block.start < end && !tcb.paused && !tcb.readClosed) {
      const handler = tcb.handler;
      tcb.reading = true;
      const taken = handler.onData(block.bytes, block.start, end);
      tcb.reading = false;
      if (taken > 0) block.start = taken < end - block.start ? block.start + taken : end;
      else if (handler === tcb.handler) break;
    }
    const count = block.start - start;
    if (tcb.readClosed || (block.start === end && tcb.reassembly === null)) {
      tcb.batchBytes = count < MAX_BATCH_GUESS_BYTES ? count : MAX_BATCH_GUESS_BYTES;
      releaseReceiveBuffer(tcb);
    }
    if (count > 0) {
      tcb.unreadSinceMs = nowMs;
      windowAfterRead(tcb, count, nowMs);
    }
  }
  if (tcb.rcvNxt > tcb.finPosition && !tcb.endReported && !tcb.paused && !tcb.readClosed) {
    tcb.endReported = true;
    tcb.handler.onEnd();
  }
}

function reportClose(tcb: Connection): void {
  if (tcb.closeReported) return;
  const { handler, request, failure } = tcb;
  tcb.closeReported = tcb.readClosed = true;
  tcb.handler = NO_HANDLER;
  tcb.request = null;
  releaseReceiveBuffer(tcb);
  if (request !== null) request.onAbandoned?.();
  else if (failure === null) handler.onClose(null);
  else {
    const doing = tcb.heardMs === -Infinity ? "connect" : "connection to";
    handler.onClose(new NetError(failure, `${doing} ${formatEndpoint(tcb.remoteAddress, tcb.remotePort)}`));
  }
}
