/** Selective acknowledgments in both directions (RFC 2018), with reports of duplicates (RFC 2883). */

import { type TcpSegment, TcpSize } from "../wire/tcp.ts";
import type { Connection } from "./connection.ts";
import type { Rack } from "./rack.ts";
import { toPosition } from "./sequence.ts";

/** How many blocks the next segment will carry. Four fit, or three beside timestamps. */
function blockCount(tcb: Connection): number {
  if (!tcb.sackPermitted) return 0;
  const wanted = (tcb.duplicate === null ? 0 : 1) + (tcb.reassembly?.ranges.length ?? 0);
  return Math.min(wanted, tcb.timestamps ? 3 : 4);
}

/** The room that the next segment needs for its SACK option. */
export function sackOptionBytes(tcb: Connection): number {
  const blocks = blockCount(tcb);
  return blocks === 0 ? 0 : TcpSize.SackHeader + blocks * TcpSize.SackBlock;
}

/** The edges to report, as sequence numbers. A duplicate goes first, and only once (RFC 2883 §4). */
export function takeSackEdges(tcb: Connection): number[] {
  const blocks = blockCount(tcb);
  const ranges = tcb.reassembly?.ranges.slice(0, blocks) ?? [];
  if (tcb.duplicate !== null) ranges.unshift(tcb.duplicate);
  tcb.duplicate = null;
  return ranges.slice(0, blocks).flatMap(({ start, end }) => [tcb.irs + start, tcb.irs + end]);
}

/** Puts a segment's blocks on the scoreboard. Returns the end of the duplicate that it reports (RFC 2883 §5), or 0. */
export function receiveSack(tcb: Connection, segment: TcpSegment, ack: number, rack: Rack): number {
  const edge = (index: number) => toPosition(segment.sackEdges[index], tcb.iss, tcb.sndUna);
  let duplicateEnd = 0;
  for (let block = 0; block < segment.sackBlocks; block++) {
    const start = edge(2 * block);
    const end = edge(2 * block + 1);
    if (start < 1 || start >= end || end > tcb.sndNxt) tcb.tcp.ip.counters.count("tcp.badSackBlocks");
    else if (block === 0 && (start < ack || (segment.sackBlocks > 1 && start >= edge(2) && end <= edge(3)))) {
      duplicateEnd = end;
      rack.duplicateReported(tcb);
    } else if (start >= tcb.sndUna) tcb.scoreboard.sack(start, end, rack);
  }
  return duplicateEnd;
}
