/** The size of a segment: path MTU discovery (RFC 1191, RFC 8201), and a way round paths that lose its ICMP (RFC 2923). */

import { TcpSize } from "../wire/tcp.ts";
import { initialWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";

export const enum Mss {
  /** RFC 9293 §3.7.1, for a peer that announces none. Every path of that IP version carries it. */
  DefaultIpv4 = 536,
  DefaultIpv6 = 1220,
  /** Leaves room for data beside any options, and bounds what a peer can make us spend on each byte. */
  Least = 88,
  /** Smaller segments are not left to the device, which has only so much room for their headers. */
  LeastOffloaded = 256,
}

/** RFC 1191 §6.3: how long until full-sized segments get another try. */
const BLACK_HOLE_MS = 600_000;

/** Works out the effective MSS (RFC 9293 §3.7.1). What is in flight and too large for it is sent again. */
export function updateMss(tcb: Connection, nowMs: number): void {
  if (nowMs >= tcb.blackHoleUntilMs) tcb.blackHoleMss = tcb.blackHoleUntilMs = Infinity;
  tcb.pathPacketBytes = tcb.path.maxPacketBytes;
  const limit = Math.min(tcb.peerMss, tcb.pathPacketBytes - TcpSize.Header, tcb.blackHoleMss);
  const mss = Math.max(limit, Mss.Least) - (tcb.timestamps ? TcpSize.Timestamps : 0);
  if (mss < tcb.mss) {
    tcb.scoreboard.markLostOver(mss);
    // This is no sign of congestion (RFC 1191 §6.4), but an initial window must not become more segments (RFC 5681 §3.1).
    if (tcb.cwnd <= initialWindow(tcb.mss)) tcb.cwnd = Math.floor((tcb.cwnd * mss) / tcb.mss);
  }
  tcb.mss = mss;
  tcb.cwnd = Math.max(tcb.cwnd, mss);
}

/**
 * For each retransmission time-out. From the second in a row, smaller segments are tried, each size twice. If those
 * are lost too then size was not the trouble, and the round starts over; so an outage seldom leaves segments small.
 */
export function suspectBlackHole(tcb: Connection, nowMs: number): void {
  if (tcb.retries % 2 !== 0) return;
  const smallest = typeof tcb.remoteAddress === "number" ? Mss.DefaultIpv4 : Mss.DefaultIpv6;
  const mss = [Infinity, Mss.DefaultIpv6, smallest][(tcb.retries / 2) % 3];
  if (mss !== Infinity) {
    if (Math.min(tcb.sndNxt - tcb.sndUna, tcb.mss) <= mss - (tcb.timestamps ? TcpSize.Timestamps : 0)) return;
    tcb.tcp.ip.counters.count("tcp.suspectedBlackHoles");
  }
  tcb.blackHoleMss = mss;
  tcb.blackHoleUntilMs = nowMs + BLACK_HOLE_MS;
  updateMss(tcb, nowMs);
}
