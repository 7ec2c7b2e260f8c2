import type { Card } from "./card.ts";
import { Rctl, Reg, Status } from "./map/index.ts";

export const WATCHDOG_PERIOD_MS = 1000;
/** A ring is stuck once it has had work, and made no progress, for this many periods. */
const STRIKES = 2;

/** Tells, from one check to the next, whether the card has stopped working. */
export class Watchdog {
  private transmitFinished = 0;
  private transmitStrikes = 0;
  private receiveTaken = 0;
  private receiveStrikes = 0;
  private overruns = 0;

  constructor(private readonly card: Card) {}

  /** Why the card needs a reset, if it does. `overruns` counts the RXO interrupts so far. */
  diagnose(status: number, overruns: number): string | undefined {
    const { chip, receiver, transmitter } = this.card;

    // With the cable out, or paused by its partner, the transmitter is right to wait.
    transmitter.reclaim();
    const maySend = (status & (Status.LU | Status.TXOFF)) === Status.LU;
    if (transmitter.finished !== this.transmitFinished) this.transmitStrikes = 0;
    this.transmitStrikes = maySend && transmitter.pending > 0 ? this.transmitStrikes + 1 : 0;
    this.transmitFinished = transmitter.finished;

    if (receiver.taken !== this.receiveTaken || receiver.hasFrames) this.receiveStrikes = 0;
    else if (overruns !== this.overruns) this.receiveStrikes++;
    this.receiveTaken = receiver.taken;
    this.overruns = overruns;

    let fault: string | undefined;
    if (!(chip.read(Reg.RCTL) & Rctl.EN)) {
      fault = "the card has lost its settings (RCTL.EN is clear)";
    } else if (this.transmitStrikes > STRIKES) {
      fault = `transmit hang (TDH ${chip.read(Reg.TDH)}, TDT ${chip.read(Reg.TDT)})`;
    } else if (this.receiveStrikes >= STRIKES) {
      fault = `receive hang: overruns, but no frames (RDH ${chip.read(Reg.RDH)}, RDT ${chip.read(Reg.RDT)})`;
    }
    if (fault) this.transmitStrikes = this.receiveStrikes = 0;
    return fault;
  }
}
