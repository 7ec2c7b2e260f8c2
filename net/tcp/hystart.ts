import type { Connection } from "./connection.ts";

/** RFC 9406 §4.3. */
const enum Tuning {
  MinRttThreshMs = 4,
  MaxRttThreshMs = 16,
  MinRttDivisor = 8,
  RttSamples = 8,
  CssGrowthDivisor = 4,
  CssRounds = 5,
}

/** HyStart++ (RFC 9406 §4.2): ends the first slow start when a queue builds up, before that queue overflows. */
export class HyStart {
  private windowEnd = 0;
  private lastRoundMinRttMs = Infinity;
  private roundMinRttMs = Infinity;
  private samples = 0;
  /** The round trip at which conservative slow start began; Infinity outside it. */
  private cssBaselineMs = Infinity;
  private cssRounds = 0;

  /** Returns how many bytes to add to the window, and sets the threshold once slow start should end. */
  increase(tcb: Connection, ackedBytes: number, rttMs: number): number {
    if (tcb.sndUna > this.windowEnd) {
      this.windowEnd = tcb.sndNxt;
      this.lastRoundMinRttMs = this.roundMinRttMs;
      this.roundMinRttMs = Infinity;
      this.samples = 0;
      if (this.cssBaselineMs !== Infinity && ++this.cssRounds === Tuning.CssRounds) {
        tcb.ssthresh = tcb.cwnd;
        return 0;
      }
    }
    if (rttMs >= 0) {
      if (rttMs < this.roundMinRttMs) this.roundMinRttMs = rttMs;
      if (++this.samples >= Tuning.RttSamples) this.judgeRound();
    }
    return this.cssBaselineMs === Infinity ? ackedBytes : Math.floor(ackedBytes / Tuning.CssGrowthDivisor);
  }

  private judgeRound(): void {
    if (this.cssBaselineMs !== Infinity) {
      // The delay was jitter after all.
      if (this.roundMinRttMs < this.cssBaselineMs) this.cssBaselineMs = Infinity;
      return;
    }
    const shareMs = this.lastRoundMinRttMs / Tuning.MinRttDivisor;
    const thresholdMs = Math.max(Tuning.MinRttThreshMs, Math.min(shareMs, Tuning.MaxRttThreshMs));
    if (this.roundMinRttMs >= this.lastRoundMinRttMs + thresholdMs) {
      this.cssBaselineMs = this.roundMinRttMs;
      this.cssRounds = 0;
    }
  }
}
