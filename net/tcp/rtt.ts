/** The round-trip time and the retransmission time-out (RFC 6298). */

import type { Connection } from "./connection.ts";

export const enum Rto {
  InitialMs = 1000,
  /** §5.7: after a handshake that needed a retransmission. */
  FallbackMs = 3000,
  MaxMs = 60_000,
  /**
   * The least that the time-out exceeds SRTT by, which covers a delayed ACK. It takes the place of both G and the
   * one-second floor of §2.4, as it does in Linux.
   */
  MarginMs = 200,
}

/** RFC 8985 §6.2 step 1: the least round trip is forgotten, since the path may have grown longer. */
const MIN_RTT_LIFETIME_MS = 300_000;

/** RFC 4015 step 0: twice G, taking G for the tick of the timestamps. */
const SPURIOUS_MARGIN_MS = 2;

/** §2.2 and §2.3. The gains assume one sample a round trip; others only count towards the minimum. */
export function sampleRtt(tcb: Connection, rttMs: number, nowMs: number): void {
  const undone = tcb.undoneTimeout;
  if (tcb.minRttMs === Infinity) {
    tcb.srttMs = rttMs;
    tcb.rttVarMs = rttMs / 2;
  } else if (undone !== null && tcb.sndUna > undone.recoveryPoint) {
    // RFC 4015 step 11: the delay behind a needless time-out may have come to stay.
    tcb.srttMs = Math.max(undone.priorSrttMs + SPURIOUS_MARGIN_MS, rttMs);
    tcb.rttVarMs = Math.max(undone.priorRttVarMs, rttMs / 2);
    tcb.rttRoundEnd = tcb.sndNxt;
    tcb.undoneTimeout = null;
  } else if (tcb.sndUna > tcb.rttRoundEnd) {
    const errorMs = rttMs - tcb.srttMs;
    tcb.rttVarMs += ((errorMs < 0 ? -errorMs : errorMs) - tcb.rttVarMs) / 4;
    tcb.srttMs += errorMs / 8;
    tcb.rttRoundEnd = tcb.sndNxt;
  }
  tcb.timedSinceProbe = true;
  if (rttMs <= tcb.minRttMs || nowMs - tcb.minRttAtMs > MIN_RTT_LIFETIME_MS) {
    tcb.minRttMs = rttMs;
    tcb.minRttAtMs = nowMs;
  }
  const spreadMs = 4 * tcb.rttVarMs;
  const rtoMs = tcb.srttMs + (spreadMs > Rto.MarginMs ? spreadMs : Rto.MarginMs);
  tcb.rtoMs = rtoMs < Rto.MaxMs ? rtoMs : Rto.MaxMs;
}

/** §5.5. The longer time-out stays until the next sample. */
export function backOff(tcb: Connection): void {
  tcb.rtoMs = Math.min(2 * tcb.rtoMs, Rto.MaxMs);
}
