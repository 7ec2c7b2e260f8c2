// §13.7

import { FrameLimit, Reg } from "../drivers/e1000/map/index.ts";
import { isBroadcast, isGroup } from "./bytes.ts";
import type { Core } from "./core.ts";
import { STATISTICS_REGISTERS } from "./registers/statistics.ts";

const LOW_HALVES: readonly number[] = [Reg.GORCL, Reg.GOTCL, Reg.TORL, Reg.TOTL];

/** How far the counter for this size lies from PRC64 or PTC64. */
function sizeBin(sizeBytes: number): number {
  return sizeBytes === FrameLimit.MIN_BYTES ? 0 : 4 * Math.min(26 - Math.clz32(sizeBytes), 5);
}

/** All sizes here count the FCS. */
export class Statistics {
  private readonly words: Int32Array;

  constructor(core: Core) {
    const { words } = core;
    this.words = words;
    for (const { offset } of STATISTICS_REGISTERS) {
      if (LOW_HALVES.includes(offset)) continue;
      const first = LOW_HALVES.includes(offset - 4) ? offset - 4 : offset;
      core.define(offset, { afterRead: () => words.fill(0, first >> 2, (offset >> 2) + 1) });
    }
  }

  /** A counter sticks at all ones. */
  count(counter: Reg): void {
    if (this.words[counter >> 2] !== -1) this.words[counter >> 2]++;
  }

  countArrival(sizeBytes: number): void {
    this.count(Reg.TPR);
    this.addOctets(Reg.TORL, sizeBytes);
  }

  /** §13.7.28: a broadcast that came in without RCTL.BAM is just a multicast. */
  countGoodReceived(frame: Uint8Array, sizeBytes: number, asBroadcast: boolean): void {
    this.count(Reg.GPRC);
    this.addOctets(Reg.GORCL, sizeBytes);
    this.count(Reg.PRC64 + sizeBin(sizeBytes));
    if (isGroup(frame)) this.count(asBroadcast ? Reg.BPRC : Reg.MPRC);
  }

  countDeparture(sizeBytes: number): void {
    this.count(Reg.TPT);
    this.addOctets(Reg.TOTL, sizeBytes);
  }

  /** For all frames but the controller's own PAUSE frames. */
  countTransmitted(frame: Uint8Array, sizeBytes: number): void {
    if (isGroup(frame)) this.count(isBroadcast(frame) ? Reg.BPTC : Reg.MPTC);
    if (sizeBytes < FrameLimit.MIN_BYTES) return;
    this.count(Reg.GPTC);
    this.addOctets(Reg.GOTCL, sizeBytes);
    this.count(Reg.PTC64 + sizeBin(sizeBytes));
  }

  private addOctets(low: Reg, sizeBytes: number): void {
    const { words } = this;
    const at = low >> 2;
    const old = words[at];
    words[at] = old + sizeBytes;
    if (old >= 0 || words[at] < 0) return;
    if (words[at + 1] === -1) words[at] = -1;
    else words[at + 1]++;
  }
}
