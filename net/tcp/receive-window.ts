/** The window that we offer: its scale (RFC 7323 §2), its size, and when it moves (RFC 9293 §3.8.6.2.2). */

import type { Connection } from "./connection.ts";
import { acknowledgeSoon } from "./delayed-ack.ts";
import type { TcpLimits } from "./limits.ts";
import { State } from "./state.ts";

export const enum Window {
  MaxField = 65_535,
  MaxScale = 14,
  /** The least that tuning takes a round trip to be. Ours was timed when the path was idle, and may be far too short. */
  MinRoundMs = 5,
}

export const initialReceiveWindow = (limits: TcpLimits): number => Math.min(limits.receiveBufferBytes, Window.MaxField);

/** The least scale that can express the largest window. */
export const receiveScale = (limits: TcpLimits): number =>
  Math.min(Math.max(0, 16 - Math.clz32(limits.receiveBufferBytes - 1)), Window.MaxScale);

/**
 * The window field for a segment that is about to leave. The right edge moves only in steps worth a segment. Rounding
 * down may seem to pull it back a little, but `rcvEdge` stays, and what was once offered is taken (RFC 7323 §2.4).
 */
export function offerWindow(tcb: Connection): number {
  const block = tcb.received;
  const edge = tcb.rcvNxt + tcb.rcvBuff - (block === null ? 0 : block.end - block.start);
  const step = edge - tcb.rcvEdge;
  if (step >= tcb.mss || step >= tcb.rcvBuff >> 1) tcb.rcvEdge = edge;
  return tcb.rcvEdge > tcb.rcvNxt ? (tcb.rcvEdge - tcb.rcvNxt) >> tcb.rcvScale : 0;
}

/** The reader has taken `count` bytes. */
export function windowAfterRead(tcb: Connection, count: number, nowMs: number): void {
  tcb.tuneBytes += count;
  if (tcb.tuneBytes >= tcb.rcvBuff >> 1) tune(tcb, nowMs);
  const offered = tcb.rcvEdge - tcb.rcvNxt;
  if (offered > tcb.rcvBuff >> 1 || tcb.state < State.Established || tcb.state >= State.CloseWait) return;
  // The peer may be waiting. An update is worth a segment of its own once it doubles the window.
  const block = tcb.received;
  const free = tcb.rcvBuff - (block === null ? 0 : block.end - block.start);
  if (free >= 2 * offered && free - offered >= Math.min(tcb.mss, tcb.rcvBuff >> 1)) acknowledgeSoon(tcb);
}

/** Doubles the buffer if half of it was read within two round trips, so that the window stays ahead of the sender. */
function tune(tcb: Connection, nowMs: number): void {
  const { limits, receiveMemory } = tcb.tcp;
  if (receiveMemory.usedBytes > receiveMemory.pressureBytes) {
    tcb.rcvBuff = Math.max(tcb.rcvBuff >> 1, initialReceiveWindow(limits));
  } else if (nowMs - tcb.tuneSinceMs <= 2 * Math.max(tcb.srttMs, Window.MinRoundMs)) {
    tcb.rcvBuff = Math.min(2 * tcb.rcvBuff, limits.receiveBufferBytes, Window.MaxField << tcb.rcvScale);
  }
  tcb.tuneBytes = 0;
  tcb.tuneSinceMs = nowMs;
}
