/** Decides what a connection sends, once in each poll for which it has something to do. */

import { TcpSize } from "../wire/tcp.ts";
import { restartWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";
import { Ack } from "./delayed-ack.ts";
import { sendSyn } from "./handshake.ts";
import { scheduleLossProbe } from "./loss-probe.ts";
import { Mss, updateMss } from "./path-mtu.ts";
import { startPersisting } from "./persist.ts";
import { pipe } from "./recovery.ts";
import { Mark } from "./scoreboard.ts";
import { Pending, State } from "./state.ts";
import { startWaiting } from "./timeouts.ts";
import { resend, segmentBytes, sendAck, sendFresh } from "./transmit.ts";

/** Returns false if the device filled up first. */
export function output(tcb: Connection, nowMs: number): boolean {
  if (tcb.state < State.Established) return tcb.synDue ? sendSyn(tcb, nowMs) : true;
  if (tcb.path.maxPacketBytes !== tcb.pathPacketBytes || nowMs >= tcb.blackHoleUntilMs) updateMss(tcb, nowMs);

  let hasRoom = tcb.scoreboard.lostBytes === 0 || resendLost(tcb, nowMs);
  const end = tcb.writeClosed ? tcb.sendQueue.end + 1 : tcb.sendQueue.end;
  if (tcb.sndNxt < end) {
    if (tcb.waitingSinceMs === Infinity) startWaiting(tcb, nowMs);
    hasRoom &&= sendQueued(tcb, false, nowMs);
    if (tcb.sndUna === tcb.sndNxt) startPersisting(tcb, nowMs);
  }
  if (tcb.ackDue && hasRoom) hasRoom = sendAck(tcb, nowMs);
  if (tcb.writerWaiting && tcb.hasRoom(2)) {
    tcb.writerWaiting = false;
    tcb.tcp.notify(tcb, Pending.Drain);
  }
  return hasRoom;
}

/** What is lost goes before what is new. */
function resendLost(tcb: Connection, nowMs: number): boolean {
  const board = tcb.scoreboard;
  for (let run = board.head; run !== null && board.lostBytes > 0; run = run.next) {
    if (!(run.marks & Mark.Lost)) continue;
    const isFirst = run === board.head;
    let segmentEnd = run.start + segmentBytes(tcb);
    // The first hole is cut to a window that has shrunk (RFC 7323 §2.4), and probes one that is shut (MUST-35).
    if (isFirst && tcb.sndEdge > run.start) segmentEnd = Math.min(segmentEnd, tcb.sndEdge);
    board.gatherLost(run, Math.min(segmentEnd, tcb.sndEdge));
    const dataEnd = Math.min(segmentEnd, run.end, tcb.sendQueue.end);
    const end = dataEnd === tcb.sendQueue.end ? run.end : dataEnd;
    // It waits for cwnd (RFC 8985 §9.3), except as a recovery begins and for a partial ACK (RFC 6582 §3.2).
    const isUrgent = isFirst && (!tcb.sackPermitted || tcb.recovery === null || tcb.recovery.prrOut === 0);
    if ((!isFirst && end > tcb.sndEdge) || (!isUrgent && pipe(tcb) + dataEnd - run.start > tcb.cwnd)) {
      tcb.cwndLimitedUntil = tcb.sndNxt;
      break;
    }
    board.split(run, end);
    if (!resend(tcb, run, nowMs)) return false;
    if (isFirst) tcb.retransmitAtMs = tcb.wakeAt(nowMs + tcb.rtoMs);
  }
  return true;
}

/** Sends new data and the FIN, as far as the windows allow. `overdue` sets aside the rules against small segments. */
export function sendQueued(tcb: Connection, overdue: boolean, nowMs: number): boolean {
  const first = tcb.sndNxt;
  const dataEnd = tcb.sendQueue.end;
  const idle = tcb.sndUna === first;
  if (idle && nowMs - tcb.sentMs > tcb.rtoMs) restartWindow(tcb);
  const cwndEdge = first + tcb.cwnd - (idle ? 0 : pipe(tcb));
  let hasRoom = true;

  for (let start = first; start < dataEnd || (start === dataEnd && tcb.writeClosed); start = tcb.sndNxt) {
    const mss = segmentBytes(tcb);
    let end = dataEnd < tcb.sndEdge ? dataEnd : tcb.sndEdge;
    if (end > cwndEdge) {
      end = cwndEdge;
      tcb.cwndLimitedUntil = end;
    }
    if (end - start > mss) {
      const offloadBytes = tcb.path.maxSegmentationBytes - TcpSize.Header - TcpSize.MaxOptions;
      const mostBytes = offloadBytes > mss && mss >= Mss.LeastOffloaded ? offloadBytes : mss;
      if (end - start > mostBytes) end = start + mostBytes;
      if (end < dataEnd || !mayGoShort(tcb)) end -= (end - start) % mss;
    } else if (end - start < mss && start < dataEnd) {
      // RFC 9293 §3.8.6.2.1: a short segment must empty the queue, or fill half the largest window seen.
      const worthIt = end === dataEnd || (end === tcb.sndEdge && end - start >= tcb.maxSndWnd / 2);
      if (end <= start || !(overdue || (worthIt && mayGoShort(tcb)))) break;
    }
    const isShort = (end - start) % mss !== 0;
    if (tcb.writeClosed && (end === dataEnd || start === dataEnd) && dataEnd < tcb.sndEdge) end = dataEnd + 1;
    if (end <= start) break;
    hasRoom = sendFresh(tcb, end, nowMs);
    if (!hasRoom) break;
    if (isShort) tcb.shortSegmentEnd = end;
  }

  if (tcb.sndNxt > first) {
    tcb.sentMs = nowMs;
    if (nowMs - tcb.heardMs < Ack.DelayMs) tcb.answersPromptly = true;
    if (idle) {
      // RFC 6298 §5.1.
      tcb.retransmitAtMs = tcb.wakeAt(nowMs + tcb.rtoMs);
      tcb.persistAtMs = Infinity;
      tcb.persistIntervalMs = 0;
    }
    scheduleLossProbe(tcb, nowMs);
  }
  return hasRoom;
}

/**
 * Nagle's algorithm (RFC 9293 §3.7.4) in Minshall's form (appendix A.3): only an unacknowledged *short* segment holds
 * back the next, so the tail of a long response does not wait for a delayed ACK.
 */
const mayGoShort = (tcb: Connection): boolean =>
  tcb.shortSegmentEnd <= tcb.sndUna || tcb.settings.noDelay || tcb.writeClosed;
