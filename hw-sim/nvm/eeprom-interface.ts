// Software's two ways to the EEPROM: its pins in EECD, and EERD (§5.3.1, §13.4.3, §13.4.4).

import { Eecd, Eerd, EerdWide, Reg } from "../../drivers/e1000/map/index.ts";
import { bitsIf, fieldOf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Timer } from "../timer.ts";

export class EepromInterface {
  private readonly state = { readPending: false };
  private readonly reading: Timer;
  private readonly done: number;
  private readonly addressMask: number;

  constructor(private readonly core: Core) {
    const { phy, eeprom } = core.part;
    core.keep("EERD", this.state);
    this.done = phy === "igp" ? EerdWide.DONE : Eerd.DONE;
    this.addressMask = phy === "igp" ? EerdWide.ADDR_MASK : Eerd.ADDR_MASK;
    this.reading = core.timer("EERD", () => this.finishRead());
    core.storage.arbiter.join(core.port, () => this.update());

    const spi = eeprom.protocol === "spi";
    const large = bitsIf(eeprom.addressBits > (spi ? 8 : 6), Eecd.EE_SIZE | Eecd.EE_ADDR_BITS);
    const fixed = (Eecd.EE_PRES | large | bitsIf(spi, Eecd.EE_TYPE)) & core.definedBits(Reg.EECD);
    core.define(Reg.EECD, {
      peek: (stored) => {
        const output = this.hasPins && core.storage.eeprom.output(core.clock.nowNs());
        return stored | fixed | bitsIf(output, Eecd.DO) | bitsIf(this.hasPins && stored & Eecd.EE_REQ, Eecd.EE_GNT);
      },
      afterWrite: () => this.update(),
    });
    core.define(Reg.EERD, {
      afterWrite: (written) => {
        if (!(written & Eerd.START)) return;
        core.modify(Reg.EERD, this.done, 0);
        this.state.readPending = true;
        this.update();
      },
    });
  }

  reset(): void {
    this.state.readPending = false;
    this.reading.stop();
    this.update();
  }

  private get hasPins(): boolean {
    return this.core.storage.arbiter.state.owner === this.core.port;
  }

  private update(): void {
    const { core, state } = this;
    const { arbiter, eeprom } = core.storage;
    const pins = core.get(Reg.EECD);
    // The 82544 has nothing to ask with, and nobody to share with.
    const wanted = (pins & Eecd.EE_REQ) !== 0 || !(core.definedBits(Reg.EECD) & Eecd.EE_REQ);
    if (wanted && !this.reading.running) arbiter.request(core.port);
    if (this.hasPins) {
      const selected = wanted && !(pins & Eecd.CS) === (core.part.eeprom.protocol === "spi");
      eeprom.drive(
        selected,
        (pins & Eecd.SK) !== 0,
        (pins & Eecd.DI) !== 0,
        core.clock.nowNs(),
        core.timing.eepromWriteNs,
      );
      if (!wanted) arbiter.release();
    }
    // §13.4.4: EERD stalls while software has the pins.
    if (state.readPending && arbiter.state.owner < 0) {
      state.readPending = false;
      this.reading.startOrExpire(core.timing.eepromReadNs);
    }
  }

  private finishRead(): void {
    const { core } = this;
    const word = core.storage.eeprom.wordAt(fieldOf(core.get(Reg.EERD), this.addressMask));
    core.modify(Reg.EERD, Eerd.DATA_MASK, (word << Eerd.DATA_SHIFT) | this.done);
    this.update();
  }
}

/** Gives the EEPROM's pins to one port at a time (§12.3.2). */
export class EepromArbiter {
  /** The port that has them, or -1. */
  readonly state = { owner: -1 };
  private readonly waiters: (() => void)[] = [];

  /** `retry` is called when the other port lets go. */
  join(port: number, retry: () => void): void {
    this.waiters[port] = retry;
  }

  request(port: number): void {
    if (this.state.owner < 0) this.state.owner = port;
  }

  release(): void {
    const other = 1 - this.state.owner;
    this.state.owner = -1;
    this.waiters[other]?.();
  }
}
