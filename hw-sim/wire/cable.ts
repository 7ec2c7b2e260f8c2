import type { Clock, ClockEvent } from "../host.ts";
import { seededRandom } from "../random.ts";
import { frameCheckSequence } from "./fcs.ts";
import {
  ALL_ABILITIES,
  type EthernetPort,
  type FrameDamage,
  LINK_MODES,
  type Link,
  type LinkAbilities,
  WIRE_OVERHEAD_BYTES,
} from "./port.ts";

/** What a cable does to frames. Chances run from 0 to 1. The default is a perfect cable that takes no time. */
export interface Impairments {
  loss?: number;
  duplication?: number;
  /** The chance that one bit flips. The FCS then no longer matches. */
  corruption?: number;
  /** The chance that one bit flips under a good FCS, as in a faulty switch. Only checksums can find it. */
  silentCorruption?: number;
  /** The chance that a frame is held back by `reorderingDelayNs` (default 1 ms), so that later ones overtake it. */
  reordering?: number;
  reorderingDelayNs?: number;
  delayNs?: number;
  /** Up to this much is added to each delay. It keeps frames in order. */
  jitterNs?: number;
  bitsPerSecond?: number;
  /** How many frames may be under way in one direction before more are lost. Default 4096. */
  queueFrames?: number;
}

/** A cable's impairments, and what is at its far end. */
export interface CableOptions extends Impairments {
  /** Decides every chance. Default 1. */
  seed?: number;
  /** Stands in for the abilities of a port that has none of its own, such as a switch's. */
  partner?: Partial<LinkAbilities>;
}

/** Sees each frame as it enters the cable, before any impairment. The bytes are valid during the call only. */
export type CableTap = (frame: Uint8Array, from: EthernetPort, damage?: FrameDamage) => void;

const PERFECT: Required<Impairments> = {
  loss: 0,
  duplication: 0,
  corruption: 0,
  silentCorruption: 0,
  reordering: 0,
  reorderingDelayNs: 1e6,
  delayNs: 0,
  jitterNs: 0,
  bitsPerSecond: Infinity,
  queueFrames: 4096,
};
const CHANCES: readonly string[] = ["loss", "duplication", "corruption", "silentCorruption", "reordering"];

function withImpairments(current: Required<Impairments>, changes: Impairments): Required<Impairments> {
  const next = { ...current };
  for (const name of Object.keys(changes) as (keyof Impairments)[]) {
    if (!Object.hasOwn(PERFECT, name))
      throw new RangeError(`a cable has no "${name}"; it has ${Object.keys(PERFECT).join(", ")}`);
    const value = changes[name] ?? current[name];
    const most = CHANCES.includes(name) ? 1 : name === "bitsPerSecond" ? Infinity : Number.MAX_SAFE_INTEGER;
    const least = name === "bitsPerSecond" || name === "queueFrames" ? 1 : 0;
    if (typeof value !== "number" || !(value >= least && value <= most)) {
      throw new RangeError(`a cable's ${name} must be a number from ${least} to ${most}, not ${value}`);
    }
    next[name] = value;
  }
  return next;
}

function standIn(changes: Partial<LinkAbilities> | undefined): LinkAbilities {
  const abilities = { ...ALL_ABILITIES, ...changes };
  const { modes } = abilities;
  if (Array.isArray(modes) && modes.every((mode) => LINK_MODES.includes(mode))) return abilities;
  throw new RangeError(`a partner's modes are a list of ${LINK_MODES.join(", ")}, not ${JSON.stringify(modes)}`);
}

/** What the two directions of a cable have in common. */
interface Sheath {
  readonly clock: Clock;
  plugged: boolean;
  taps: readonly CableTap[];
  standIn: LinkAbilities;
}

/** One direction of a cable. */
class Strand implements Link {
  private impairments = PERFECT;
  private perfect = true;
  private delivering = false;
  private readonly underWay = new Set<ClockEvent>();
  private freeAtNs = 0;
  private lastArrivalNs = 0;

  constructor(
    private readonly sheath: Sheath,
    readonly from: EthernetPort,
    private readonly to: EthernetPort,
    private readonly random: () => number,
  ) {}

  get partner(): LinkAbilities | null {
    if (!this.sheath.plugged) return null;
    return this.to.abilities === undefined ? this.sheath.standIn : this.to.abilities;
  }

  announce(): void {
    if (this.sheath.plugged) this.to.partnerChanged?.();
  }

  send(frame: Uint8Array, damage?: FrameDamage): void {
    const { plugged, taps } = this.sheath;
    if (!plugged) return;
    for (let index = 0; index < taps.length; index++) taps[index](frame, this.from, damage);
    // A frame sent from inside a delivery goes by the clock, so that a loop in the network cannot recurse.
    if (this.perfect && !this.delivering && this.underWay.size === 0) this.deliver(frame, damage);
    else this.sendImpaired(frame, damage);
  }

