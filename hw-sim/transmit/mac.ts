// From the transmit FIFO onto the wire: gaps, deferral and collisions (§8.4, §13.4.33 to §13.4.35).

import { FrameLimit, Reg, Tctl, Tipg, TxStatus } from "../../drivers/e1000/map/index.ts";
import { FrameBuffer, fieldOf, littleEndian32 } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Condition } from "../events.ts";
import type { Timer } from "../timer.ts";
import { frameCheckSequence } from "../wire/fcs.ts";
import type { FrameDamage } from "../wire/port.ts";
import { Note } from "./assembler.ts";

const PREAMBLE_BYTES = 8;
const STANDARD_GAP_BYTES = 12;
const AIFS_UNIT_NS = 8;
/** §13.7.7 */
const EXCESSIVE_COLLISIONS = 16;

export class TransmitMac {
  private readonly state = { deferring: false, lastStatus: 0, messageFailed: false };
  private pumping = false;
  private readonly outgoing = new FrameBuffer();
  private readonly wire: Timer;

  constructor(private readonly core: Core) {
    core.keep("transmit MAC", this.state);
    this.wire = core.timer("wire", () => {
      if (core.packetBuffer.transmit.usedBytes > 0) this.sendOldest(undefined);
      this.resume();
    });
    core.define(Reg.TCTL, { afterWrite: () => this.resume() });
  }

  /** The collision bits of the frame that was sent last (Table 3-11). */
  get lastStatus(): number {
    return this.state.lastStatus;
  }

  get obstacle(): Condition | undefined {
    const { core } = this;
    if (!(core.get(Reg.TCTL) & Tctl.EN)) return "transmitter-off";
    return core.absence ?? core.link.transmitObstacle ?? (core.flowControl.paused ? "paused" : undefined);
  }

  reset(): void {
    Object.assign(this.state, { deferring: false, lastStatus: 0 });
    this.wire.stop();
  }

  /** Empties the FIFO as far as it may, and lets the ring refill it. */
  resume(): void {
    this.core.flowControl.sendRequestedPause();
    this.core.flowControl.levelChanged();
    this.pump(undefined);
    this.core.transmitter.run();
  }

  /** `newest` is the frame that has just been queued. If it is alone, it is sent from there, which saves a copy. */
  pump(newest: Uint8Array | undefined): void {
    const { core } = this;
    const fifo = core.packetBuffer.transmit;
    if (this.pumping) return;
    this.pumping = true;
    try {
      while (fifo.usedBytes > 0 && !this.wire.running) {
        const condition = this.obstacle;
        if (condition !== undefined) {
          core.emit?.({ type: "stall", direction: "transmit", condition });
          this.noteDeferral(condition);
          return;
        }
        if (core.timing.wire) this.wire.start(this.wireNs(fifo.frameBytes));
        else this.sendOldest(fifo.frames === 1 ? newest : undefined);
      }
    } finally {
      this.pumping = false;
    }
  }

  /** §13.7.11. One wait counts once. */
  noteDeferral(condition: Condition): void {
    if (this.state.deferring || (condition !== "paused" && condition !== this.core.link.transmitObstacle)) return;
    this.state.deferring = true;
    this.core.statistics.count(Reg.DC);
  }

  /** With the gap that follows, so that frames sent back to back come at the right rate. */
  private wireNs(frameBytes: number): number {
    const { core } = this;
    const { byteNs } = core.link;
    const gapBytes = (core.get(Reg.TIPG) & Tipg.IPGT_MASK) + STANDARD_GAP_BYTES - core.part.standardIpgt;
    const adaptiveNs = core.get(Reg.AIFS) * AIFS_UNIT_NS;
    const gapNs = core.part.additiveAifs ? gapBytes * byteNs + adaptiveNs : Math.max(gapBytes * byteNs, adaptiveNs);
    // §8.4.2.1: carrier extension fills the slot, in full duplex too.
    const carrierBytes = Math.max(frameBytes + FrameLimit.FCS_BYTES, fieldOf(core.get(Reg.TCTL), Tctl.COLD_MASK));
    return (PREAMBLE_BYTES + carrierBytes) * byteNs + gapNs;
  }

  private sendOldest(whole: Uint8Array | undefined): void {
    const { core, state } = this;
    const fifo = core.packetBuffer.transmit;
    const notes = fifo.note(0);
    let frame = whole ?? this.outgoing.first(Math.min(fifo.frameBytes, FrameLimit.LONG_BYTES));
    if (whole === undefined) fifo.copyTo(frame);
    fifo.shift();
    state.deferring = false;
    state.lastStatus = core.link.fullDuplex ? 0 : this.collide();
    if (notes & Note.IS_FIRST_SEGMENT) state.messageFailed = false;
    if (state.lastStatus !== 0) {
      // §13.7.54: one failure is logged for each message.
      if (notes & Note.IS_SEGMENT && !state.messageFailed) core.statistics.count(Reg.TSCTFC);
      state.messageFailed = true;
      core.emit?.({ type: "frame-dropped", direction: "transmit", frame, condition: "collisions" });
      return;
    }

    let damage: FrameDamage | undefined;
    if (notes & Note.HAS_FCS) {
      // Without IFCS, the receiver takes the last four bytes for the FCS, whatever they are.
      const end = Math.max(frame.length - FrameLimit.FCS_BYTES, 0);
      const fcs = littleEndian32(frame, end);
      frame = frame.subarray(0, end);
      if (fcs !== frameCheckSequence(frame)) damage = { kind: "crc", fcs };
    }
    core.statistics.countTransmitted(frame, frame.length + FrameLimit.FCS_BYTES);
    core.link.send(frame, damage);
  }

  /** Plays out the collisions that have been injected. Returns 0 if the frame gets through in the end. */
  private collide(): number {
    const { faults, statistics, pins } = this.core;
    const control = this.core.get(Reg.TCTL);
    if (faults.take("late-collision")) {
      statistics.count(Reg.LATECOL);
      pins.noteCollision();
      if (!(control & Tctl.RTLC)) return TxStatus.LC;
    }
    let collisions = 0;
    const attempts = 1 + fieldOf(control, Tctl.CT_MASK);
    for (; collisions < attempts && faults.take("collision"); collisions++) {
      statistics.count(Reg.COLC);
      pins.noteCollision();
    }
    if (collisions >= EXCESSIVE_COLLISIONS) statistics.count(Reg.ECOL);
    if (collisions === attempts) return TxStatus.EC;
    if (collisions > 0 && collisions < EXCESSIVE_COLLISIONS) statistics.count(collisions === 1 ? Reg.SCC : Reg.MCC);
    return 0;
  }
}
