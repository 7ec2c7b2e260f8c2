// The statistics registers (§13.7). They clear when read and stick when full, so they are added up here.

import { ALL_ONES, type Chip, FOUR_GIB } from "./chip.ts";
import { Reg } from "./map/index.ts";

const REGISTERS: Record<string, Reg> = {
  crcErrors: Reg.CRCERRS,
  alignmentErrors: Reg.ALGNERRC,
  symbolErrors: Reg.SYMERRS,
  receiveErrors: Reg.RXERRC,
  missedPackets: Reg.MPC,
  singleCollisions: Reg.SCC,
  excessiveCollisions: Reg.ECOL,
  multipleCollisions: Reg.MCC,
  lateCollisions: Reg.LATECOL,
  collisions: Reg.COLC,
  defers: Reg.DC,
  transmitsWithNoCarrier: Reg.TNCRS,
  sequenceErrors: Reg.SEC,
  carrierExtensionErrors: Reg.CEXTERR,
  receiveLengthErrors: Reg.RLEC,
  xonReceived: Reg.XONRXC,
  xonTransmitted: Reg.XONTXC,
  xoffReceived: Reg.XOFFRXC,
  xoffTransmitted: Reg.XOFFTXC,
  unsupportedFlowControlReceived: Reg.FCRUC,
  goodPacketsReceived: Reg.GPRC,
  broadcastPacketsReceived: Reg.BPRC,
  multicastPacketsReceived: Reg.MPRC,
  goodPacketsTransmitted: Reg.GPTC,
  goodOctetsReceived: Reg.GORCL,
  goodOctetsTransmitted: Reg.GOTCL,
  receiveNoBuffers: Reg.RNBC,
  receiveUndersize: Reg.RUC,
  receiveFragments: Reg.RFC,
  receiveOversize: Reg.ROC,
  receiveJabbers: Reg.RJC,
  totalOctetsReceived: Reg.TORL,
  totalOctetsTransmitted: Reg.TOTL,
  totalPacketsReceived: Reg.TPR,
  totalPacketsTransmitted: Reg.TPT,
  multicastPacketsTransmitted: Reg.MPTC,
  broadcastPacketsTransmitted: Reg.BPTC,
  segmentationContexts: Reg.TSCTC,
  segmentationFailures: Reg.TSCTFC,
};
const NAMES = Object.keys(REGISTERS);
/** Each has its high half in the next register, and reading that clears both. */
const WIDE: readonly Reg[] = [Reg.GORCL, Reg.GOTCL, Reg.TORL, Reg.TOTL];

export class Statistics {
  readonly totals: Record<string, number> = {};

  constructor(private readonly chip: Chip) {
    for (const name of NAMES) this.totals[name] = 0;
  }

  clearRegisters(): void {
    this.readRegisters();
  }

  collect(): void {
    const values = this.readRegisters();
    if (this.chip.read(Reg.STATUS) === ALL_ONES) return;
    for (const [index, name] of NAMES.entries()) this.totals[name] += values[index];
  }

  private readRegisters(): number[] {
    return NAMES.map((name) => {
      const register = REGISTERS[name];
      const low = this.chip.read(register);
      return WIDE.includes(register) ? low + this.chip.read(register + 4) * FOUR_GIB : low;
    });
  }
}
