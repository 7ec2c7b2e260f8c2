/** The persist timer (RFC 9293 §3.8.6.1): with data waiting and none in flight, no ACK is due that would move things. */

import { timeOut } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { sendQueued } from "./output.ts";
import { Rto } from "./rtt.ts";
import { sendProbe } from "./transmit.ts";

const MAX_UNANSWERED_PROBES = 15;

export function startPersisting(tcb: Connection, nowMs: number): void {
  if (tcb.persistAtMs !== Infinity) return;
  tcb.persistIntervalMs = tcb.persistIntervalMs === 0 ? tcb.rtoMs : Math.min(2 * tcb.persistIntervalMs, Rto.MaxMs);
  tcb.persistAtMs = tcb.wakeAt(nowMs + tcb.persistIntervalMs);
}

export function persistExpired(tcb: Connection, nowMs: number): void {
  tcb.persistAtMs = Infinity;
  // It is also the override timer of §3.8.6.2.1: a window that is open but small is used now.
  sendQueued(tcb, true, nowMs);
  if (tcb.sndUna < tcb.sndNxt) return;
  if (tcb.retries++ === MAX_UNANSWERED_PROBES) {
    timeOut(tcb);
    return;
  }
  sendProbe(tcb, nowMs);
  tcb.tcp.ip.counters.count("tcp.windowProbes");
  startPersisting(tcb, nowMs);
}
