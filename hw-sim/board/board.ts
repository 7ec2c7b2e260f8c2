import { E1000, type E1000Options } from "../e1000.ts";
import type { Clock } from "../host.ts";
import { Firmware, type Placement } from "./firmware.ts";
import { type Chipset, PciBus } from "./pci-bus.ts";

/** A network card, and where it sits. A BIOS, if the machine has one, decides the addresses and the line itself. */
export interface CardOptions extends Omit<E1000Options, "bus" | "clock" | "firstPort">, Placement {
  /** The PCI device number, 2 to 31. Default: the first free one from 3. */
  readonly slot?: number;
  /** 3, 5, 6, 7, 9, 10, 11, 12, 14 or 15. Default 11, which all cards then share. */
  readonly interruptLine?: number;
}

export interface BoardHost extends Omit<Chipset, "routeInterrupt"> {
  /** Given only if a BIOS sets up the bus. Without it the board plays firmware. */
  readonly routeInterrupt?: Chipset["routeInterrupt"];
  /** Slots that hold the machine's other devices. */
  readonly takenSlots?: readonly number[];
}

const FREE_LINES: readonly number[] = [3, 5, 6, 7, 9, 10, 11, 12, 14, 15];
const USUAL_LINE = 11;
const FIRST_SLOT = 3;

/** The part of a PC that `sim` and v86 have in common: a PCI bus with cards in it, ready for a kernel to find. */
export class Board {
  readonly bus: PciBus;
  /** One for each port, in the order of the cards. */
  readonly controllers: E1000[] = [];
  /** The line that firmware has wired each slot to. */
  readonly lines = new Map<number, number>();

  constructor(host: BoardHost, clock: Clock, cards: readonly CardOptions[]) {
    this.bus = new PciBus({ ...host, routeInterrupt: host.routeInterrupt ?? ((slot) => this.lines.get(slot)) });
    const firmware = host.routeInterrupt ? undefined : new Firmware();
    const takenSlots = new Set(host.takenSlots);

    for (const [index, card] of cards.entries()) {
      const { slot: wantedSlot, interruptLine = USUAL_LINE, memoryAddress, ioPort, ...part } = card;
      if (!FREE_LINES.includes(interruptLine)) {
        throw new RangeError(`a card cannot have interrupt line ${interruptLine}; free are ${FREE_LINES.join(", ")}`);
      }
      const slot = takeSlot(takenSlots, wantedSlot);
      const options = { ...part, mac: part.mac ?? defaultMac(index), clock };
      const firstPort = this.bus.plug(slot, 0, (bus) => new E1000({ ...options, bus }));
      const ports = [firstPort];
      if (firstPort.part.ports > 1 && card.onlyPort === undefined)
        ports.push(this.bus.plug(slot, 1, (bus) => new E1000({ ...options, bus, firstPort })));
      this.controllers.push(...ports);

      if (!firmware) continue;
      this.lines.set(slot, interruptLine);
      for (const port of ports) firmware.configure(port, interruptLine, { memoryAddress, ioPort });
    }
  }
}

/** QEMU's first address, then every second one: a dual-port card's other port has the lowest bit flipped. */
export function defaultMac(cardIndex: number): Uint8Array {
  return Uint8Array.of(0x52, 0x54, 0x00, 0x12, 0x34, 0x56 + 2 * cardIndex);
}

function takeSlot(taken: Set<number>, wanted: number | undefined): number {
  let slot = wanted ?? FIRST_SLOT;
  while (wanted === undefined && taken.has(slot)) slot++;
  if (!Number.isInteger(slot) || slot < 2 || slot > 31) throw new RangeError(`PCI has slots 2 to 31, not ${slot}`);
  if (taken.has(slot)) throw new RangeError(`PCI slot ${slot} is taken`);
  taken.add(slot);
  return slot;
}
