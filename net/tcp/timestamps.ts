/** Timestamps and protection against wrapped sequence numbers (RFC 7323 §3 to §5). The clock ticks each millisecond. */

import { type SegmentOptions, TcpOption } from "../wire/tcp.ts";
import type { Connection } from "./connection.ts";
import { precedes, wrap } from "./sequence.ts";

/** §5.5: after this long a silence the peer's clock may have gone half way round. */
const TS_RECENT_LIFETIME_MS = 24 * 24 * 60 * 60 * 1000;

/** Longer than any round trip, so an echo this old is not ours. */
const MAX_ECHO_AGE_MS = 120_000;

/** A whole number, to be stored as 32 bits. */
export const timestampAt = (offset: number, nowMs: number): number => offset + (nowMs | 0);

/** The options of a segment that has only this one. */
export const timestampsAlone = (tsVal: number, tsEcr: number): SegmentOptions => ({
  options: TcpOption.Timestamps,
  mss: 0,
  windowScale: 0,
  tsVal,
  tsEcr,
});

/** §5.3 R1: whether a segment with this timestamp is an old duplicate. */
export const failsPaws = (tcb: Connection, tsVal: number, nowMs: number): boolean =>
  precedes(tsVal, tcb.tsRecent) && nowMs - tcb.tsRecentMs < TS_RECENT_LIFETIME_MS;

/** §4.3: keeps the oldest segment that is not acknowledged, so that the peer times the delay too. It has passed PAWS. */
export function noteTimestamp(tcb: Connection, seq: number, tsVal: number, nowMs: number): void {
  if (seq > tcb.lastAckSent) return;
  tcb.tsRecent = tsVal;
  tcb.tsRecentMs = nowMs;
}

/** §4.1: the round trip that the last echo shows, or -1. Unlike the scoreboard it can time a retransmission. */
export function echoedRttMs(tcb: Connection, nowMs: number): number {
  if (tcb.tsEcho === 0) return -1;
  const rttMs = wrap(timestampAt(tcb.tsOffset, nowMs) - tcb.tsEcho);
  return rttMs >= 0 && rttMs < MAX_ECHO_AGE_MS ? Math.max(rttMs, 1) : -1;
}

/** RFC 3522 §3.2: whether the last ACK answers something that was sent before `sentMs`. */
export const echoPrecedes = (tcb: Connection, sentMs: number): boolean =>
  tcb.tsEcho !== 0 && precedes(tcb.tsEcho, timestampAt(tcb.tsOffset, sentMs));
