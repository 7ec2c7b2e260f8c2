/**
 * Loss recovery. RACK finds the losses if the peer has SACK, and duplicate ACKs if not (RFC 6582). Either way they are
 * marked on the scoreboard, and proportional rate reduction (RFC 6937) paces what is sent until they are repaired.
 */

import { collapseWindow, initialWindow, reduceWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";
import { DUP_THRESH, Rack } from "./rack.ts";
import { Mark } from "./scoreboard.ts";
import { echoPrecedes } from "./timestamps.ts";

/** One episode, from the first loss until all that was in flight then has been acknowledged. */
export interface Recovery {
  /** Slow start governs the window, not PRR. */
  afterTimeout: boolean;
  recoveryPoint: number;
  /** The scoreboard's `order` when the threshold was last lowered. */
  reducedAtOrder: number;
  /** SND.UNA at the last time-out. */
  timedOutAt: number;
  recoverFs: number;
  prrDelivered: number;
  prrOut: number;
  /** When the episode began, while it may yet prove needless; -1 once it cannot. */
  doubtedSinceMs: number;
  readonly priorCwnd: number;
  readonly priorSsthresh: number;
  readonly priorFlightBytes: number;
  readonly priorSrttMs: number;
  readonly priorRttVarMs: number;
}

/** The bytes that are thought to be in the network (RFC 6675 §4). */
export function pipe(tcb: Connection): number {
  const board = tcb.scoreboard;
  const bytes = tcb.sndNxt - tcb.sndUna - board.sackedBytes - board.lostBytes - tcb.dupAcks * tcb.mss;
  return bytes > 0 ? bytes : 0;
}

/**
 * For each ACK that may show loss or repair. The scoreboard is up to date; `deliveredBytes` is what it just learned.
 * True if it has set the window, which this ACK must then not open.
 */
export function recoverOnAck(
  tcb: Connection,
  ackedBytes: number,
  deliveredBytes: number,
  isDuplicate: boolean,
  nowMs: number,
): boolean {
  const before = tcb.recovery;
  const ended = ackedBytes > 0 && endIfRepaired(tcb, ackedBytes, nowMs);
  let delivered = deliveredBytes;
  let lost = false;
  if (tcb.sackPermitted) lost = tcb.rack?.detectLoss(tcb, nowMs) ?? false;
  else {
    const dupAcksBefore = tcb.dupAcks;
    lost = countDuplicates(tcb, ackedBytes, isDuplicate);
    delivered = Math.max(0, delivered + (tcb.dupAcks - dupAcksBefore) * tcb.mss);
  }
  // Losses that outlive an episode lie in a later window, and are a new sign of congestion.
  respond(tcb, lost || (ended && tcb.scoreboard.lostBytes > 0), delivered, nowMs);
  return (
    tcb.recovery?.afterTimeout === false || (before !== null && (!before.afterTimeout || before === tcb.undoneTimeout))
  );
}

/** RACK's reordering timer has expired. */
export function recoverOnReorderTimeout(tcb: Connection, nowMs: number): void {
  tcb.reorderAtMs = Infinity;
  if (tcb.rack?.detectLoss(tcb, nowMs)) respond(tcb, true, 0, nowMs);
}

/** The retransmission timer has expired: what is in flight is taken for lost (RFC 5681 §3.1, RFC 6675 §5.1). */
export function recoverOnTimeout(tcb: Connection, nowMs: number): void {
  const board = tcb.scoreboard;
  // Only a segment that the timer has already sent again leaves the threshold as it is.
  if (tcb.recovery !== null && tcb.recovery.timedOutAt !== tcb.sndUna) reduceAgain(tcb, tcb.recovery);
  const recovery = tcb.recovery ?? begin(tcb, nowMs);
  recovery.timedOutAt = tcb.sndUna;
  recovery.afterTimeout = true;
  recovery.recoveryPoint = tcb.recover = tcb.sndNxt;
  recovery.prrOut = 0;
  collapseWindow(tcb);
  tcb.dupAcks = 0;
  tcb.reorderAtMs = Infinity;
  // Had the receiver kept the first bytes that it reported, it would have acknowledged them.
  if (board.head !== null && board.head.marks & Mark.Sacked) board.forgetSacks();
  if (tcb.sackPermitted) {
    tcb.rack ??= new Rack();
    tcb.rack.markLossesOnTimeout(tcb, nowMs);
  } else board.markLostOver(0);
}

/** RFC 5681 §4.3: the loss of a retransmission is a second sign of congestion. */
function reduceAgain(tcb: Connection, recovery: Recovery): void {
  const { cwnd } = tcb;
  tcb.cwnd = tcb.ssthresh;
  reduceWindow(tcb);
  tcb.cwnd = Math.min(cwnd, tcb.ssthresh);
  recovery.reducedAtOrder = tcb.scoreboard.order;
  recovery.recoverFs = Math.max(pipe(tcb) + tcb.scoreboard.lostBytes, 1);
  recovery.prrDelivered = recovery.prrOut = 0;
}

function begin(tcb: Connection, nowMs: number): Recovery {
  tcb.recovery = {
    afterTimeout: false,
    recoveryPoint: tcb.sndNxt,
    reducedAtOrder: tcb.scoreboard.order,
    timedOutAt: 0,
    recoverFs: tcb.sndNxt - tcb.sndUna,
    prrDelivered: 0,
    prrOut: 0,
    doubtedSinceMs: nowMs,
    priorCwnd: tcb.cwnd,
    priorSsthresh: tcb.ssthresh,
    priorFlightBytes: tcb.sndNxt - tcb.sndUna,
    priorSrttMs: tcb.srttMs,
    priorRttVarMs: tcb.rttVarMs,
  };
  tcb.recover = tcb.sndNxt;
  // A loss probe that resent data makes the next ACK ambiguous.
  if (tcb.tlpEnd !== 0 && tcb.tlpIsRetransmission) tcb.recovery.doubtedSinceMs = -1;
  tcb.tlpEnd = 0;
  tcb.lossProbeAtMs = Infinity;
  reduceWindow(tcb);
  return tcb.recovery;
}

function respond(tcb: Connection, lost: boolean, deliveredBytes: number, nowMs: number): void {
  if (lost && tcb.recovery === null) {
    tcb.tcp.ip.counters.count("tcp.fastRecoveries");
    const recovery = begin(tcb, nowMs);
    // RFC 3522 §3.2: the next ACK tells only of the oldest segment.
    if (!((tcb.scoreboard.head?.marks ?? 0) & Mark.Lost)) recovery.doubtedSinceMs = -1;
  }
  const recovery = tcb.recovery;
  if (recovery === null) return;
  if (tcb.rack !== null && tcb.rack.lostAgainOrder > recovery.reducedAtOrder) reduceAgain(tcb, recovery);
  if (recovery.afterTimeout) return;

  // RFC 6937 §3, with the slow-start reduction bound.
  const inFlight = pipe(tcb);
  recovery.prrDelivered += deliveredBytes;
  const sndcnt =
    inFlight > tcb.ssthresh
      ? Math.ceil((recovery.prrDelivered * tcb.ssthresh) / recovery.recoverFs) - recovery.prrOut
      : Math.min(tcb.ssthresh - inFlight, Math.max(recovery.prrDelivered - recovery.prrOut, deliveredBytes) + tcb.mss);
  tcb.cwnd = Math.max(inFlight + Math.max(sndcnt, 0), tcb.mss);
}

/** For an ACK of new data. True if it ends an episode. */
function endIfRepaired(tcb: Connection, ackedBytes: number, nowMs: number): boolean {
  const recovery = tcb.recovery;
  if (recovery === null) return false;
  if (wasNeedless(tcb, recovery)) undo(tcb, recovery, ackedBytes, nowMs);
  else {
    recovery.doubtedSinceMs = -1;
    if (tcb.sndUna < recovery.recoveryPoint) return false;
    if (!recovery.afterTimeout) tcb.cwnd = tcb.ssthresh;
    tcb.rack?.recoveryEnded();
  }
  tcb.recovery = null;
  return true;
}

/** Eifel (RFC 3522 §3.2): whether the original was only late. Virtual machines pause often enough for this to matter. */
function wasNeedless(tcb: Connection, recovery: Recovery): boolean {
  if (recovery.doubtedSinceMs < 0 || !echoPrecedes(tcb, recovery.doubtedSinceMs)) return false;
  // Step 5: the echo is old, too, when all the ACKs were lost and this one answers the retransmission.
  const { rack } = tcb;
  return !rack?.dsackInAck && (tcb.sndUna < tcb.sndNxt || rack?.dsackSeen === true);
}

function undo(tcb: Connection, recovery: Recovery, ackedBytes: number, nowMs: number): void {
  tcb.tcp.ip.counters.count("tcp.spuriousRecoveries");
  tcb.congestion = null;
  tcb.scoreboard.forgetLosses();
  if (recovery.afterTimeout) {
    // RFC 4015 §3.1, steps 9 and 10: slow start leads back to the old window, without a burst.
    tcb.cwnd = Math.max(tcb.sndNxt - tcb.sndUna + Math.min(ackedBytes, initialWindow(tcb.mss)), tcb.mss);
    tcb.ssthresh = Math.max(recovery.priorFlightBytes, recovery.priorSsthresh);
    tcb.sentMs = nowMs;
    tcb.undoneTimeout = recovery;
  } else {
    // RFC 9438 §4.9.2.
    tcb.cwnd = Math.max(recovery.priorCwnd, tcb.mss);
    tcb.ssthresh = recovery.priorSsthresh;
    tcb.recover = 0;
    if (tcb.rack !== null) tcb.rack.reorderingSeen = true;
  }
}

/**
 * Without SACK, each duplicate ACK stands for one segment that has left the network. Taking those out of `pipe` gives
 * limited transmit (RFC 3042) and the window inflation of RFC 5681 §3.2. True if the first segment is now marked lost.
 */
function countDuplicates(tcb: Connection, ackedBytes: number, isDuplicate: boolean): boolean {
  const board = tcb.scoreboard;
  const recovery = tcb.recovery;
  if (recovery?.afterTimeout) return false;
  let lost = false;
  if (isDuplicate) {
    // There cannot be more than there are segments. The floor is for segments that are short.
    if (tcb.dupAcks < Math.max(DUP_THRESH, (tcb.sndNxt - tcb.sndUna) / tcb.mss - 1)) tcb.dupAcks++;
    // RFC 6582 §3.2 step 2: the last episode's needless retransmissions bring duplicates of their own.
    if (recovery === null && tcb.dupAcks === DUP_THRESH) {
      lost = tcb.sndUna > tcb.recover;
      // Limited transmit stops at two segments.
      if (!lost) tcb.dupAcks--;
    }
  } else if (ackedBytes > 0) {
    // Step 3: a partial ACK shows the next hole.
    lost = recovery !== null;
    tcb.dupAcks = lost ? Math.max(0, tcb.dupAcks - Math.ceil(ackedBytes / tcb.mss) + 1) : 0;
  }
  const first = board.head;
  if (!lost || first === null) return false;
  board.split(first, first.start + tcb.mss);
  board.markLost(first);
  return true;
}
