/** A piece of a stream: `bytes[start, end)`. */
export class Block {
  start = 0;
  end = 0;
  /** In a send queue, the position of `bytes[0]`. */
  position = 0;
  next: Block | null = null;

  /** `sizeClass` is the log₂ of a pooled block's size, and 0 for bytes that are shared. */
  constructor(
    readonly bytes: Uint8Array,
    readonly sizeClass: number,
  ) {}
}

const SMALLEST_CLASS = 10;

/** The part of a budget that may lie idle, to spare the allocator. */
const SPARE_SHARE = 1 / 8;

/**
 * The buffers of all connections in one direction. A connection holds blocks only while it holds data, so an idle one
 * has none. The budget only counts: what to do past `limitBytes` is up to those who take.
 */
export class MemoryBudget {
  usedBytes = 0;
  /** Past this, buffers stop growing. */
  readonly pressureBytes: number;
  private spareRoomBytes: number;
  private readonly spare = new Array<Block | null>(32).fill(null);
  /** How many blocks show each shared array, which counts once however many connections send it. */
  private readonly sharers = new Map<Uint8Array, number>();

  constructor(readonly limitBytes: number) {
    this.pressureBytes = limitBytes / 2;
    this.spareRoomBytes = limitBytes * SPARE_SHARE;
  }

  /** An empty block with room for at least `sizeBytes`. */
  take(sizeBytes: number): Block {
    const sizeClass = sizeBytes <= 1 << SMALLEST_CLASS ? SMALLEST_CLASS : 32 - Math.clz32(sizeBytes - 1);
    let block = this.spare[sizeClass];
    if (block === null) block = new Block(new Uint8Array(1 << sizeClass), sizeClass);
    else {
      this.spare[sizeClass] = block.next;
      this.spareRoomBytes += 1 << sizeClass;
      block.next = null;
      block.start = block.end = 0;
    }
    this.usedBytes += 1 << sizeClass;
    return block;
  }

  /** A full block that shows `bytes`. */
  share(bytes: Uint8Array): Block {
    const block = new Block(bytes, 0);
    block.end = bytes.length;
    const sharers = this.sharers.get(bytes) ?? 0;
    this.sharers.set(bytes, sharers + 1);
    if (sharers === 0) this.usedBytes += block.end;
    return block;
  }

  release(block: Block): void {
    const sizeClass = block.sizeClass;
    if (sizeClass === 0) {
      this.unshare(block);
      return;
    }
    const sizeBytes = 1 << sizeClass;
    this.usedBytes -= sizeBytes;
    if (sizeBytes > this.spareRoomBytes) return;
    this.spareRoomBytes -= sizeBytes;
    block.next = this.spare[sizeClass];
    this.spare[sizeClass] = block;
  }

  /** The part of `usedBytes` that is due to `block`. */
  costOf(block: Block): number {
    return block.sizeClass === 0 ? block.end / (this.sharers.get(block.bytes) ?? 1) : block.bytes.length;
  }

  private unshare({ bytes, end }: Block): void {
    const sharers = this.sharers.get(bytes) ?? 1;
    if (sharers > 1) this.sharers.set(bytes, sharers - 1);
    else {
      this.sharers.delete(bytes);
      this.usedBytes -= end;
    }
  }
}
