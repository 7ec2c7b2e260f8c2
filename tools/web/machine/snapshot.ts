/** A card's state as plain data, taken without side effects. */
import { PciConfig, Reg, Ring, RxDesc, TxCmd, TxDesc, TxWord } from "../../../drivers/e1000/map/index.ts";
import { littleEndian16, littleEndian32 } from "../../../hw-sim/bytes.ts";
import { RING_REGISTERS, RingRegister } from "../../../hw-sim/descriptor-ring.ts";
import type { Direction, E1000, PartName } from "../../../hw-sim/index.ts";
import { offsetsOf, REGISTERS } from "../../../hw-sim/registers/table.ts";

export interface RingMemory {
  readonly address: number;
  /** In descriptors. */
  readonly size: number;
  /** The first `MOST_DESCRIPTORS` of them; none if there is no memory at `address`. */
  readonly descriptors: Uint8Array;
  /** By index: the start of what each descriptor's length covers. */
  readonly buffers: readonly (Uint8Array | undefined)[];
}

export interface RingState extends RingMemory {
  readonly head: number;
  readonly tail: number;
}

export interface CardState {
  readonly part: PartName;
  /** By offset. */
  readonly registers: ReadonlyMap<number, number>;
  readonly rings: Readonly<Record<Direction, RingState>>;
  readonly pci: { readonly command: number; readonly bar0: number; readonly interruptLine: number };
}

/** With what only someone who has watched all along can know. */
export interface Snapshot extends CardState {
  readonly timeNs: number;
  readonly leds: readonly boolean[];
  readonly lineAsserted: boolean;
  readonly interrupts: number;
  /** How often each bit of ICR has been raised. */
  readonly causeCounts: readonly number[];
  /** The statistics registers by offset, with all that the driver's reads have cleared from them. */
  readonly totals: ReadonlyMap<number, number>;
}

export const MOST_DESCRIPTORS = 4096;
const BUFFER_BYTES_PER_RING = 512 * 1024;
/** All but the window on the packet buffer's memory. */
export const SHOWN_REGISTERS = REGISTERS.filter(({ count = 1 }) => count <= 128);
const SHOWN_OFFSETS = SHOWN_REGISTERS.flatMap(offsetsOf);

export const addressIn = (descriptor: Uint8Array): number =>
  littleEndian32(descriptor, 0) + littleEndian32(descriptor, 4) * 2 ** 32;

export const descriptorAt = (descriptors: Uint8Array, index: number): Uint8Array =>
  descriptors.subarray(index * Ring.DESCRIPTOR_BYTES, (index + 1) * Ring.DESCRIPTOR_BYTES);

export function formatOf(ring: Direction, descriptor: Uint8Array): "receive" | "legacy" | "context" | "data" {
  if (ring === "receive") return ring;
  if (!(descriptor[TxDesc.CMD] & TxCmd.DEXT)) return "legacy";
  return (littleEndian32(descriptor, TxDesc.LENGTH) & TxWord.DTYP_MASK) === TxWord.DTYP_CONTEXT ? "context" : "data";
}

export function lengthIn(ring: Direction, descriptor: Uint8Array): number {
  const format = formatOf(ring, descriptor);
  if (format === "context") return 0;
  if (format === "data") return littleEndian32(descriptor, TxDesc.LENGTH) & TxWord.LENGTH_MASK;
  return littleEndian16(descriptor, RxDesc.LENGTH);
}

export function ringPlace(card: E1000, ring: Direction): { address: number; size: number } {
  const peek = (register: RingRegister): number => card.peek(RING_REGISTERS[ring] + register);
  return {
    address: peek(RingRegister.BAL) + peek(RingRegister.BAH) * 2 ** 32,
    size: peek(RingRegister.LEN) / Ring.DESCRIPTOR_BYTES,
  };
}

function read(card: E1000, address: number, sizeBytes: number): Uint8Array | undefined {
  const bytes = new Uint8Array(sizeBytes);
  return card.peekMemory(address, bytes) ? bytes : undefined;
}

export function captureMemory(card: E1000, ring: Direction): RingMemory {
  const { address, size } = ringPlace(card, ring);
  const count = Math.min(size, MOST_DESCRIPTORS);
  const descriptors = read(card, address, count * Ring.DESCRIPTOR_BYTES) ?? new Uint8Array(0);
  const buffers = Array.from({ length: descriptors.length / Ring.DESCRIPTOR_BYTES }, (_, index) => {
    const descriptor = descriptorAt(descriptors, index);
    const sizeBytes = Math.min(lengthIn(ring, descriptor), Math.floor(BUFFER_BYTES_PER_RING / count), 2048);
    return sizeBytes > 0 ? read(card, addressIn(descriptor), sizeBytes) : undefined;
  });
  return { address, size, descriptors, buffers };
}

/** `earlier` stands in for what memory holds now, unless the ring has moved since. */
export function captureCard(card: E1000, earlier?: Record<Direction, RingMemory>): CardState {
  const capture = (ring: Direction, head: Reg, tail: Reg): RingState => {
    const { address, size } = ringPlace(card, ring);
    const kept = earlier?.[ring];
    const memory = kept?.address === address && kept.size === size ? kept : captureMemory(card, ring);
    return { ...memory, head: card.peek(head), tail: card.peek(tail) };
  };
  return {
    part: card.partName,
    registers: new Map(SHOWN_OFFSETS.map((offset) => [offset, card.peek(offset)])),
    rings: { receive: capture("receive", Reg.RDH, Reg.RDT), transmit: capture("transmit", Reg.TDH, Reg.TDT) },
    pci: {
      command: card.peekConfig(PciConfig.COMMAND, 2),
      bar0: card.peekConfig(PciConfig.BAR0, 4),
      interruptLine: card.peekConfig(PciConfig.INTERRUPT_LINE, 1),
    },
  };
}
