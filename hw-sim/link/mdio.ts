// MDIC, the way to the PHY's registers (§13.4.7).

import { Ctrl, Icr, Mdic, Phy, Reg } from "../../drivers/e1000/map/index.ts";
import { fieldOf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Timer } from "../timer.ts";

export class Mdio {
  private readonly transfer: Timer;

  constructor(private readonly core: Core) {
    this.transfer = core.timer("MDIO", () => this.complete());
    core.define(Reg.MDIC, { afterWrite: () => this.transfer.startOrExpire(core.timing.mdioNs) });
  }

  reset(): void {
    this.transfer.stop();
  }

  private complete(): void {
    const { core } = this;
    const command = core.get(Reg.MDIC);
    const operation = command & Mdic.OP_MASK;
    if (core.faults.active["phy-timeout"] || (operation !== Mdic.OP_READ && operation !== Mdic.OP_WRITE)) return;
    const answers = fieldOf(command, Mdic.PHYADD_MASK) === Phy.ADDRESS && !(core.get(Reg.CTRL) & Ctrl.PHY_RST);
    const register = fieldOf(command, Mdic.REGADD_MASK);
    // With no PHY to drive it, the data line stays high.
    if (operation === Mdic.OP_READ)
      core.modify(Reg.MDIC, Mdic.DATA_MASK, answers ? core.phy.read(register) : Mdic.E | Mdic.DATA_MASK);
    else if (answers) core.phy.write(register, command & Mdic.DATA_MASK);
    core.modify(Reg.MDIC, 0, Mdic.R);
    if (command & Mdic.I) core.interrupts.raise(Icr.MDAC);
  }
}
