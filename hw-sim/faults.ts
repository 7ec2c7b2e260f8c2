import { EepromWord } from "../drivers/e1000/map/index.ts";
import type { Core } from "./core.ts";
import { seededRandom } from "./random.ts";
import { Timer } from "./timer.ts";

/** The ways in which the hardware can be made to misbehave, each with what it does. */
export const FAULTS = {
  "cable-pull": "The cable is out, for both ends.",
  "slow-dma": "Each buffer waits 50 microseconds for the bus.",
  "stalled-dma": "The controller does not get the bus.",
  overrun: "The receive FIFO has no room.",
  "lost-interrupt": "The next interrupt does not reach the host. Its cause stays in ICR.",
  "spurious-interrupt": "The host is interrupted now, with no cause, until it reads ICR or writes IMC.",
  "bad-eeprom": "One bit of the EEPROM reads wrong, so that its checksum fails.",
  "phy-timeout": "MDIC commands never end.",
  "transmit-hang": "The transmit ring stands still until the next reset.",
  "surprise-removal": "The card is gone: reads give all ones. It comes back as after power-on.",
  collision: "In half duplex, the next attempt to send collides.",
  "late-collision": "In half duplex, the next frame meets a late collision.",
} as const;

/** A key of `FAULTS`. */
export type FaultName = keyof typeof FAULTS;

/** How long one fault lasts. */
export interface FaultOptions {
  /** Clears the fault after this long. Default: it lasts until it is cleared or used up. */
  readonly durationNs?: number;
  /** How many interrupts to lose, or collisions to have. Default 1. */
  readonly count?: number;
}

/** Which faults strike at random, and how often. */
export interface RandomFaultOptions {
  readonly seed: number;
  /** What to choose from. Default: all that a running driver can recover from, which is all but removal. */
  readonly faults?: readonly FaultName[];
  /** The mean time from the start of one fault to the next. Default 1 s. */
  readonly meanIntervalNs?: number;
  /** Each lasts up to this long, but a transmit hang lasts until a reset. Default 100 ms. */
  readonly mostDurationNs?: number;
}

/** Makes one controller misbehave. */
export interface DeviceFaults {
  /** Which faults hold now. */
  readonly active: Readonly<Record<FaultName, boolean>>;
  inject(name: FaultName, options?: FaultOptions): void;
  /** Ends one fault, or all. */
  clear(name?: FaultName): void;
  /** Injects faults at times that the seed decides, until the result is called, which also clears them. */
  injectRandomly(options: RandomFaultOptions): () => void;
}

const NAMES = Object.keys(FAULTS) as FaultName[];

function checkName(name: FaultName): void {
  if (!NAMES.includes(name)) throw new RangeError(`there is no fault "${name}"; there are ${NAMES.join(", ")}`);
}

function checkPositive(values: Record<string, number | undefined>): void {
  for (const [name, value] of Object.entries(values)) {
    if (value !== undefined && !(value > 0 && value < Infinity))
      throw new RangeError(`${name} must be above 0, not ${value}`);
  }
}

export class Faults implements DeviceFaults {
  readonly active = Object.fromEntries(NAMES.map((name) => [name, false])) as Record<FaultName, boolean>;
  private readonly counts = new Map<FaultName, number>();
  private readonly endings = new Map<FaultName, Timer>();

  constructor(private readonly core: Core) {}

  inject(name: FaultName, { durationNs, count = 1 }: FaultOptions = {}): void {
    checkName(name);
    checkPositive({ durationNs, count });
    const ending = this.endings.get(name) ?? new Timer(this.core.clock, () => this.clear(name));
    this.endings.set(name, ending);
    this.counts.set(name, count);
    if (durationNs === undefined) ending.stop();
    else ending.start(durationNs);
    this.turn(name, true);
  }

  clear(name?: FaultName): void {
    if (name !== undefined) checkName(name);
    for (const one of name === undefined ? NAMES : [name]) this.turn(one, false);
  }

  injectRandomly(options: RandomFaultOptions): () => void {
    const { seed, meanIntervalNs = 1e9, mostDurationNs = 100e6 } = options;
    const { faults = NAMES.filter((name) => name !== "surprise-removal") } = options;
    faults.forEach(checkName);
    checkPositive({ meanIntervalNs, mostDurationNs, "the number of faults": faults.length });
    const random = seededRandom(seed);
    const wait = (): void => timer.start(Math.ceil(-Math.log(1 - random()) * meanIntervalNs) + 1);
    const timer = new Timer(this.core.clock, () => {
      const name = faults[Math.floor(random() * faults.length)];
      const durationNs = Math.ceil((1 - random()) * mostDurationNs);
      wait();
      this.inject(name, name === "transmit-hang" ? {} : { durationNs });
    });
    wait();
    return () => {
      timer.stop();
      for (const name of faults) this.clear(name);
    };
  }

  /** Uses up one count of a fault that strikes a number of times. False if it does not hold. */
  take(name: FaultName): boolean {
    if (!this.active[name]) return false;
    const left = (this.counts.get(name) ?? 1) - 1;
    this.counts.set(name, left);
    if (left <= 0) this.note(name, false);
    return true;
  }

  /** A reset frees the transmit unit. */
  clearHang(): void {
    if (this.active["transmit-hang"]) this.note("transmit-hang", false);
  }

  private note(name: FaultName, active: boolean): void {
    this.active[name] = active;
    this.core.reconsider();
    if (!active) this.endings.get(name)?.stop();
    this.core.emit?.({ type: "fault", name, active });
  }

  private turn(name: FaultName, active: boolean): void {
    const { core } = this;
    if (this.active[name] === active) return;
    this.note(name, active);
    if (name === "spurious-interrupt") {
      this.note(name, false);
      core.interrupts.raiseSpurious();
    } else if (name === "bad-eeprom") {
      core.storage.eeprom.faultyByte = active ? 2 * EepromWord.PBA_NUMBER : -1;
    } else if (name === "surprise-removal" && !active) {
      core.reset("power");
    } else if (name === "surprise-removal" || name === "cable-pull") {
      core.link.renegotiate();
    }
    core.resume();
  }
}
