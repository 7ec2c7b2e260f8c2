/** Builds segments. Each function returns false if the device is full, and has then changed nothing. */

import type { InboundPacket, Path } from "../transport.ts";
import {
  optionsBytes,
  type SegmentOptions,
  swapPorts,
  TcpFlag,
  TcpOption,
  type TcpSegment,
  TcpSize,
  writeOptions,
  writeSack,
  writeTcpHeader,
  writeTimestamps,
} from "../wire/tcp.ts";
import type { Connection } from "./connection.ts";
import { acknowledgeSoon } from "./delayed-ack.ts";
import type { Tcp } from "./index.ts";
import { offerWindow } from "./receive-window.ts";
import { sackOptionBytes, takeSackEdges } from "./sack.ts";
import type { Run } from "./scoreboard.ts";
import { State } from "./state.ts";
import { timestampAt, timestampsAlone } from "./timestamps.ts";

/** A segment without data, spelled out: for the handshake, and for answers where there is no connection. */
export interface ControlSegment {
  /** As an arriving segment has them. */
  readonly ports: number;
  readonly sequence: number;
  readonly acknowledgment: number;
  readonly flags: number;
  readonly window: number;
  readonly options: SegmentOptions | null;
}

/** The most data in the next segment, whose options take from the MSS (RFC 6691). */
export const segmentBytes = (tcb: Connection): number =>
  tcb.reassembly === null && tcb.duplicate === null ? tcb.mss : tcb.mss - sackOptionBytes(tcb);

/** Sends the positions from SND.NXT to `end` for the first time. */
export function sendFresh(tcb: Connection, end: number, nowMs: number): boolean {
  if (!sendSegment(tcb, tcb.sndNxt, end, nowMs)) return false;
  tcb.scoreboard.append(tcb.sndNxt, end, nowMs);
  tcb.sndNxt = end;
  return true;
}

/** Sends `run` again. It must fit in a segment. */
export function resend(tcb: Connection, run: Run, nowMs: number): boolean {
  if (!sendSegment(tcb, run.start, run.end, nowMs)) return false;
  tcb.scoreboard.resend(run, nowMs);
  tcb.tcp.ip.counters.count("tcp.retransmittedSegments");
  return true;
}

/** The position for a segment without data: SND.NXT, unless the peer has shrunk its window to end before that. */
export const barePosition = (tcb: Connection): number =>
  tcb.sndNxt - tcb.sndEdge < 1 << tcb.sndScale || tcb.state < State.Established
    ? tcb.sndNxt
    : Math.max(tcb.sndEdge, tcb.sndUna);

/** Sends a bare ACK at once, or failing that when there is room. */
export function sendAck(tcb: Connection, nowMs: number): boolean {
  const position = barePosition(tcb);
  if (sendSegment(tcb, position, position, nowMs)) return true;
  if (!tcb.ackDue) acknowledgeSoon(tcb);
  return false;
}

/** A segment just before the window, which the peer must answer (RFC 9293 §3.8.4). */
export const sendProbe = (tcb: Connection, nowMs: number): boolean =>
  sendSegment(tcb, tcb.sndUna - 1, tcb.sndUna - 1, nowMs);

