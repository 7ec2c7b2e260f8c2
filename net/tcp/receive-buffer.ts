/**
 * The receive buffer: one block, whose `bytes[start, end)` are in order and unread. Data that is out of order lies
 * after `end`, where it belongs. So segments merge by being copied, and a reader always sees one piece.
 */

import type { Connection } from "./connection.ts";
import type { Block } from "./memory.ts";
import { Reassembly } from "./reassembly.ts";

/** How far past the budget a connection may go while its reader is waiting for the data. */
const READER_OVERDRAFT = 1.5;

/** Room to spare when the data moves, so that a slow reader does not have it moved for every segment. */
const SLACK = 1.25;

/** Appends the bytes at RCV.NXT, and moves that on. False if there is no memory for them. */
export function storeInOrder(tcb: Connection, bytes: Uint8Array, from: number, count: number, nowMs: number): boolean {
  let block = tcb.received;
  if (block === null || block.end + count > block.bytes.length) {
    block = makeRoom(tcb, count, true, nowMs);
    if (block === null) return false;
  }
  tcb.tcp.copy(bytes, from, from + count, block.bytes, block.end);
  let end = tcb.rcvNxt + count;
  const reassembly = tcb.reassembly;
  if (reassembly !== null) {
    end = reassembly.advance(end);
    if (reassembly.ranges.length === 0) tcb.reassembly = null;
  }
  block.end += end - tcb.rcvNxt;
  tcb.rcvNxt = end;
  return true;
}

/** Keeps the positions [start, end), which lie past RCV.NXT, if the bounds allow. */
export function storeOutOfOrder(
  tcb: Connection,
  bytes: Uint8Array,
  from: number,
  start: number,
  end: number,
  nowMs: number,
): void {
  const block = makeRoom(tcb, end - tcb.rcvNxt, false, nowMs);
  if (block === null) return;
  tcb.reassembly ??= new Reassembly();
  if (tcb.reassembly.add(start, end)) {
    tcb.tcp.copy(bytes, from, from + end - start, block.bytes, block.end + start - tcb.rcvNxt);
    tcb.tcp.ip.counters.count("tcp.outOfOrderSegments");
  } else tcb.tcp.ip.counters.drop("tcp.tooManyHoles");
}

export function releaseReceiveBuffer(tcb: Connection): void {
  if (tcb.received !== null) tcb.tcp.receiveMemory.release(tcb.received);
  tcb.received = null;
  tcb.reassembly = null;
}

/** Returns the block, with room for `count` bytes after its `end`; or null if the budget forbids it. */
function makeRoom(tcb: Connection, count: number, inOrder: boolean, nowMs: number): Block | null {
  const { receiveMemory: memory, copy } = tcb.tcp;
  const old = tcb.received;
  if (old === null) {
    // The first segment is always taken: a client with a short request is served whatever others hold.
    if (!inOrder && !mayGrow(tcb, count, false)) return null;
    const guessBytes = memory.usedBytes < memory.pressureBytes ? tcb.batchBytes : 0;
    tcb.unreadSinceMs = nowMs;
    tcb.received = memory.take(count > guessBytes ? count : guessBytes);
    return tcb.received;
  }
  if (old.end + count <= old.bytes.length) return old;

  const unreadBytes = old.end - old.start;
  const keptBytes = unreadBytes + (tcb.reassembly === null ? 0 : tcb.reassembly.end - tcb.rcvNxt);
  const wantedBytes = Math.ceil((unreadBytes + count) * (old.start > 0 ? SLACK : 1));
  const grows = wantedBytes > old.bytes.length;
  if (grows && !mayGrow(tcb, wantedBytes, inOrder && !tcb.paused)) return null;
  const block = grows ? memory.take(wantedBytes) : old;
  copy(old.bytes, old.start, old.start + keptBytes, block.bytes, 0);
  if (grows) memory.release(old);
  block.start = 0;
  block.end = unreadBytes;
  tcb.received = block;
  return block;
}

function mayGrow({ tcp }: Connection, sizeBytes: number, readerWaits: boolean): boolean {
  const { usedBytes, limitBytes } = tcp.receiveMemory;
  if (usedBytes + sizeBytes <= limitBytes) return true;
  tcp.reclaimer.receiveMemoryRanOut();
  if (readerWaits && usedBytes + sizeBytes <= limitBytes * READER_OVERDRAFT) return true;
  tcp.ip.counters.drop("tcp.noReceiveMemory");
  return false;
}
