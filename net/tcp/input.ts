/** SEGMENT ARRIVES, for a connection that exists (RFC 9293 §3.10.7), with the defences of RFC 5961. */

import { TcpFlag, TcpOption, type TcpSegment } from "../wire/tcp.ts";
import { receiveAck, settlePredictedAck } from "./acknowledgment.ts";
import { receiveReset } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { acknowledgeLater } from "./delayed-ack.ts";
import { completeHandshake, receiveBeforeSynchronized } from "./handshake.ts";
import { storeInOrder } from "./receive-buffer.ts";
import { receiveText } from "./receive-text.ts";
import { precedes, toPosition } from "./sequence.ts";
import { Pending, State } from "./state.ts";
import { failsPaws, noteTimestamp } from "./timestamps.ts";
import { sendAck } from "./transmit.ts";

/**
 * RFC 5961 §7, which also ends ACK wars. The count is the connection's own: a shared one would tell someone off the path
 * whether a guess was in the window (CVE-2016-5696).
 */
const enum Challenge {
  IntervalMs = 100,
  Burst = 5,
}

/**
 * Header prediction: takes the next segment in order on a connection where nothing is amiss, and returns false for any
 * other. It only copies the data and notes the ACK; the rest is done once for the whole batch.
 */
export function receivePredicted(tcb: Connection, segment: TcpSegment, bytes: Uint8Array, nowMs: number): boolean {
  if (!tcb.predictable || (segment.flags & ~TcpFlag.Psh) !== TcpFlag.Ack) return false;
  const seq = tcb.rcvNxt;
  const { dataBytes, options } = segment;
  const ack = toPosition(segment.acknowledgment, tcb.iss, tcb.predictedAck);
  const window = segment.window << tcb.sndScale;
  if (
    toPosition(segment.sequence, tcb.irs, seq) !== seq ||
    seq + dataBytes > tcb.rcvEdge ||
    ack > tcb.sndNxt ||
    // A bare ACK of nothing new may be a duplicate, which has to be counted.
    (dataBytes === 0 ? ack <= tcb.predictedAck : ack < tcb.predictedAck) ||
    window === 0 ||
    window > tcb.maxSndWnd ||
    options !== (tcb.timestamps ? TcpOption.Timestamps : 0) ||
    (options !== 0 && precedes(segment.tsVal, tcb.tsRecent))
  ) {
    return false;
  }

  let pending = 0;
  if (dataBytes > 0) {
    if (!storeInOrder(tcb, bytes, segment.dataStart, dataBytes, nowMs)) return false;
    acknowledgeLater(tcb, nowMs);
    pending = Pending.Readable;
  }
  if (ack > tcb.predictedAck) {
    tcb.predictedAck = ack;
    pending |= Pending.Ack;
  } else if (window > tcb.sndWnd) tcb.tcp.scheduleOutput(tcb);
  if (options !== 0) {
    tcb.tsEcho = segment.tsEcr;
    if (seq === tcb.lastAckSent) {
      tcb.tsRecent = segment.tsVal;
      tcb.tsRecentMs = nowMs;
    }
  }
  tcb.sndWnd = window;
  tcb.sndEdge = ack + window;
  if (seq > tcb.sndWl1) tcb.sndWl1 = seq;
  tcb.heardMs = nowMs;
  if (pending & ~tcb.pending) tcb.tcp.notify(tcb, pending);
  return true;
}

/** Takes any segment. */
export function receiveSegment(tcb: Connection, segment: TcpSegment, bytes: Uint8Array, nowMs: number): void {
  settlePredictedAck(tcb, nowMs);
  if (tcb.state >= State.Established || receiveBeforeSynchronized(tcb, segment, nowMs)) {
    receiveSynchronized(tcb, segment, bytes, nowMs);
  }
  tcb.predictable =
    tcb.state === State.Established &&
    tcb.reassembly === null &&
    tcb.finPosition === Infinity &&
    tcb.recovery === null &&
    tcb.scoreboard.sackedBytes === 0 &&
    tcb.dupAcks === 0 &&
    tcb.tlpEnd === 0 &&
    tcb.sndWnd > 0;
}

