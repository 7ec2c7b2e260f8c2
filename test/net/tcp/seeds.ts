import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { seededRandom } from "../../../hw-sim/random.ts";

export class Dice {
  private readonly random: () => number;

  constructor(seed: number) {
    this.random = seededRandom(seed);
  }

  below = (limit: number) => Math.floor(this.random() * limit);
  chance = (probability: number) => this.random() < probability;
  pick = <Item>(...items: Item[]) => items[this.below(items.length)];
  /** From 1 to `most`, with every order of magnitude as likely as the next. */
  size = (most: number) => Math.floor((most + 1) ** this.random());
}

/** Runs FUZZ_RUNS seeds from SEED on, or by default `quickRuns` from 1. A failure says how to replay it. */
export function forEachSeed(testUrl: string, quickRuns: number, run: (seed: number) => void): void {
  const { SEED, FUZZ_RUNS } = process.env;
  const first = Number(SEED ?? 1);
  const runs = Number(FUZZ_RUNS ?? (SEED ? 1 : quickRuns));
  if (!Number.isInteger(first + runs) || runs < 1) throw new Error("SEED and FUZZ_RUNS must be whole numbers");
  for (let seed = first; seed < first + runs; seed++) {
    try {
      run(seed);
    } catch (error) {
      error.message += `\nreplay: SEED=${seed} node --import=tsx ${relative(".", fileURLToPath(testUrl))}`;
      throw error;
    }
  }
}
