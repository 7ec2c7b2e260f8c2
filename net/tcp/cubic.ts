import type { CongestionControl } from "./congestion.ts";
import type { Connection } from "./connection.ts";

/** In segments per second cubed. */
const C = 0.4;
const BETA = 0.7;
/** §4.3: the increase at which flows that decrease by `BETA` are as fast as Reno. */
const ALPHA = (3 * (1 - BETA)) / (1 + BETA);

/** CUBIC (RFC 9438). Windows are in segments and times in seconds, as they are there. */
export class Cubic implements CongestionControl {
  private wMax = 0;
  private cwndPrior = 0;
  private wEst = 0;
  private k = 0;
  /** The time since this stage of congestion avoidance began; -1 outside one. */
  private t = -1;
  private lastAckMs = 0;
  private fractionBytes = 0;

  onCongestion(tcb: Connection): number {
    const cwnd = tcb.cwnd / tcb.mss;
    // §4.7: a flow that peaks lower than last time makes room for newcomers.
    this.wMax = cwnd < this.wMax ? (cwnd * (1 + BETA)) / 2 : cwnd;
    this.cwndPrior = cwnd;
    this.t = -1;
    // §4.6 allows cwnd in place of the flight size, since ours grows only while it is filled.
    return tcb.cwnd * BETA;
  }

  /** §4.8: the next stage starts on the plateau. */
  onRestart(): void {
    this.wMax = 0;
    this.t = -1;
  }

  increase(tcb: Connection, ackedBytes: number, nowMs: number): number {
    const cwnd = tcb.cwnd / tcb.mss;
    const acked = ackedBytes / tcb.mss;
    if (this.t < 0) this.beginStage(cwnd);
    // §5.8: a longer gap between ACKs is time in which the window was not in use, and does not count.
    else this.t += Math.min(nowMs - this.lastAckMs, 2 * tcb.srttMs) / 1000;
    this.lastAckMs = nowMs;

    this.wEst += ((this.wEst >= this.cwndPrior ? 1 : ALPHA) * acked) / cwnd;
    let segments = this.wEst - cwnd;
    if (this.wCubic(this.t) >= this.wEst) {
      // §4.4 and §4.5: the concave and convex regions. Otherwise §4.3 holds, the Reno-friendly one.
      const target = Math.min(this.wCubic(this.t + tcb.srttMs / 1000), 1.5 * cwnd);
      segments = (target - cwnd) * Math.min(acked / cwnd, 1);
    }
    if (segments <= 0) return 0;
    const bytes = segments * tcb.mss + this.fractionBytes;
    this.fractionBytes = bytes % 1;
    return Math.floor(bytes);
  }

  /** §4.2, figure 2. */
  private beginStage(cwnd: number): void {
    this.wMax = Math.max(this.wMax, cwnd);
    this.k = Math.cbrt((this.wMax - cwnd) / C);
    this.wEst = cwnd;
    this.t = 0;
  }

  /** §4.2, figure 1. */
  private wCubic(t: number): number {
    const offset = t - this.k;
    return C * offset * offset * offset + this.wMax;
  }
}
