/** Tail loss probes (RFC 8985 §7): when the last segments are lost there are no ACKs to say so, so provoke one. */

import { reduceWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";
import { Mark } from "./scoreboard.ts";
import { resend, segmentBytes, sendFresh } from "./transmit.ts";

const enum Time {
  /** TLP.max_ack_delay. */
  MaxAckDelayMs = 200,
  /** On a short path, twice the round trip is less than a peer's scheduling delay. */
  MinProbeTimeoutMs = 10,
}

/** §7.2. Called when new data has been sent or acknowledged, and some is in flight. */
export function scheduleLossProbe(tcb: Connection, nowMs: number): void {
  // §7.3: probes must not keep the estimate from following a round trip that has grown. The RFC asks when the timer
  // fires, and restarts the time-out either way; a steady writer could then put that off again and again.
  const mayProbe = tcb.sackPermitted && tcb.timedSinceProbe && tcb.tlpEnd === 0;
  if (!mayProbe || tcb.recovery !== null || tcb.scoreboard.sackedBytes > 0) {
    tcb.lossProbeAtMs = Infinity;
    return;
  }
  let timeoutMs = 2 * tcb.srttMs;
  if (tcb.sndNxt - tcb.sndUna <= tcb.mss) timeoutMs += Time.MaxAckDelayMs;
  else if (timeoutMs < Time.MinProbeTimeoutMs) timeoutMs = Time.MinProbeTimeoutMs;
  const atMs = nowMs + timeoutMs;
  tcb.lossProbeAtMs = tcb.wakeAt(atMs < tcb.retransmitAtMs ? atMs : tcb.retransmitAtMs);
}

/** §7.3: sends one new segment if the peer has room for it, and otherwise the last one again. */
export function sendLossProbe(tcb: Connection, nowMs: number): void {
  tcb.lossProbeAtMs = Infinity;
  const board = tcb.scoreboard;
  const last = board.tail;
  if (last === null || last.marks & Mark.Sacked || tcb.recovery !== null) return;
  tcb.retransmitAtMs = tcb.wakeAt(nowMs + tcb.rtoMs);
  const sizeBytes = segmentBytes(tcb);
  const freshEnd = Math.min(tcb.sndNxt + sizeBytes, tcb.sendQueue.end);
  const isFresh = freshEnd > tcb.sndNxt && freshEnd <= tcb.sndEdge;
  const sent = isFresh
    ? sendFresh(tcb, freshEnd, nowMs)
    : resend(tcb, board.split(last, Math.min(last.end, tcb.sendQueue.end) - sizeBytes), nowMs);
  if (!sent) return;
  tcb.tcp.ip.counters.count("tcp.lossProbes");
  tcb.tlpEnd = tcb.sndNxt;
  tcb.tlpIsRetransmission = !isFresh;
  tcb.timedSinceProbe = false;
}

/** §7.4: if the probe itself repaired a loss, congestion control must still hear of that loss. */
export function settleLossProbe(tcb: Connection, ack: number, bothArrived: boolean): void {
  if (ack < tcb.tlpEnd) return;
  if (tcb.tlpIsRetransmission && !bothArrived) {
    if (ack === tcb.tlpEnd) return;
    reduceWindow(tcb);
    tcb.cwnd = tcb.ssthresh;
  }
  tcb.tlpEnd = 0;
}
