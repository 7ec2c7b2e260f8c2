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

/** The size of a receive buffer. */
const FRAMES_ALIGN_BYTES = 2048;

/**
 * Descriptors (§3.2.6, §3.4), and behind them the memory for their frames, in one block. The ring and each receive
 * buffer are aligned to their size: by an erratum, the 82545EM and 82546EB must not write across a multiple of 64 KiB.
 */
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
    const headBytes = (count: number): number => Math.max(count * Ring.DESCRIPTOR_BYTES, FRAMES_ALIGN_BYTES);
    const blockBytes = (count: number): number => headBytes(count) + frameBytesFor(count);
    let count = wanted;
    let memory = chip.allocateDma(blockBytes(count), headBytes(count));
    while (!memory && count > MIN_DESCRIPTORS) {
      count /= 2;
      memory = chip.allocateDma(blockBytes(count), headBytes(count));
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
    this.frames = new Uint8Array(memory.buffer, headBytes(count), frameBytesFor(count));
    this.framesAddress = memory.address + headBytes(count);
  }

  free(): void {
    this.memory.free();
  }
}
