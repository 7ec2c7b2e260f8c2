// Causes, the mask and throttling (§13.4.17 to §13.4.21), and the two ways to tell the host: INTx and MSI (§4.1.3).

import { PciCommand, PciConfig, Reg, TimerUnit } from "../drivers/e1000/map/index.ts";
import type { Core } from "./core.ts";
import { CAUSES_ON_EVERY_PART } from "./registers/interrupt.ts";
import type { Timer } from "./timer.ts";

export class Interrupts {
  private readonly state = {
    /** Throttling has let an unmasked cause through. */
    requesting: false,
    /** The request has been sent as a message, which is not repeated until ICR is read. */
    messageSent: false,
    lost: false,
    spurious: false,
    earliestAtNs: 0,
  };
  private lineAsserted = false;
  private readonly throttle: Timer;
  private readonly message = new Uint8Array(4);

  constructor(private readonly core: Core) {
    core.keep("interrupts", this.state);
    this.throttle = core.timer("ITR", () => this.update());
    const causes = core.definedBits(Reg.ICR) | CAUSES_ON_EVERY_PART;
    core.define(Reg.ICR, { afterRead: () => this.acknowledge(-1), afterWrite: (written) => this.acknowledge(written) });
    core.define(Reg.ICS, { afterWrite: (written) => this.raise(written & causes) });
    core.define(Reg.IMS, { afterWrite: (written) => this.changeMask(0, written & causes) });
    core.define(Reg.IMC, { afterWrite: (written) => this.changeMask(written, 0) });
    core.define(Reg.ITR, { afterWrite: () => this.retime() });
  }

  get requesting(): boolean {
    return this.state.requesting;
  }

  reset(): void {
    Object.assign(this.state, { lost: false, spurious: false, earliestAtNs: 0 });
    this.throttle.stop();
    this.update();
  }

  raise(causes: number): void {
    if (causes === 0) return;
    const { core } = this;
    core.emit?.({ type: "interrupt-cause", causes });
    core.modify(Reg.ICR, 0, causes);
    // While the host is being told already, or the throttle holds, one more cause changes nothing.
    if (causes & core.get(Reg.IMS) && (this.state.lost || !(this.state.requesting || this.throttle.running))) {
      this.state.lost = false;
      this.update();
    }
  }

  /** Interrupts the host with no cause, until it acknowledges or masks. */
  raiseSpurious(): void {
    this.state.spurious = true;
    this.update();
  }

  update(): void {
    const { core, state } = this;
    const causes = core.get(Reg.ICR) & core.get(Reg.IMS);
    if (causes === 0) state.requesting = false;
    else if (!state.requesting && !state.lost && this.passesThrottle()) {
      state.lost = core.faults.take("lost-interrupt");
      state.requesting = !state.lost;
    }

    const signalling = (state.requesting || state.spurious) && core.absence === undefined;
    const { msiEnabled } = core.pci;
    if (!signalling) state.messageSent = false;
    else if (msiEnabled && !state.messageSent && core.dma.obstacle === undefined) this.sendMessage();

    const asserted = signalling && !msiEnabled && !(core.pci.state.command & PciCommand.INTERRUPT_DISABLE);
    if (asserted === this.lineAsserted) return;
    this.lineAsserted = asserted;
    core.emit?.({ type: "interrupt", asserted, causes });
    core.bus.setInterrupt(asserted);
  }

  /** §13.4.18: the interval runs from one interrupt to the next. */
  private passesThrottle(): boolean {
    const interval = this.core.get(Reg.ITR);
    if (interval === 0) return true;
    if (this.throttle.running) return false;
    const nowNs = this.core.clock.nowNs();
    if (nowNs < this.state.earliestAtNs) {
      this.throttle.start(this.state.earliestAtNs - nowNs);
      return false;
    }
    this.state.earliestAtNs = nowNs + interval * TimerUnit.ITR_NS;
    return true;
  }

  /** A shorter interval also shortens the wait that is under way. */
  private retime(): void {
    const { core, state } = this;
    state.earliestAtNs = Math.min(state.earliestAtNs, core.clock.nowNs() + core.get(Reg.ITR) * TimerUnit.ITR_NS);
    this.throttle.stop();
    this.update();
  }

  private acknowledge(causes: number): void {
    this.core.modify(Reg.ICR, causes, 0);
    this.state.spurious = false;
    this.state.lost = false;
    this.update();
    this.core.pins.sampleInterruptInputs();
  }

  private changeMask(clear: number, set: number): void {
    this.core.modify(Reg.IMS, clear, set);
    if (clear !== 0) this.state.spurious = false;
    this.update();
  }

  private sendMessage(): void {
    const { pci, dma } = this.core;
    const data = pci.read(PciConfig.MSI_DATA, 2);
    this.state.messageSent = true;
    this.message[0] = data;
    this.message[1] = data >> 8;
    const address = dma.address(pci.read(PciConfig.MSI_ADDRESS, 4), pci.read(PciConfig.MSI_ADDRESS_HIGH, 4));
    dma.write("msi", address, this.message, 0, this.message.length);
  }
}
