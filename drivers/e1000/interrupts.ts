// Interrupt service (§3.2.7, §3.4.3, §13.4.17). The usual interrupt costs one register access: the read of ICR.

import type { DeviceClient } from "../../net/device.ts";
import type { Registers } from "../kernel.ts";
import type { Card } from "./card.ts";
import { ALL_ONES } from "./chip.ts";
import { Icr, Reg } from "./map/index.ts";
import type { Receiver } from "./receive.ts";
import { Throttle } from "./throttle.ts";
import type { Transmitter } from "./transmit.ts";

/** Descriptors to take before timers and the program get a turn. */
const BUDGET = 64;
/** The throttle looks at the load every so many interrupts. */
const ADAPT_INTERRUPTS = 64;

const RECEIVE_CAUSES = Icr.RXT0 | Icr.RXO;
const RARE_CAUSES = Icr.LSC | Icr.RXO;

export class Interrupts {
  /** Until a client attaches, frames are dropped. */
  client: DeviceClient = { receive() {}, receiveDone() {}, transmitReady() {}, linkChanged() {} };
  readonly counters = { interrupts: 0, spuriousInterrupts: 0, receiveOverruns: 0 };
  readonly throttle: Throttle;

  private readonly registers: Registers;
  private readonly receiver: Receiver;
  private readonly transmitter: Transmitter;
  private readonly overCsa: boolean;
  /** IMS, which is never read back. 0 while the card is not in service. */
  private enabled = 0;
  /** The budget ran out, and a deferred call will go on; receive interrupts are masked until then. */
  private polling = false;

  /** `checkStatus` is called when the link has changed, and when the card seems to be gone. */
  constructor(
    private readonly card: Card,
    private readonly checkStatus: () => void,
  ) {
    this.registers = card.chip.registers;
    this.receiver = card.receiver;
    this.transmitter = card.transmitter;
    this.overCsa = card.chip.part.family === "82547";
    this.throttle = new Throttle(card.chip);
    // Causes latch while they are masked, so a descriptor that finishes just before this still interrupts.
    this.transmitter.onFull = () => this.enable(Icr.TXDW);
  }

  start(): void {
    this.throttle.program();
    this.enable(Icr.LSC | RECEIVE_CAUSES);
  }

  stop(): void {
    this.enabled = 0;
    this.registers.write(Reg.IMC, Icr.ALL);
  }

  readonly handle = (): void => {
    if (this.enabled === 0) return;
    // Reading acknowledges, and comes first: a frame that arrives while we drain then raises a new interrupt.
    const causes = this.registers.read(Reg.ICR);
    if (causes === 0) {
      this.counters.spuriousInterrupts++; // Or another device's, on a shared line.
      return;
    }
    if ((causes & RARE_CAUSES || this.overCsa) && !this.handleRare(causes)) return;
    if (++this.counters.interrupts % ADAPT_INTERRUPTS === 0) this.throttle.adapt(this.receiver.taken);
    this.service();
  };

  /** Looks at both rings, whatever ICR said. That costs no register access, and mends a lost interrupt. */
  service(): void {
    if (!this.polling && this.receiver.drain(this.client, BUDGET) && this.enabled !== 0) {
      this.polling = true;
      this.disable(RECEIVE_CAUSES);
      this.card.chip.kernel.defer(this.poll);
    }
    if (this.transmitter.wantedBytes !== 0 && this.transmitter.takeWakeUp()) {
      this.disable(Icr.TXDW);
      this.client.transmitReady();
    }
  }

  private readonly poll = (): void => {
    this.polling = false;
    if (this.enabled === 0) return;
    try {
      this.service();
    } finally {
      if (!this.polling && this.enabled !== 0) this.enable(RECEIVE_CAUSES);
    }
  };

  /** False if the card has left service. */
  private handleRare(causes: number): boolean {
    if (causes & Icr.LSC) this.checkStatus();
    if (this.enabled === 0 || causes === ALL_ONES) return false;
    if (causes & Icr.RXO) {
      this.counters.receiveOverruns++;
      this.receiver.refill();
    }
    if (this.overCsa) {
      // §13.4.21: the 82547's messages that raise and lower the line can swap places, unless the mask is cycled.
      this.registers.write(Reg.IMC, Icr.ALL);
      this.registers.write(Reg.IMS, this.enabled);
    }
    return true;
  }

  private enable(causes: number): void {
    if ((this.enabled & causes) === causes) return;
    this.enabled |= causes;
    this.registers.write(Reg.IMS, causes);
  }

  private disable(causes: number): void {
    if ((this.enabled & causes) === 0) return;
    this.enabled &= ~causes;
    this.registers.write(Reg.IMC, causes);
  }
}
