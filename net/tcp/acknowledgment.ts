/** What the sender does with an acceptable ACK (RFC 9293 §3.10.7.4, fifth step). */

import { TcpFlag, TcpOption, type TcpSegment } from "../wire/tcp.ts";
import { finAcknowledged } from "./closing.ts";
import { growWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";
import { keepAliveAtMs } from "./keep-alive.ts";
import { scheduleLossProbe, settleLossProbe } from "./loss-probe.ts";
import { Rack } from "./rack.ts";
import { recoverOnAck } from "./recovery.ts";
import { sampleRtt } from "./rtt.ts";
import { receiveSack } from "./sack.ts";
import { Pending } from "./state.ts";
import { echoedRttMs } from "./timestamps.ts";

/** How often IP is told that the next hop works. */
const CONFIRM_INTERVAL_MS = 1000;

/** Does the work of all the ACKs that header prediction has taken since the last call, as if they were one. */
export function settlePredictedAck(tcb: Connection, nowMs: number): void {
  const ackedBytes = tcb.predictedAck - tcb.sndUna;
  if (ackedBytes <= 0) return;
  const windowWasFull = tcb.sndUna < tcb.cwndLimitedUntil;
  tcb.rack?.beginAck(nowMs, tcb.minRttMs);
  const rttMs = advance(tcb, tcb.predictedAck, tcb.rack, nowMs);
  if (windowWasFull) growWindow(tcb, ackedBytes, rttMs, nowMs);
  if (tcb.sndUna < tcb.sndNxt) scheduleLossProbe(tcb, nowMs);
  if (tcb.sndNxt < tcb.sendQueue.end || tcb.writerWaiting) tcb.tcp.scheduleOutput(tcb);
}

/** `ack` is from SND.UNA to SND.NXT, and `seq` is the segment's position. It may close the connection. */
export function receiveAck(tcb: Connection, segment: TcpSegment, seq: number, ack: number, nowMs: number): void {
  const board = tcb.scoreboard;
  const ackedBytes = ack - tcb.sndUna;
  const window = segment.window << tcb.sndScale;
  const isBare = segment.dataBytes === 0 && !(segment.flags & TcpFlag.Fin);
  // RFC 5681 §2.
  const repeats = ackedBytes === 0 && isBare && window === tcb.sndWnd;
  const windowWasFull = tcb.sndUna < tcb.cwndLimitedUntil;
  const sackedBefore = board.sackedBytes;
  const hasSack = tcb.sackPermitted && (segment.options & TcpOption.Sack) !== 0;

  // SND.WL2 is never past SND.UNA. Unlike in the RFC, an ACK of new data always counts: its segment cannot be old.
  if (ackedBytes > 0 || seq >= tcb.sndWl1) updateWindow(tcb, seq, ack, window);
  // A peer that answers is alive, however long its window stays shut (MUST-37).
  if (window === 0 || tcb.sndUna === tcb.sndNxt) tcb.retries = 0;

  if (hasSack) tcb.rack ??= new Rack();
  const rack = tcb.rack;
  rack?.beginAck(nowMs, tcb.minRttMs);
  const rttMs = ackedBytes > 0 ? advance(tcb, ack, rack, nowMs) : -1;
  const duplicateEnd = hasSack && rack !== null ? receiveSack(tcb, segment, ack, rack) : 0;
  if (tcb.tlpEnd !== 0) settleLossProbe(tcb, ack, duplicateEnd === tcb.tlpEnd || (repeats && !hasSack));
  const deliveredBytes = ackedBytes + board.sackedBytes - sackedBefore;
  const isDuplicate = repeats && window > 0 && tcb.sndUna < tcb.sndNxt;
  const windowIsSet = recoverOnAck(tcb, ackedBytes, deliveredBytes, isDuplicate, nowMs);

  if (ackedBytes > 0) {
    if (windowWasFull && !windowIsSet) growWindow(tcb, ackedBytes, rttMs, nowMs);
    if (tcb.sndUna < tcb.sndNxt) scheduleLossProbe(tcb, nowMs);
  }
  if (ack > tcb.sendQueue.end && ackedBytes > 0) finAcknowledged(tcb, nowMs);
  else tcb.tcp.scheduleOutput(tcb);
}

export function updateWindow(tcb: Connection, seq: number, ack: number, window: number): void {
  if (tcb.sndWnd === 0 && window > 0) {
    // What a peer's shrinking window cut off, it threw away. There is no need to wait for the timer to learn that.
    if (ack === tcb.sndUna) tcb.scoreboard.markLostOver(0);
    // The persist timer becomes the override timer, which does not back off (RFC 9293 §3.8.6.2.1).
    tcb.persistAtMs = Infinity;
    tcb.persistIntervalMs = 0;
  }
  tcb.sndWnd = window;
  tcb.sndEdge = ack + window;
  tcb.sndWl1 = seq;
  if (window > tcb.maxSndWnd) tcb.maxSndWnd = window;
}

/** Moves SND.UNA on. Returns the round trip that this showed, or -1. */
function advance(tcb: Connection, ack: number, rack: Rack | null, nowMs: number): number {
  const sentMs = tcb.scoreboard.acknowledge(ack, rack);
  tcb.sendQueue.release(ack);
  tcb.sndUna = tcb.predictedAck = ack;
  const rttMs = sentMs >= 0 ? nowMs - sentMs : echoedRttMs(tcb, nowMs);
  if (rttMs >= 0) sampleRtt(tcb, rttMs, nowMs);
  tcb.retries = 0;
  tcb.softError = null;

  // RFC 6298 §5.2 and §5.3: only progress restarts the timer.
  if (ack < tcb.sndNxt) {
    tcb.retransmitAtMs = tcb.wakeAt(nowMs + tcb.rtoMs);
    tcb.waitingSinceMs = nowMs;
  } else {
    tcb.retransmitAtMs = tcb.lossProbeAtMs = tcb.reorderAtMs = tcb.waitingSinceMs = Infinity;
    if (tcb.settings.keepAliveMs > 0) tcb.wakeAt(keepAliveAtMs(tcb));
    if (tcb.handler.onSent !== undefined) tcb.tcp.notify(tcb, Pending.Sent);
  }
  if (nowMs >= tcb.confirmAtMs) {
    tcb.confirmAtMs = nowMs + CONFIRM_INTERVAL_MS;
    tcb.path.confirmReachable(nowMs);
  }
  return rttMs;
}