  impair(changes: Impairments): void {
    const next = withImpairments(this.impairments, changes);
    this.impairments = next;
    this.perfect = (Object.keys(PERFECT) as (keyof Impairments)[]).every((name) => next[name] === PERFECT[name]);
  }

  loseAll(): void {
    for (const event of this.underWay) event.cancel();
    this.underWay.clear();
    this.freeAtNs = 0;
    this.lastArrivalNs = 0;
  }

  private deliver(frame: Uint8Array, damage?: FrameDamage): void {
    this.delivering = true;
    try {
      this.to.receive(frame, damage);
    } finally {
      this.delivering = false;
    }
  }

  private happens(chance: number): boolean {
    return chance > 0 && this.random() < chance;
  }

  private sendImpaired(frame: Uint8Array, damage?: FrameDamage): void {
    const { loss, duplication, corruption, silentCorruption } = this.impairments;
    if (this.happens(loss)) return;
    const copy = new Uint8Array(frame);
    if (this.happens(silentCorruption)) this.flipBit(copy);
    if (this.happens(corruption)) {
      damage ??= { kind: "crc", fcs: frameCheckSequence(copy) };
      this.flipBit(copy);
    }
    this.enqueue(copy, damage);
    if (this.happens(duplication)) this.enqueue(copy, damage);
  }

  private flipBit(frame: Uint8Array): void {
    const bit = Math.floor(this.random() * frame.length * 8);
    frame[bit >> 3] ^= 1 << (bit & 7);
  }

  private enqueue(frame: Uint8Array, damage?: FrameDamage): void {
    const { reordering, reorderingDelayNs, delayNs, jitterNs, bitsPerSecond, queueFrames } = this.impairments;
    if (this.underWay.size >= queueFrames) return;
    const nowNs = this.sheath.clock.nowNs();
    const wireNs = Math.round(((frame.length + WIRE_OVERHEAD_BYTES) * 8e9) / bitsPerSecond);
    this.freeAtNs = Math.max(this.freeAtNs, nowNs) + wireNs;
    let arrivalNs = Math.max(this.lastArrivalNs, this.freeAtNs + delayNs + Math.round(this.random() * jitterNs));
    if (this.happens(reordering)) arrivalNs += reorderingDelayNs;
    else this.lastArrivalNs = arrivalNs;
    const event = this.sheath.clock.schedule(arrivalNs - nowNs, () => {
      this.underWay.delete(event);
      this.deliver(frame, damage);
    });
    this.underWay.add(event);
  }
}

/** Joins two ports. It starts plugged in. */
export class Cable {
  private readonly sheath: Sheath;
  private strands: readonly Strand[];

  constructor(clock: Clock, a: EthernetPort, b: EthernetPort, options: CableOptions = {}) {
    const { seed = 1, partner, ...impairments } = options;
    this.sheath = { clock, plugged: false, taps: [], standIn: standIn(partner) };
    // Each direction has its own generator, so that traffic one way does not change the fate of traffic the other.
    this.strands = [
      new Strand(this.sheath, a, b, seededRandom(2 * seed)),
      new Strand(this.sheath, b, a, seededRandom(2 * seed + 1)),
    ];
    this.impair(impairments);
    for (const strand of this.strands) strand.from.connect(strand);
    this.plug();
  }

  get plugged(): boolean {
    return this.sheath.plugged;
  }

  /** Both ends lose the link, and frames under way are lost. */
  pull(): void {
    for (const strand of this.strands) strand.loseAll();
    this.setPlugged(false);
  }

  /** Undoes `pull`. Both ends negotiate anew. */
  plug(): void {
    if (this.strands.length === 0) throw new Error("this cable was removed; make a new one");
    this.setPlugged(true);
  }

  /** Takes the cable away for good, which frees both ports. */
  remove(): void {
    this.pull();
    for (const strand of this.strands) strand.from.connect(undefined);
    this.strands = [];
  }

  /** Changes the impairments that are named, both ways or only for frames that `from` sends. */
  impair(changes: Impairments, from?: EthernetPort): void {
    const strands = this.strands.filter((strand) => from === undefined || strand.from === from);
    if (from !== undefined && strands.length === 0) throw new RangeError("that port is on neither end of this cable");
    for (const strand of strands) strand.impair(changes);
  }

  /** Replaces the `partner` option, and renegotiates. */
  setPartner(abilities: Partial<LinkAbilities>): void {
    this.sheath.standIn = standIn(abilities);
    for (const strand of this.strands) strand.announce();
  }

  /** Calls `tap` for each frame until the result is called. */
  tap(tap: CableTap): () => void {
    this.sheath.taps = [...this.sheath.taps, tap];
    return () => {
      this.sheath.taps = this.sheath.taps.filter((other) => other !== tap);
    };
  }

  private setPlugged(plugged: boolean): void {
    if (this.sheath.plugged === plugged) return;
    this.sheath.plugged = plugged;
    for (const strand of this.strands) strand.from.partnerChanged?.();
  }
}
