import type { CongestionControl } from "./congestion.ts";
import type { Connection } from "./connection.ts";

/** Additive increase, multiplicative decrease (RFC 5681 §3.1). */
export class NewReno implements CongestionControl {
  private ackedBytes = 0;

  /** Equation 4. What limited transmit sent beyond the window does not count (§3.2 step 2). */
  onCongestion(tcb: Connection): number {
    this.ackedBytes = 0;
    return Math.min(tcb.sndNxt - tcb.sndUna, tcb.cwnd) / 2;
  }

  onRestart(): void {
    this.ackedBytes = 0;
  }

  /** One segment for each window that is acknowledged. */
  increase(tcb: Connection, ackedBytes: number): number {
    this.ackedBytes += ackedBytes;
    if (this.ackedBytes < tcb.cwnd) return 0;
    this.ackedBytes -= tcb.cwnd;
    return tcb.mss;
  }
}
