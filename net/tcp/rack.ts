/** RACK: loss detection by time (RFC 8985 §6). */

import type { Connection } from "./connection.ts";
import { Mark, type Run } from "./scoreboard.ts";

export const DUP_THRESH = 3;

/** How many recoveries a widened reordering window lasts for (§6.2 step 4). */
const REO_WND_PERSIST = 16;

/** A connection gets one with its first SACK block. Until then it has seen nothing for RACK to work on. */
export class Rack {
  reorderingSeen = false;
  /** Whether any ACK has reported a duplicate, and whether the latest did. */
  dsackSeen = false;
  dsackInAck = false;
  /** Of the latest retransmission that was found to be lost. */
  lostAgainOrder = 0;
  /** RACK.segment: of all that has arrived, what was sent last. */
  private order = 0;
  private end = 0;
  /** RACK.rtt: of what the latest ACK brought, that of the part that was sent last, at `rttOrder`. */
  private rttMs = 0;
  private rttOrder = 0;
  /** The highest position that has arrived, and what that was before this ACK. */
  private fack = 0;
  private priorFack = 0;
  private reoWndMult = 1;
  private reoWndPersist = 0;
  private dsackRound = 0;
  private nowMs = 0;
  private minRttMs = 0;

  /** Comes before the `delivered` calls of one ACK. */
  beginAck(nowMs: number, minRttMs: number): void {
    this.nowMs = nowMs;
    this.minRttMs = minRttMs;
    this.priorFack = this.fack;
    this.rttOrder = 0;
    this.dsackInAck = false;
  }

  /** Steps 2 and 3: `run` has arrived, up to `end`. */
  delivered(run: Run, end: number): void {
    const rttMs = this.nowMs - run.sentMs;
    if (end > this.fack) this.fack = end;
    if (run.marks & Mark.Retransmitted) {
      // Too quick to be the answer to the retransmission.
      if (rttMs < this.minRttMs) return;
    } else if (end < this.priorFack) this.reorderingSeen = true;
    if (run.order > this.order || (run.order === this.order && end > this.end)) {
      this.order = run.order;
      this.end = end;
    }
    if (run.order >= this.rttOrder) {
      this.rttOrder = run.order;
      this.rttMs = rttMs;
    }
  }

  /** Step 4: a retransmission was needless, so wait longer from now on. Counts once a round trip. */
  duplicateReported(tcb: Connection): void {
    this.dsackSeen = this.dsackInAck = true;
    if (tcb.sndUna < this.dsackRound) return;
    // One past SND.NXT, or with nothing in flight every report would be a round of its own.
    this.dsackRound = tcb.sndNxt + 1;
    this.reoWndMult++;
    this.reoWndPersist = REO_WND_PERSIST;
  }

  recoveryEnded(): void {
    if (--this.reoWndPersist <= 0) this.reoWndMult = 1;
  }

  /** Step 5: marks what is overdue, and sets the timer for what soon will be. True if it marked anything. */
  detectLoss(tcb: Connection, nowMs: number): boolean {
    const board = tcb.scoreboard;
    const lostBefore = board.lostBytes;
    const allowedMs = this.rttMs + this.reorderingWindowMs(tcb);
    let lastDueMs = 0;
    for (let run = board.head; run !== null; run = run.next) {
      if (run.marks & (Mark.Sacked | Mark.Lost)) continue;
      if (run.order < this.order || (run.order === this.order && run.end < this.end)) {
        const dueMs = run.sentMs + allowedMs;
        if (dueMs > nowMs) lastDueMs = Math.max(lastDueMs, dueMs);
        else {
          board.markLost(run);
          if (run.marks & Mark.Retransmitted && run.order > this.lostAgainOrder) this.lostAgainOrder = run.order;
        }
      } else if (!(run.marks & Mark.Retransmitted)) break; // All that follows a first transmission was sent later.
    }
    tcb.reorderAtMs = lastDueMs > 0 ? tcb.wakeAt(lastDueMs) : Infinity;
    // §8.
    if (lastDueMs > 0) tcb.lossProbeAtMs = Infinity;
    return board.lostBytes > lostBefore;
  }

  /** §6.3: the time-out says nothing of what left too lately to have been acknowledged. */
  markLossesOnTimeout(tcb: Connection, nowMs: number): void {
    const board = tcb.scoreboard;
    const allowedMs = (this.rttMs || tcb.srttMs) + this.reorderingWindowMs(tcb);
    for (let run = board.head; run !== null; run = run.next) {
      if (run === board.head || run.sentMs + allowedMs <= nowMs) board.markLost(run);
    }
  }

  private reorderingWindowMs(tcb: Connection): number {
    const surelyLost = tcb.recovery !== null || tcb.scoreboard.sackedBytes >= DUP_THRESH * tcb.mss;
    if (surelyLost && !this.reorderingSeen) return 0;
    return Math.min((this.reoWndMult * tcb.minRttMs) / 4, tcb.srttMs);
  }
}
