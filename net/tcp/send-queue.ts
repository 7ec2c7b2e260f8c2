import type { Primitives } from "../primitives.ts";
import type { Block, MemoryBudget } from "./memory.ts";

const enum Size {
  LargestBlock = 65_536,
  /** Below this, copying is cheaper than keeping track of someone else's bytes. */
  WorthSharing = 4096,
}

/** The bytes that were written and are not yet acknowledged, as a chain of blocks addressed by position. */
export class SendQueue {
  /** The position after the last byte written. */
  end = 1;
  private head: Block | null = null;
  private tail: Block | null = null;
  /** Where the last read ended, which is mostly where the next begins. */
  private cursor: Block | null = null;

  constructor(
    private readonly memory: MemoryBudget,
    private readonly primitives: Primitives,
  ) {}

  /** What the queue takes from its budget. */
  get heldBytes(): number {
    let total = 0;
    for (let block = this.head; block !== null; block = block.next) total += this.memory.costOf(block);
    return total;
  }

  append(bytes: Uint8Array, start: number, end: number): void {
    for (let from = start; from < end; ) {
      let tail = this.tail;
      if (tail === null || tail.end === tail.bytes.length) tail = this.extend(Math.min(end - from, Size.LargestBlock));
      const room = tail.bytes.length - tail.end;
      const count = end - from < room ? end - from : room;
      this.primitives.copy(bytes, from, from + count, tail.bytes, tail.end);
      tail.end += count;
      this.end += count;
      from += count;
    }
  }

  appendShared(bytes: Uint8Array): void {
    if (bytes.length < Size.WorthSharing) this.append(bytes, 0, bytes.length);
    else {
      this.link(this.memory.share(bytes));
      this.end += bytes.length;
    }
  }

  appendText(text: string, latin1: boolean): void {
    if (text === "") return;
    const encode = this.primitives.encode;
    let tail = this.tail ?? this.extend(text.length < Size.LargestBlock ? text.length : 0);
    const sizeBytes = encode(text, tail.bytes, tail.end, latin1);
    if (sizeBytes > tail.bytes.length - tail.end) {
      if (sizeBytes > Size.LargestBlock) {
        const bytes = new Uint8Array(sizeBytes);
        encode(text, bytes, 0, latin1);
        this.appendShared(bytes);
        return;
      }
      tail = this.extend(sizeBytes);
      encode(text, tail.bytes, 0, latin1);
    }
    tail.end += sizeBytes;
    this.end += sizeBytes;
  }

  /** Copies the positions [start, end), which must be in the queue and not empty. */
  copyTo(start: number, end: number, target: Uint8Array, targetStart: number): void {
    let block = this.seek(start);
    for (let from = start; ; block = block.next as Block) {
      const base = block.position;
      const to = end < base + block.end ? end : base + block.end;
      this.primitives.copy(block.bytes, from - base, to - base, target, targetStart + from - start);
      if (to === end) break;
      from = to;
    }
    this.cursor = block;
  }

  /**
   * The last part of [start, end), if it is long and lies in shared bytes, for a device to read in place. Pooled blocks
   * never qualify: one could be reused for another peer while a frame that points at it still waits in the device.
   */
  sharedTail(start: number, end: number): Uint8Array | null {
    if (end - start < Size.WorthSharing) return null;
    let block = this.seek(start);
    this.cursor = block;
    while (block.position + block.end < end) block = block.next as Block;
    const from = Math.max(start - block.position, 0);
    const to = end - block.position;
    return block.sizeClass === 0 && to - from >= Size.WorthSharing ? block.bytes.subarray(from, to) : null;
  }

  /** Frees the blocks that lie wholly before `position`. */
  release(position: number): void {
    let block = this.head;
    while (block !== null && block.position + block.end <= position) {
      const next = block.next;
      if (block === this.cursor) this.cursor = null;
      this.memory.release(block);
      block = next;
    }
    this.head = block;
    if (block === null) this.tail = null;
  }

  private seek(position: number): Block {
    const cursor = this.cursor;
    let block = cursor !== null && cursor.position <= position ? cursor : (this.head as Block);
    while (block.position + block.end <= position) block = block.next as Block;
    return block;
  }

  /** Blocks grow with the queue, so that a long run of small writes makes a short chain. */
  private extend(sizeBytes: number): Block {
    const halfQueued = this.head === null ? 0 : Math.min((this.end - this.head.position) / 2, Size.LargestBlock);
    return this.link(this.memory.take(sizeBytes > halfQueued ? sizeBytes : halfQueued));
  }

  private link(block: Block): Block {
    block.position = this.end;
    if (this.tail === null) this.head = block;
    else this.tail.next = block;
    this.tail = block;
    return block;
  }
}
