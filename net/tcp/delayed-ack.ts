/** When data is acknowledged (RFC 9293 §3.8.6.3, RFC 5681 §4.2). Any segment that leaves first carries the ACK. */

import type { Connection } from "./connection.ts";

export const enum Ack {
  DelayMs = 40,
}

/** Acknowledges in the next poll: once for all the segments of a batch. */
export function acknowledgeSoon(tcb: Connection): void {
  tcb.ackDue = true;
  tcb.tcp.scheduleOutput(tcb);
}

/** For a segment that came in order. A lone one waits for an answer to ride on, or for a second. */
export function acknowledgeLater(tcb: Connection, nowMs: number): void {
  if (tcb.ackDue) return;
  if (tcb.ackAtMs !== Infinity) acknowledgeSoon(tcb);
  else if (tcb.answersPromptly) tcb.ackAtMs = tcb.wakeAt(nowMs + Ack.DelayMs);
  else acknowledgeSoon(tcb);
}

/** No answer came. Waiting again would only hold up a sender that uses Nagle's algorithm, so stop until one does. */
export function ackDelayExpired(tcb: Connection): void {
  tcb.ackAtMs = Infinity;
  tcb.answersPromptly = false;
  acknowledgeSoon(tcb);
}