/** Sends the positions [start, end), of which the last may be the FIN. If they exceed a segment, the device cuts them. */
function sendSegment(tcb: Connection, start: number, end: number, nowMs: number): boolean {
  const { path, sendQueue } = tcb;
  const sackBytes = tcb.reassembly === null && tcb.duplicate === null ? 0 : sackOptionBytes(tcb);
  const headerBytes = (tcb.timestamps ? TcpSize.Header + TcpSize.Timestamps : TcpSize.Header) + sackBytes;
  let flags = TcpFlag.Ack;
  let dataEnd = end;
  if (end > start && end >= sendQueue.end) {
    dataEnd = sendQueue.end;
    if (end > dataEnd) flags |= TcpFlag.Fin;
    if (dataEnd > start) flags |= TcpFlag.Psh;
  }
  const mss = dataEnd - start > tcb.mss - sackBytes ? tcb.mss - sackBytes : 0;
  const payload = mss !== 0 && path.scatterGather ? sendQueue.sharedTail(start, dataEnd) : null;
  const payloadBytes = payload === null ? 0 : payload.length;
  const copiedBytes = dataEnd - start - payloadBytes;
  const at = path.reserve(headerBytes + copiedBytes, payloadBytes);
  if (at < 0) return false;

  const view = path.view;
  writeTcpHeader(view, at, tcb.sendPorts, tcb.iss + start, tcb.irs + tcb.rcvNxt, headerBytes, flags, offerWindow(tcb));
  if (tcb.timestamps) writeTimestamps(view, at + TcpSize.Header, timestampAt(tcb.tsOffset, nowMs), tcb.tsRecent);
  if (sackBytes > 0) writeSack(view, at + headerBytes - sackBytes, takeSackEdges(tcb));
  if (copiedBytes > 0) sendQueue.copyTo(start, start + copiedBytes, path.bytes, at + headerBytes);
  path.commit(headerBytes + copiedBytes, headerBytes, mss, payload);

  tcb.tcp.segmentsSent += mss === 0 ? 1 : Math.ceil((dataEnd - start) / mss);
  if (tcb.recovery !== null) tcb.recovery.prrOut += end - start;
  tcb.lastAckSent = tcb.rcvNxt;
  tcb.ackDue = false;
  tcb.ackAtMs = Infinity;
  return true;
}

export function sendControl(tcp: Tcp, path: Path, segment: ControlSegment): boolean {
  const { ports, sequence, acknowledgment, flags, window, options } = segment;
  const headerBytes = TcpSize.Header + (options === null ? 0 : optionsBytes(options.options));
  const at = path.reserve(headerBytes);
  if (at < 0) return false;
  writeTcpHeader(path.view, at, swapPorts(ports), sequence, acknowledgment, headerBytes, flags, window);
  if (options !== null) writeOptions(path.view, at + TcpSize.Header, options);
  path.commit(headerBytes, headerBytes, 0, null);
  tcp.segmentsSent++;
  return true;
}

/** A reset with an `acknowledgment` has the ACK flag. One that finds the device full is lost, as it might be anyway. */
export function sendReset(
  tcp: Tcp,
  path: Path,
  ports: number,
  sequence: number,
  acknowledgment: number | undefined,
  options: SegmentOptions | null,
): void {
  const flags = acknowledgment === undefined ? TcpFlag.Rst : TcpFlag.Rst | TcpFlag.Ack;
  sendControl(tcp, path, { ports, sequence, acknowledgment: acknowledgment ?? 0, flags, window: 0, options });
  tcp.ip.counters.count("tcp.resetsSent");
}

/** A reset that the sender of `segment` will believe (RFC 9293 §3.5.2), with its timestamp echoed (RFC 7323 §5.2). */
export function answerWithReset(tcp: Tcp, path: Path, segment: TcpSegment): void {
  const { flags, ports } = segment;
  const options = segment.options & TcpOption.Timestamps ? timestampsAlone(0, segment.tsVal) : null;
  const length = segment.dataBytes + (flags & TcpFlag.Syn ? 1 : 0) + (flags & TcpFlag.Fin ? 1 : 0);
  if (flags & TcpFlag.Ack) sendReset(tcp, path, ports, segment.acknowledgment, undefined, options);
  else sendReset(tcp, path, ports, 0, segment.sequence + length, options);
}

/** Answers a segment that belongs to no connection (RFC 9293 §3.10.7.1). */
export function refuseSegment(tcp: Tcp, packet: InboundPacket, segment: TcpSegment): void {
  const path = segment.flags & TcpFlag.Rst ? undefined : tcp.pathBack(packet);
  if (path !== undefined) answerWithReset(tcp, path, segment);
}
