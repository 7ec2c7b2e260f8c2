/** The ways in which a connection ends (RFC 9293 §3.6, §3.10.4, §3.10.5). */

import type { NetErrorCode } from "../errors.ts";
import type { Connection } from "./connection.ts";
import { acknowledgeSoon } from "./delayed-ack.ts";
import { Pending, State } from "./state.ts";
import { startWaiting } from "./timeouts.ts";
import { timestampAt, timestampsAlone } from "./timestamps.ts";
import { barePosition, sendAck, sendReset } from "./transmit.ts";

/** CLOSE: the FIN takes the position after the queued data. During the handshake it waits for that to end. */
export function queueFin(tcb: Connection): void {
  if (tcb.writeClosed) return;
  tcb.writeClosed = true;
  tcb.writerWaiting = false;
  tcb.predictable = false;
  if (tcb.state === State.Established) tcb.state = State.FinWait1;
  else if (tcb.state === State.CloseWait) tcb.state = State.LastAck;
  tcb.tcp.scheduleOutput(tcb);
}

/** RCV.NXT has reached the peer's FIN. */
export function finReceived(tcb: Connection, nowMs: number): void {
  tcb.rcvNxt++;
  tcb.tcp.notify(tcb, Pending.Readable);
  if (tcb.state === State.FinWait2) {
    sendAck(tcb, nowMs);
    enterTimeWait(tcb, nowMs);
  } else {
    tcb.state = tcb.state === State.Established ? State.CloseWait : State.Closing;
    acknowledgeSoon(tcb);
  }
}

export function finAcknowledged(tcb: Connection, nowMs: number): void {
  if (tcb.state === State.FinWait1) {
    tcb.state = State.FinWait2;
    if (tcb.readClosed) startWaiting(tcb, nowMs);
  } else if (tcb.state === State.Closing) {
    if (tcb.ackDue) sendAck(tcb, nowMs);
    enterTimeWait(tcb, nowMs);
  } else terminate(tcb, null);
}

function enterTimeWait(tcb: Connection, nowMs: number): void {
  terminate(tcb, null);
  tcb.tcp.timeWait.add(tcb, nowMs);
}

/** An exact RST. Once both sides have closed and all our data is acknowledged, nothing is lost by it. */
export function receiveReset(tcb: Connection): void {
  tcb.tcp.ip.counters.count("tcp.resetsReceived");
  if (tcb.state === State.SynReceived) terminate(tcb, "ECONNREFUSED");
  else terminate(tcb, tcb.state >= State.Closing && tcb.sndUna >= tcb.sendQueue.end ? null : "ECONNRESET");
}

/** ABORT: tells the peer, if it may think that there is a connection, and ends ours. */
export function reset(tcb: Connection, failure: NetErrorCode | null): void {
  if (tcb.state === State.Closed) return;
  if (tcb.state !== State.SynSent) {
    const { tcp } = tcb;
    // RFC 7323 §5.2. A held SYN has no offset yet to hide our clock with.
    const tsVal = tcb.state === State.Held ? 0 : timestampAt(tcb.tsOffset, tcp.ip.timers.now());
    const options = tcb.timestamps ? timestampsAlone(tsVal, tcb.tsRecent) : null;
    sendReset(tcp, tcb.path, tcb.ports, tcb.iss + barePosition(tcb), tcb.irs + tcb.rcvNxt, options);
  }
  terminate(tcb, failure);
}

/** A half-open connection ends in silence, since its peer's address may be forged. */
export function timeOut(tcb: Connection): void {
  tcb.tcp.ip.counters.count("tcp.connectionsTimedOut");
  if (tcb.state === State.SynReceived) terminate(tcb, "ETIMEDOUT");
  else reset(tcb, tcb.softError ?? "ETIMEDOUT");
}

/** Enters CLOSED. The receive buffer lives on until the user has been told, who may be reading it right now. */
export function terminate(tcb: Connection, failure: NetErrorCode | null): void {
  tcb.state = State.Closed;
  tcb.failure = failure;
  tcb.writeClosed = true;
  tcb.predictable = tcb.synDue = false;
  tcb.sndUna = tcb.predictedAck = Math.max(tcb.sndNxt, tcb.sendQueue.end);
  tcb.sendQueue.release(Infinity);
  // With the cycle through the timer broken, an engine that counts references frees the connection at once.
  tcb.timer?.release();
  tcb.timer = null;
  tcb.request?.listener.handshakes.delete(tcb);
  tcb.tcp.forget(tcb);
  tcb.tcp.notify(tcb, Pending.Closed);
}