/** §3.10.7.4, whose steps the comments count. */
function receiveSynchronized(tcb: Connection, segment: TcpSegment, bytes: Uint8Array, nowMs: number): void {
  const counters = tcb.tcp.ip.counters;
  const { flags, dataBytes } = segment;
  const seq = toPosition(segment.sequence, tcb.irs, tcb.rcvNxt);
  const end = seq + dataBytes + (flags & TcpFlag.Fin ? 1 : 0);
  // A segment without the option is let through, as Linux does: some stacks leave it off their keep-alives.
  const hasTimestamp = tcb.timestamps && (segment.options & TcpOption.Timestamps) !== 0;

  // Second, since RFC 5961 §3.2 has a window test of its own: only the exact number resets.
  if (flags & TcpFlag.Rst) {
    // A reset that follows a FIN may reuse the FIN's number, as those of macOS do.
    if (seq === tcb.rcvNxt || (seq === tcb.finPosition && tcb.state >= State.CloseWait)) receiveReset(tcb);
    else if (seq > tcb.rcvNxt && seq < tcb.rcvEdge) challenge(tcb, "tcp.inexactReset", nowMs);
    else counters.drop("tcp.outOfWindow");
    return;
  }
  if (hasTimestamp && failsPaws(tcb, segment.tsVal, nowMs)) {
    challenge(tcb, "tcp.oldTimestamp", nowMs);
    return;
  }
  // Fourth (RFC 5961 §4.2): a peer that has really restarted answers the challenge with a reset.
  if (flags & TcpFlag.Syn) {
    challenge(tcb, "tcp.unexpectedSyn", nowMs);
    return;
  }
  const ack = toPosition(segment.acknowledgment, tcb.iss, tcb.sndUna);
  // First. A segment right at the window's edge passes, so that its ACK is heard while the window is shut.
  if (seq < tcb.rcvNxt ? end <= tcb.rcvNxt : seq > tcb.rcvEdge && seq !== tcb.rcvNxt) {
    if (end > seq && seq < tcb.rcvNxt && seq > 0) {
      counters.drop("tcp.duplicate");
      if (tcb.sackPermitted) tcb.duplicate = { start: seq, end };
      // RFC 7323 §4.3: our ACK was lost, and the peer must not time that. A blind guess must not poison PAWS, though.
      const isPlausible = flags & TcpFlag.Ack && isAcceptableAck(tcb, ack) && seq >= tcb.rcvNxt - tcb.rcvBuff;
      // While there are holes, PAWS would go on to drop the late segments that fill them.
      if (hasTimestamp && isPlausible && tcb.reassembly === null) noteTimestamp(tcb, seq, segment.tsVal, nowMs);
      sendAck(tcb, nowMs);
    } else if (end === seq && seq === tcb.rcvNxt - 1) answerProbe(tcb, nowMs);
    else challenge(tcb, "tcp.outOfWindow", nowMs);
    return;
  }

  // Fifth.
  if (!(flags & TcpFlag.Ack)) {
    counters.drop("tcp.noAckFlag");
    return;
  }
  if (tcb.state === State.SynReceived && !completeHandshake(tcb, segment, seq, ack, nowMs)) return;
  if (!isAcceptableAck(tcb, ack)) {
    challenge(tcb, "tcp.badAck", nowMs);
    return;
  }
  tcb.heardMs = nowMs;
  tcb.tsEcho = hasTimestamp ? segment.tsEcr : 0;
  if (hasTimestamp) noteTimestamp(tcb, seq, segment.tsVal, nowMs);
  if (ack >= tcb.sndUna) receiveAck(tcb, segment, seq, ack, nowMs);

  // Seventh and eighth. After the peer's FIN there can be no more.
  if (end > seq && tcb.state >= State.Established && tcb.state < State.CloseWait) {
    receiveText(tcb, segment, bytes, seq, nowMs);
  }
}

/** RFC 5961 §5.2. */
const isAcceptableAck = (tcb: Connection, ack: number): boolean =>
  ack <= tcb.sndNxt && ack >= 1 && ack >= tcb.sndUna - tcb.maxSndWnd;

/** Drops a segment, and tells the peer where we are. */
function challenge(tcb: Connection, reason: `tcp.${string}`, nowMs: number): void {
  tcb.tcp.ip.counters.drop(reason);
  answerProbe(tcb, nowMs);
}

/** A keep-alive or a window probe is no fault of the peer's, but its answers are limited like any challenge. */
function answerProbe(tcb: Connection, nowMs: number): void {
  const dueMs = Math.max(tcb.challengeDueMs, nowMs);
  if (dueMs >= nowMs + Challenge.Burst * Challenge.IntervalMs) return;
  tcb.challengeDueMs = dueMs + Challenge.IntervalMs;
  sendAck(tcb, nowMs);
}
