import { Ring, RxDesc, RxStatus } from "../../../../drivers/e1000/map/index.ts";
import type { Direction } from "../../../../hw-sim/index.ts";
import type { RingState } from "../../machine/snapshot.ts";

export type Owner = "card" | "driver";

export const RING_TEXT = {
  receive: { title: "Receive ring", head: "RDH", tail: "RDT", length: "RDLEN" },
  transmit: { title: "Transmit ring", head: "TDH", tail: "TDT", length: "TDLEN" },
} as const satisfies Record<Direction, unknown>;

/** The card owns from the head up to, but not with, the tail (§3.2.6, §3.4). With either outside the ring, nothing. */
export const ownerOf = ({ head, tail, size }: RingState, index: number): Owner =>
  head < size && tail < size && (index - head + size) % size < (tail - head + size) % size ? "card" : "driver";

/** DD has the same place in every format of descriptor. */
export const isDone = ({ descriptors }: RingState, index: number): boolean =>
  (descriptors[index * Ring.DESCRIPTOR_BYTES + RxDesc.STATUS] & RxStatus.DD) !== 0;

export const describeOwner = (ring: RingState, index: number): string =>
  `owned by the ${ownerOf(ring, index)}${isDone(ring, index) ? ", with DD set" : ""}`;
