import { hex, littleEndian32 } from "../bytes.ts";
import type { Direction } from "../events.ts";

/** A descriptor as it lay in memory when the tail passed it. */
export interface Descriptor {
  readonly index: number;
  readonly bytes: Uint8Array;
  readonly address: number;
}

export function descriptorOf(index: number, bytes: Uint8Array): Descriptor {
  return { index, bytes, address: littleEndian32(bytes, 0) + littleEndian32(bytes, 4) * 2 ** 32 };
}

/** Its two halves in hexadecimal, as the manual's tables lay them out. */
export function showDescriptor(direction: Direction, { index, bytes }: Descriptor): string {
  const half = (at: number): string =>
    hex(littleEndian32(bytes, at + 4), 8) + hex(littleEndian32(bytes, at), 8).slice(2);
  return `${direction} descriptor ${index} = ${half(0)} ${half(8)}`;
}

/** The rules for the descriptors of one ring. */
export interface DescriptorRules {
  /** `batch` has just become the card's. `control` is RCTL or TCTL as it is about to be. */
  handedOver(batch: readonly Descriptor[], control: number): void;
  /** The card starts work on it. */
  used(descriptor: Descriptor): void;
  /** The card owns nothing any more. */
  forget(): void;
}
