import type { DmaMemory } from "../kernel.ts";
import type { Chip } from "./chip.ts";
import { Ring } from "./map/index.ts";
import { MIN_DESCRIPTORS } from "./options.ts";

/** A descriptor of either ring is four 32-bit words. These are their places in it. */
export const enum Word {
  ADDRESS_LOW,
  ADDRESS_HIGH,
  /** The length; for transmit, the command too. */
  LENGTH,
  /** The status byte, then errors or options, then the VLAN tag. */
  STATUS,
  PER_DESCRIPTOR,
}

/** Descriptors (§3.2.6, §3.4), and behind them the memory for their frames, in one block. */
export class DescriptorRing {
  /** A power of two, so that an index wraps with a mask. */
  readonly count: number;
  readonly address: number;
  readonly sizeBytes: number;
  readonly words: Int32Array;
  readonly frames: Uint8Array;
  readonly framesAddress: number;
  private readonly memory: DmaMemory;

  /** If memory is short, it makes do with fewer descriptors than `wanted`, and says so. */
  constructor(chip: Chip, name: string, wanted: number, frameBytesFor: (count: number) => number) {
    const blockBytes = (count: number): number => count * Ring.DESCRIPTOR_BYTES + frameBytesFor(count);
    let count = wanted;
    let memory = chip.allocateDma(blockBytes(count));
    while (!memory && count > MIN_DESCRIPTORS) {
      count /= 2;
      memory = chip.allocateDma(blockBytes(count));
    }
    if (!memory) {
      const kib = Math.ceil(blockBytes(count) / 1024);
      throw chip.error(`no memory for the ${name} ring, which needs at least ${kib} KiB; give the machine more`);
    }
    if (count < wanted) chip.log(`memory is short: the ${name} ring has ${count} descriptors, not ${wanted}`);

    this.memory = memory;
    this.count = count;
    this.address = memory.address;
    this.sizeBytes = count * Ring.DESCRIPTOR_BYTES;
    this.words = new Int32Array(memory.buffer, 0, count * Word.PER_DESCRIPTOR);
    this.frames = new Uint8Array(memory.buffer, this.sizeBytes, frameBytesFor(count));
    this.framesAddress = memory.address + this.sizeBytes;
  }

  free(): void {
    this.memory.free();
  }
}
