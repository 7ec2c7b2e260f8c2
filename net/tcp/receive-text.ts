/** The data and the FIN of an acceptable segment (RFC 9293 §3.10.7.4, seventh and eighth steps). */

import { TcpFlag, type TcpSegment } from "../wire/tcp.ts";
import { finReceived, reset } from "./closing.ts";
import type { Connection } from "./connection.ts";
import { acknowledgeLater, acknowledgeSoon } from "./delayed-ack.ts";
import { storeInOrder, storeOutOfOrder } from "./receive-buffer.ts";
import { Pending } from "./state.ts";
import { sendAck } from "./transmit.ts";

export function receiveText(tcb: Connection, segment: TcpSegment, bytes: Uint8Array, seq: number, nowMs: number): void {
  const dataEnd = seq + segment.dataBytes;
  const start = Math.max(seq, tcb.rcvNxt);
  const end = Math.min(dataEnd, tcb.rcvEdge, tcb.finPosition);
  if (tcb.readClosed && dataEnd > start) {
    // §3.6.1: the peer must learn that its data was not read.
    reset(tcb, "ECONNABORTED");
    return;
  }
  if (tcb.sackPermitted) {
    // RFC 2883 §4.2: of the parts that came before, the first is reported.
    if (seq < start) tcb.duplicate = { start: seq, end: start };
    else if (end > start) tcb.duplicate = tcb.reassembly?.firstHeld(start, end) ?? tcb.duplicate;
  }
  // A FIN takes no room, so it counts even at the window's edge. One with data after it cannot be true.
  if (segment.flags & TcpFlag.Fin && end === dataEnd && end >= (tcb.reassembly?.end ?? 0)) tcb.finPosition = end;
  if (end < dataEnd) tcb.tcp.ip.counters.drop("tcp.beyondWindow");

  const from = segment.dataStart + start - seq;
  if (start > tcb.rcvNxt) {
    if (end > start) storeOutOfOrder(tcb, bytes, from, start, end, nowMs);
    // RFC 5681 §4.2: the sender counts these, so each goes out by itself.
    sendAck(tcb, nowMs);
    return;
  }

  const fillsHole = tcb.reassembly !== null;
  const stored = end > start && storeInOrder(tcb, bytes, from, end - start, nowMs);
  if (stored) tcb.tcp.notify(tcb, Pending.Readable);
  if (tcb.rcvNxt === tcb.finPosition) finReceived(tcb, nowMs);
  else if (stored && !fillsHole && seq === start && end === dataEnd) acknowledgeLater(tcb, nowMs);
  else acknowledgeSoon(tcb);
}
