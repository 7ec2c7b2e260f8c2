import { hex } from "../../../hw-sim/bytes.ts";

interface Block {
  readonly address: number;
  readonly sizeBytes: number;
  readonly bytes: () => Uint8Array;
}

const TOTAL_BYTES = 2 ** 24;
const MOST_BLOCKS = 2048;
const GAP_BYTES = 4096;

/** The memory that the card can reach. No address is used twice and a gap follows each block, so stray DMA shows. */
export class DmaSpace {
  /** While set, nothing more can be had. */
  exhausted = false;
  private blocks: Block[] = [];
  private usedBytes = 0;

  constructor(private nextAddress: number) {}

  place(bytes: () => Uint8Array, alignBytes: number): number {
    if (!(alignBytes >= 1 && alignBytes <= 2 ** 20 && Number.isInteger(Math.log2(alignBytes))))
      throw new RangeError(`an alignment is a power of two, not ${alignBytes}`);
    const sizeBytes = bytes().length;
    if (this.exhausted || this.usedBytes + sizeBytes > TOTAL_BYTES || this.blocks.length >= MOST_BLOCKS)
      throw new RangeError(`no ${sizeBytes} bytes of DMA memory are left`);
    // An odd multiple: the driver gets the alignment that it asks for, and no more.
    const address = (2 * Math.ceil(this.nextAddress / (2 * alignBytes)) + 1) * alignBytes;
    this.nextAddress = address + sizeBytes + GAP_BYTES;
    this.usedBytes += sizeBytes;
    this.blocks.push({ address, sizeBytes, bytes });
    return address;
  }

  release(address: number): void {
    const block = this.blocks.find((one) => one.address === address);
    if (!block) throw new RangeError(`no block of DMA memory starts at ${hex(address, 8)}`);
    this.blocks = this.blocks.filter((other) => other !== block);
    this.usedBytes -= block.sizeBytes;
  }

  readonly read = (address: number, target: Uint8Array, start: number, end: number): boolean => {
    const bytes = this.at(address, end - start);
    if (bytes) target.set(bytes, start);
    return bytes !== undefined;
  };

  readonly write = (address: number, source: Uint8Array, start: number, end: number): boolean => {
    const bytes = this.at(address, end - start);
    bytes?.set(source.subarray(start, end));
    return bytes !== undefined;
  };

  private at(address: number, sizeBytes: number): Uint8Array | undefined {
    const block = this.blocks.findLast((one) => one.address <= address);
    if (!block || address + sizeBytes > block.address + block.sizeBytes) return undefined;
    return block.bytes().subarray(address - block.address, address - block.address + sizeBytes);
  }
}
