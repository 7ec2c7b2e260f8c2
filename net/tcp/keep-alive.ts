/** Keep-alives (RFC 9293 §3.8.4). They are off unless asked for (MUST-25). */

import { timeOut } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { State } from "./state.ts";
import { sendProbe } from "./transmit.ts";

const enum Probes {
  /** One lost answer must not end the connection (MUST-29). */
  Count = 9,
  MaxIntervalMs = 75_000,
}

/** When the next probe is due. While data waits, other timers watch the peer (MUST-26). */
export function keepAliveAtMs(tcb: Connection): number {
  const idleMs = tcb.settings.keepAliveMs;
  if (idleMs === 0 || tcb.state < State.Established || tcb.waitingSinceMs !== Infinity) return Infinity;
  return tcb.heardMs < tcb.keepAliveSentMs
    ? tcb.keepAliveSentMs + Math.min(idleMs, Probes.MaxIntervalMs)
    : tcb.heardMs + idleMs;
}

export function keepAliveExpired(tcb: Connection, nowMs: number): void {
  if (tcb.heardMs >= tcb.keepAliveSentMs) tcb.retries = 0;
  if (tcb.retries++ === Probes.Count) {
    timeOut(tcb);
    return;
  }
  tcb.keepAliveSentMs = nowMs;
  sendProbe(tcb, nowMs);
  tcb.tcp.ip.counters.count("tcp.keepAliveProbes");
}
