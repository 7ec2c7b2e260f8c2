// Interrupt throttling (§13.4.18): no delay while traffic is light, and batches when it is heavy.

import type { Chip } from "./chip.ts";
import { Reg, TimerUnit } from "./map/index.ts";

/** From this many descriptors a second, allow that many interrupts. A level is left again at half its load. */
const LEVELS = [
  { load: 0, rate: 0 },
  { load: 10_000, rate: 20_000 },
  { load: 50_000, rate: 6_000 },
];

export class Throttle {
  private level = 0;
  private lastMs = 0;
  private lastTaken = 0;

  constructor(private readonly chip: Chip) {}

  /** The limit in force, in interrupts a second; 0 for none. The 82544 has no ITR. */
  get rate(): number {
    const { part, options } = this.chip;
    if (part.family === "82544") return 0;
    return options.interruptRate === "adaptive" ? LEVELS[this.level].rate : options.interruptRate;
  }

  program(): void {
    const { chip, rate } = this;
    if (chip.part.family !== "82544") chip.write(Reg.ITR, rate && Math.round(1e9 / TimerUnit.ITR_NS / rate));
  }

  /** `taken` counts all receive descriptors so far. */
  adapt(taken: number): void {
    const nowMs = this.chip.kernel.nowMs();
    if (nowMs <= this.lastMs) return;
    const load = ((taken - this.lastTaken) * 1000) / (nowMs - this.lastMs);
    this.lastMs = nowMs;
    this.lastTaken = taken;

    const oldRate = this.rate;
    while (this.level + 1 < LEVELS.length && load >= LEVELS[this.level + 1].load) this.level++;
    while (load < LEVELS[this.level].load / 2) this.level--;
    if (this.rate !== oldRate) this.program();
  }
}
