import { error, warning } from "./rule.ts";

export const RING_RULES = {
  "bus-master-off": error(
    "4.1",
    "Without bus mastering the card cannot read a descriptor or store a frame.",
    "Set bit 2 of the PCI command register before enabling either ring.",
  ),
  "ring-misaligned": error(
    "13.4.25",
    "The card drops the low four bits of a ring's address, and so reads descriptors from the wrong place.",
    "Align the ring to 16 bytes.",
  ),
  "ring-length": error(
    "13.4.27",
    "A ring's length counts bytes, and the card drops its low seven bits.",
    "Write 16 times the number of descriptors, which must be a multiple of 8.",
  ),
  "ring-address": error(
    "13.4.25",
    "The ring's base address leads to no memory.",
    "Write both halves of the ring's physical address, not a virtual one.",
  ),
  "ring-high-half-unset": warning(
    "14.7",
    "The high half of a ring's address is undefined after power-on, and no reset clears it.",
    "Write RDBAH and TDBAH even when they are 0.",
  ),
  "enabled-without-ring": warning(
    "14.4",
    "A unit is enabled before its ring has been described.",
    "Write base, length, head and tail first, and the enable bit last.",
  ),
  "ring-changed-while-enabled": error(
    "13.4.28",
    "The card holds descriptors of a running ring on the chip, and its head is the card's to move.",
    "Clear the unit's enable bit before writing the base, length or head.",
  ),
  "pointer-outside-ring": error(
    "3.2.6",
    "Head and tail are indexes into the ring. The head never meets a tail beyond its end.",
    "Wrap the index: the last valid one is the number of descriptors less 1.",
  ),
  "tail-passed-head": error(
    "3.4",
    "The tail has moved backwards, or round and past the head, so the card has lost descriptors that it owned.",
    "Always keep one descriptor back. When the ring is full, queue the frame or refuse it.",
  ),
  "tail-not-advanced": warning(
    "3.4",
    "The tail names the descriptor after the last one that is ready. Equal to the head, it hands over nothing.",
    "Write the index of the filled descriptor plus 1.",
  ),
  "pointers-read-per-frame": warning(
    "13.4.39",
    "The head is no reliable sign that a descriptor is done, and each register read stalls the CPU.",
    "Keep the indexes in memory, and look at the descriptor's DD bit.",
  ),
  "descriptor-changed-while-owned": error(
    "3.4",
    "From the write of the tail until DD, a descriptor is the card's, which may have copied it already.",
    "Fill in the descriptor first, then move the tail; reuse it only after DD.",
  ),
  "buffer-changed-while-owned": error(
    "3.4",
    "The card reads a buffer some time after the tail has moved.",
    "Leave the buffer alone until its descriptor has DD.",
  ),
  "buffer-address": error(
    "3.3.1",
    "A descriptor points at no memory, or its buffer runs past the end of it.",
    "Use the buffer's physical address, both halves, and keep the buffer until DD.",
  ),
  "address-above-4gib": error(
    "4.1",
    "The 82547 has only 32 address bits.",
    "Allocate its rings and buffers below 4 GiB.",
  ),
  "buffers-overlap": error(
    "3.2.2",
    "The card fills a receive buffer up to the size in RCTL.BSIZE, whatever was allocated.",
    "Give each descriptor a buffer of its own of that size, 2048 bytes by default.",
  ),
  "null-buffer": warning(
    "3.2.5.2",
    "A descriptor with no address, or a transmit descriptor with no length, moves no data.",
    "Fill in the descriptor before moving the tail.",
  ),
  "receive-done-not-cleared": warning(
    "3.2.6",
    "A receive descriptor that goes back with DD set looks like a new frame on the next lap.",
    "Write 0 to its status before moving RDT.",
  ),
  "receive-ring-starved": warning(
    "3.2.6",
    "Frames wait in the FIFO, and are then lost, because RDH has reached RDT.",
    "Move RDT past each descriptor that is free again, also after RXO.",
  ),
  "frames-left-in-ring": warning(
    "13.4.17",
    "Frames lie in the ring with their interrupt acknowledged, so nothing will draw attention to them.",
    "Read ICR first, then take every descriptor that has DD, not only one.",
  ),
  "interrupt-not-acknowledged": warning(
    "13.4.17",
    "The line stays asserted until ICR is read.",
    "Take the line's number from configuration space, and read ICR in the handler.",
  ),
  "nothing-received": warning(
    "3.2",
    "Frames came for this station, and none reached memory.",
    "Mend the condition that is named.",
  ),
  "nothing-sent": warning(
    "3.3",
    "Descriptors were handed over, and no frame left.",
    "Mend the condition that is named.",
  ),
} as const;
