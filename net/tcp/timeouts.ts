/**
 * A connection's deadlines share one timer. Setting a deadline only ever brings the timer forward, and clearing one
 * leaves it alone; when it fires, it looks at what is really due. So a busy connection seldom touches the timer heap.
 */

import { settlePredictedAck } from "./acknowledgment.ts";
import { timeOut } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { ackDelayExpired } from "./delayed-ack.ts";
import { keepAliveAtMs, keepAliveExpired } from "./keep-alive.ts";
import { sendLossProbe } from "./loss-probe.ts";
import { suspectBlackHole, updateMss } from "./path-mtu.ts";
import { persistExpired } from "./persist.ts";
import { recoverOnReorderTimeout, recoverOnTimeout } from "./recovery.ts";
import { backOff } from "./rtt.ts";
import { Pending, State } from "./state.ts";

/** R2 of RFC 9293 §3.8.3: at least three minutes for a SYN (MUST-23) and 100 seconds for data. */
const enum Retries {
  Syn = 7,
  SynAck = 5,
  Data = 15,
  /** R1, from which the path is in doubt. */
  Doubt = 3,
}

/** How long a held SYN waits for its listener, and a connection that its user has closed waits for the peer. */
const ABANDON_MS = 60_000;

/** Something now waits for the peer. */
export function startWaiting(tcb: Connection, nowMs: number): void {
  tcb.waitingSinceMs = nowMs;
  if (tcb.settings.userTimeoutMs > 0 || tcb.readClosed || tcb.state === State.Held) tcb.wakeAt(giveUpAtMs(tcb));
}

/** Sets the timer afresh, after a change to what the deadlines are worked out from. */
export function rearm(tcb: Connection): void {
  const { retransmitAtMs, lossProbeAtMs, reorderAtMs, persistAtMs, ackAtMs } = tcb;
  const soonestMs = Math.min(retransmitAtMs, lossProbeAtMs, reorderAtMs, persistAtMs, ackAtMs);
  tcb.wakeAt(Math.min(soonestMs, keepAliveAtMs(tcb), giveUpAtMs(tcb)));
}

export function timerExpired(tcb: Connection): void {
  const nowMs = tcb.tcp.ip.timers.now();
  tcb.timerAtMs = Infinity;
  settlePredictedAck(tcb, nowMs);
  if (giveUpAtMs(tcb) <= nowMs) {
    timeOut(tcb);
    return;
  }
  // Probes leave from here, and another connection may have learned that the path is narrower.
  if (tcb.state >= State.Established && tcb.path.maxPacketBytes !== tcb.pathPacketBytes) {
    updateMss(tcb, nowMs);
    tcb.tcp.scheduleOutput(tcb);
  }
  if (tcb.ackAtMs <= nowMs) ackDelayExpired(tcb);
  if (tcb.reorderAtMs <= nowMs || tcb.lossProbeAtMs <= nowMs || tcb.retransmitAtMs <= nowMs) {
    tcb.predictable = false;
    tcb.tcp.scheduleOutput(tcb);
    if (tcb.reorderAtMs <= nowMs) recoverOnReorderTimeout(tcb, nowMs);
    if (tcb.lossProbeAtMs <= nowMs) sendLossProbe(tcb, nowMs);
    if (tcb.retransmitAtMs <= nowMs) retransmissionTimeout(tcb, nowMs);
  } else if (tcb.persistAtMs <= nowMs) persistExpired(tcb, nowMs);
  else if (keepAliveAtMs(tcb) <= nowMs) keepAliveExpired(tcb, nowMs);
  rearm(tcb);
}

/** The user time-out (RFC 9293 §3.10.8), and the bounds on connections that no user would ever end. */
function giveUpAtMs(tcb: Connection): number {
  const { userTimeoutMs } = tcb.settings;
  const isAbandoned = tcb.state === State.Held || (tcb.readClosed && tcb.state === State.FinWait2);
  if (isAbandoned) return tcb.waitingSinceMs + ABANDON_MS;
  if (userTimeoutMs > 0) return tcb.waitingSinceMs + userTimeoutMs;
  return tcb.readClosed ? tcb.waitingSinceMs + 2 * ABANDON_MS : Infinity;
}

/** RFC 6298 §5.4 to §5.6. The poll that follows sends the segment. */
function retransmissionTimeout(tcb: Connection, nowMs: number): void {
  const synchronized = tcb.state >= State.Established;
  const limit = synchronized ? Retries.Data : tcb.request === null ? Retries.Syn : Retries.SynAck;
  if (tcb.retries >= limit && tcb.settings.userTimeoutMs === 0) {
    timeOut(tcb);
    return;
  }
  tcb.retries++;
  tcb.tcp.ip.counters.count("tcp.timeouts");
  // A passive open is left out: its peer may be forged, and its user has yet to get the socket.
  if (tcb.request === null && tcb.retries === Retries.Doubt) {
    tcb.path.doubtReachable();
    tcb.softError ??= "ETIMEDOUT";
    tcb.tcp.notify(tcb, Pending.SoftError);
  }
  backOff(tcb);
  tcb.retransmitAtMs = nowMs + tcb.rtoMs;
  if (synchronized) {
    suspectBlackHole(tcb, nowMs);
    recoverOnTimeout(tcb, nowMs);
  } else tcb.synDue = true;
}
