import { Reg } from "../../../drivers/e1000/map/index.ts";
import type { DeviceEvent, E1000 } from "../../../hw-sim/index.ts";
import { REGISTER_BLOCKS } from "../../../hw-sim/registers/table.ts";
import type { Snapshot } from "./snapshot.ts";

/** A read of one of these does not clear it; a read of the high half, which follows it, clears both (§13.7). */
const LOW_HALVES: readonly number[] = [Reg.GORCL, Reg.GOTCL, Reg.TORL, Reg.TOTL];
const COUNTERS = REGISTER_BLOCKS.statistics
  .map(({ offset }) => offset)
  .filter((offset) => !LOW_HALVES.includes(offset - 4));

/** Counts from power-on, whatever the driver clears. */
export class Tally {
  private lineAsserted = false;
  private interrupts = 0;
  private readonly causeCounts = new Array<number>(32).fill(0);
  private readonly cleared = new Map(COUNTERS.map((offset) => [offset, 0]));

  constructor(private readonly card: E1000) {}

  observe(event: DeviceEvent): void {
    if (event.type === "interrupt") {
      this.lineAsserted = event.asserted;
      if (event.asserted) this.interrupts++;
    } else if (event.type === "interrupt-cause") {
      for (let bit = 0; bit < 32; bit++) this.causeCounts[bit] += (event.causes >>> bit) & 1;
    } else if (event.type === "register-read") {
      const offset = event.offset & ~3;
      if (!LOW_HALVES.includes(offset)) this.keep(LOW_HALVES.includes(offset - 4) ? offset - 4 : offset);
    } else if (event.type === "reset") {
      for (const offset of COUNTERS) this.keep(offset);
    }
  }

  get state(): Pick<Snapshot, "lineAsserted" | "interrupts" | "causeCounts" | "totals"> {
    const totals = new Map([...this.cleared].map(([offset, cleared]) => [offset, cleared + this.peek(offset)]));
    return { lineAsserted: this.lineAsserted, interrupts: this.interrupts, causeCounts: [...this.causeCounts], totals };
  }

  private keep(offset: number): void {
    const cleared = this.cleared.get(offset);
    if (cleared !== undefined) this.cleared.set(offset, cleared + this.peek(offset));
  }

  private peek(offset: number): number {
    return this.card.peek(offset) + (LOW_HALVES.includes(offset) ? this.card.peek(offset + 4) * 2 ** 32 : 0);
  }
}
