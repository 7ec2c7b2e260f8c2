/** What all congestion control has in common (RFC 5681). The algorithms differ only in `CongestionControl`. */

import type { Connection } from "./connection.ts";
import { Cubic } from "./cubic.ts";
import { HyStart } from "./hystart.ts";
import { NewReno } from "./newreno.ts";

export interface CongestionControl {
  /** The path is congested. Returns the new slow-start threshold in bytes. */
  onCongestion(tcb: Connection): number;
  /** Slow start begins again, after a time-out or a pause. */
  onRestart(): void;
  /** Congestion avoidance: returns how many bytes to add to the window. */
  increase(tcb: Connection, ackedBytes: number, nowMs: number): number;
}

/** Most connections never leave slow start, so the algorithm's state is made on first use. */
function algorithmOf(tcb: Connection): CongestionControl {
  tcb.congestion ??= tcb.settings.congestionControl === "newreno" ? new NewReno() : new Cubic();
  return tcb.congestion;
}

/** RFC 6928 §2. */
export const initialWindow = (mss: number): number => Math.min(10 * mss, Math.max(2 * mss, 14_600));

/** Opens the window for an ACK of data that was sent while the window was the limit. `rttMs` is -1 if unknown. */
export function growWindow(tcb: Connection, ackedBytes: number, rttMs: number, nowMs: number): void {
  if (tcb.cwnd >= tcb.ssthresh) {
    tcb.cwnd += algorithmOf(tcb).increase(tcb, ackedBytes, nowMs);
  } else if (tcb.ssthresh === Infinity) {
    tcb.hyStart ??= new HyStart();
    tcb.cwnd += tcb.hyStart.increase(tcb, ackedBytes, rttMs);
  } else {
    // Bytes are counted, not ACKs (RFC 3465); but after a time-out one ACK may cover data that came long ago (§2.3).
    const increase = tcb.sndUna - ackedBytes < tcb.recover ? Math.min(ackedBytes, tcb.mss) : ackedBytes;
    tcb.cwnd = Math.min(tcb.cwnd + increase, tcb.ssthresh);
  }
}

/** Sets the slow-start threshold after a loss. The caller brings the window down to it. */
export function reduceWindow(tcb: Connection): void {
  tcb.ssthresh = Math.max(Math.floor(algorithmOf(tcb).onCongestion(tcb)), 2 * tcb.mss);
  tcb.hyStart = null;
}

/** §3.1: the loss window. */
export function collapseWindow(tcb: Connection): void {
  algorithmOf(tcb).onRestart();
  tcb.cwnd = tcb.mss;
}

/** §4.1: after a pause the window says little about the path. The threshold remembers it (RFC 2861 §3). */
export function restartWindow(tcb: Connection): void {
  const restartBytes = initialWindow(tcb.mss);
  if (tcb.cwnd <= restartBytes) return;
  tcb.ssthresh = Math.max(tcb.ssthresh, Math.floor(0.75 * tcb.cwnd));
  tcb.cwnd = restartBytes;
  tcb.congestion?.onRestart();
}
