// All that a seed decides.

import { formatMac, hex } from "../../../hw-sim/bytes.ts";
import { type PartName, seededRandom, type Timing } from "../../../hw-sim/index.ts";

/** What a test fixes. The seed decides the rest. */
export interface Setup {
  readonly part?: PartName;
  readonly timing?: Partial<Timing>;
  /** What the seed chooses the line from. */
  readonly interruptLines?: readonly number[];
  /** DMA memory lies above 4 GiB. */
  readonly highMemory?: boolean;
  /** Words of the EEPROM to replace. */
  readonly eeprom?: Readonly<Record<number, number>>;
  /** For a test that runs both with a fault and without. */
  readonly faulty?: boolean;
}

export class Dice {
  private readonly random: () => number;

  /** Each `purpose` gets a run of its own from the same seed. */
  constructor(seed: number, purpose: string) {
    let state = seed;
    for (const letter of purpose) state = Math.floor(seededRandom(state + letter.charCodeAt(0))() * 2 ** 32);
    this.random = seededRandom(state);
  }

  /** A whole number from `least` to `most`. */
  between(least: number, most: number): number {
    return least + Math.floor(this.random() * (most - least + 1));
  }

  pick<Choice>(choices: readonly Choice[]): Choice {
    return choices[this.between(0, choices.length - 1)];
  }

  bytes(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let at = 0; at < count; at++) bytes[at] = this.random() * 256;
    return bytes;
  }

  /** A unicast address with six different bytes, so that a wrong order always shows. */
  mac(): Uint8Array {
    const bytes = new Set([(this.between(0, 63) << 2) | 2]);
    while (bytes.size < 6) bytes.add(this.between(0, 255));
    return Uint8Array.from(bytes);
  }
}

export interface Variation {
  readonly part: PartName;
  readonly mac: Uint8Array;
  readonly slot: number;
  readonly barAddress: number;
  readonly ioPort: number;
  readonly interruptLine: number;
  readonly dmaAddress: number;
  readonly timing: Partial<Timing>;
}

export function vary(dice: Dice, setup: Setup): Variation {
  return {
    part: setup.part ?? dice.pick(["82540em", "82545em"]),
    mac: dice.mac(),
    slot: dice.between(2, 31),
    barAddress: dice.between(0xc00, 0xfd0) * 2 ** 20,
    ioPort: dice.between(0x10, 0xf0) * 0x100,
    interruptLine: dice.pick(setup.interruptLines ?? [3, 5, 7, 9, 10, 11, 14, 15]),
    dmaAddress: (setup.highMemory ? dice.between(1, 15) * 2 ** 32 : 0) + dice.between(0x100, 0xa000) * 2 ** 16,
    timing: {
      wire: true,
      dmaLatencyNs: dice.between(200, 2000),
      dmaBytesPerSecond: 264e6,
      negotiationNs: dice.between(1e6, 5e6),
      resetNs: dice.between(1000, 20_000),
      mdioNs: dice.between(2000, 26_000),
      eepromReadNs: dice.between(500, 2000),
      ...setup.timing,
    },
  };
}

export const describeVariation = ({ part, mac, barAddress, interruptLine, dmaAddress }: Variation): string =>
  `${part.toUpperCase()} ${formatMac(mac)}, BAR0 ${hex(barAddress, 8)}, line ${interruptLine}, DMA memory from ${hex(dmaAddress, 8)}`;
