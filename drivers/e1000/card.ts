import type { Chip } from "./chip.ts";
import { Filters } from "./filters.ts";
import { Link } from "./link.ts";
import { Receiver } from "./receive.ts";
import { Statistics } from "./statistics.ts";
import { Transmitter } from "./transmit.ts";

/** The driver's state for one port, by the manual's blocks. All of it outlasts a reset of the chip. */
export interface Card {
  readonly chip: Chip;
  readonly mac: Uint8Array;
  readonly link: Link;
  readonly filters: Filters;
  readonly receiver: Receiver;
  readonly transmitter: Transmitter;
  readonly statistics: Statistics;
  /** Gives back all memory. DMA must have ended. */
  free(): void;
}

/** Takes memory, and touches no register. */
export function assembleCard(chip: Chip, mac: Uint8Array): Card {
  const link = new Link(chip);
  // The transmit ring goes first because it is the smaller: the receive ring can shrink to fit what is left.
  const transmitter = new Transmitter(chip);
  let receiver: Receiver;
  try {
    receiver = new Receiver(chip);
  } catch (error) {
    transmitter.ring.free();
    throw error;
  }
  const free = (): void => {
    transmitter.discard();
    transmitter.ring.free();
    receiver.ring.free();
  };
  const filters = new Filters(chip, mac);
  return { chip, mac, link, filters, receiver, transmitter, statistics: new Statistics(chip), free };
}
