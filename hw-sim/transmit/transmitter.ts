// Walks the transmit ring, writes descriptors back, and raises the interrupts that tell of it (§3.4).

import { Dctl, Icr, Reg, Ring, Tctl, TxCmd, TxDesc, TxStatus, TxWord } from "../../drivers/e1000/map/index.ts";
import { BusTurn } from "../bus-turn.ts";
import type { Core } from "../core.ts";
import { DelayTimers } from "../delay-timers.ts";
import { DescriptorRing } from "../descriptor-ring.ts";
import type { Condition } from "../events.ts";
import type { Timer } from "../timer.ts";
import { Assembler, dataBytesOf } from "./assembler.ts";

/** A ring can describe billions of segments. After this many buffers or segments, the rest goes by the clock. */
const STEPS_AT_ONCE = 4096;
const BREATHER_NS = 100_000;

export class Transmitter {
  private readonly state = {
    /** Work on the next descriptor has begun, and this much of its data has been read. */
    begun: false,
    takenBytes: 0,
    /** That descriptor has RPS, and waits for its packet to be sent (§3.3.3.1). */
    awaitingWire: false,
    /** A used descriptor has RS and no IDE, or has IDE and its delay is over. */
    reportDue: false,
    flushDue: false,
  };
  private running = false;
  private readonly ring: DescriptorRing;
  private readonly assembler: Assembler;
  private readonly turn: BusTurn;
  private readonly delays: DelayTimers;
  private readonly breather: Timer;
  private readonly hasLowThreshold: boolean;

  constructor(private readonly core: Core) {
    core.keep("transmitter", this.state);
    this.ring = new DescriptorRing(core, "transmit", () => this.ringChanged());
    this.hasLowThreshold = (core.definedBits(Reg.ICR) & Icr.TXD_LOW) !== 0;
    this.assembler = new Assembler(core);
    this.turn = new BusTurn(core, "transmit DMA", () => this.run());
    this.breather = core.timer("transmit breather", () => this.run());
    this.delays = new DelayTimers(core, "TIDV", "TADV", () => {
      this.state.reportDue = true;
      this.flush();
    });
  }

  reset(): void {
    Object.assign(this.state, { begun: false, takenBytes: 0, awaitingWire: false, reportDue: false, flushDue: false });
    this.ring.forget();
    this.assembler.reset();
    this.turn.reset();
    this.delays.stop();
    this.breather.stop();
  }

  obstacle(): Condition | undefined {
    const { core } = this;
    const condition = this.dmaObstacle ?? core.transmitMac.obstacle ?? core.link.lineFault;
    if (condition !== undefined || this.ring.available > 0 || core.packetBuffer.transmit.usedBytes > 0)
      return condition;
    return this.assembler.open ? "no-end-of-packet" : "no-transmit-descriptors";
  }

  /** Does what can be done. */
  run(): void {
    if (this.running || this.breather.running) return;
    this.running = true;
    try {
      if (this.state.flushDue) this.flush();
      for (let steps = 1; this.step(); steps++) {
        if (steps < STEPS_AT_ONCE) continue;
        this.breather.start(BREATHER_NS);
        break;
      }
    } finally {
      this.running = false;
    }
  }

  private ringChanged(): void {
    if (!this.ring.holdsNext) {
      this.state.begun = false;
      this.state.awaitingWire = false;
    }
    this.run();
  }

  /** Without a link the controller stops fetching; a pause only holds the FIFO. */
  private get dmaObstacle(): Condition | undefined {
    const { core } = this;
    if (!(core.get(Reg.TCTL) & Tctl.EN)) return core.absence ?? "transmitter-off";
    if (core.faults.active["transmit-hang"]) return "transmit-hang";
    return core.dma.obstacle ?? this.ring.obstacle ?? core.link.transmitObstacle;
  }

  /** Handles one descriptor, or one segment's worth of it. False if there is nothing more to do for now. */
  private step(): boolean {
    const { core, ring, state, assembler } = this;
    if (ring.available === 0) return false;
    const condition = this.dmaObstacle;
    if (condition !== undefined) {
      core.emit?.({ type: "stall", direction: "transmit", condition });
      core.transmitMac.noteDeferral(condition);
      return false;
    }
    ring.fetch();
    if (state.awaitingWire) return this.finishIfSent();
    if (!state.begun) {
      state.begun = true;
      state.takenBytes = 0;
      ring.begin();
    }

    const { at, words } = ring;
    const lower = words[(at + TxDesc.LENGTH) >> 2];
    const command = lower >>> TxWord.CMD_SHIFT;
    if (command & TxCmd.DEXT && (lower & TxWord.DTYP_MASK) !== TxWord.DTYP_DATA) {
      if (!this.turn.take(Ring.DESCRIPTOR_BYTES)) return false;
      if ((lower & TxWord.DTYP_MASK) === TxWord.DTYP_CONTEXT) assembler.loadContext(ring.bytes, at);
      this.finishDescriptor(command & ~TxCmd.RPS, TxStatus.DD);
      return true;
    }

    const upper = words[(at + TxDesc.STA) >> 2];
    const address = core.dma.address(words[at >> 2], words[(at >> 2) + 1]);
    const leftBytes = address === 0 ? 0 : dataBytesOf(lower) - state.takenBytes;
    assembler.begin(lower, upper);
    const sizeBytes = assembler.appetite(leftBytes);
    if (sizeBytes < 0 || !this.turn.take(Ring.DESCRIPTOR_BYTES + sizeBytes)) return false;
    assembler.finished = undefined;
    if (leftBytes > 0) assembler.take(address + state.takenBytes, sizeBytes);
    state.takenBytes += sizeBytes;
    if (sizeBytes === leftBytes || sizeBytes === 0) {
      if (command & TxCmd.EOP) assembler.end(lower, upper);
      state.awaitingWire = core.part.reportPacketSent && (command & TxCmd.RPS) !== 0 && (command & TxCmd.EOP) !== 0;
      if (!state.awaitingWire) this.finishDescriptor(command & ~TxCmd.RPS, TxStatus.DD);
    }
    if (assembler.finished) core.transmitMac.pump(assembler.finished);
    return true;
  }

  private finishIfSent(): boolean {
    const { core, ring } = this;
    if (core.packetBuffer.transmit.usedBytes > 0) return false;
    this.state.awaitingWire = false;
    this.finishDescriptor(ring.bytes[ring.at + TxDesc.CMD], TxStatus.DD | core.transmitMac.lastStatus);
    return true;
  }

  /** §3.4.2, §3.4.3 */
  private finishDescriptor(command: number, status: number): void {
    const { core, ring, state, delays } = this;
    const reports = (command & (TxCmd.RS | TxCmd.RPS)) !== 0;
    const accumulating = ring.used > 0;
    if (reports) ring.bytes[ring.at + TxDesc.STA] = status;
    state.begun = false;
    ring.finish();

    const delay = core.get(Reg.TIDV);
    const delayed = reports && (command & TxCmd.IDE) !== 0 && delay > 0;
    if (delayed) delays.start(delay, core.get(Reg.TADV));
    else if (reports) state.reportDue = true;
    if (!reports && !accumulating) ring.writeBack(0, 0);
    else if (ring.used >= ring.writeBackThreshold) this.flush();
    else if (!delayed && !accumulating) delays.start(0, delay);

    const { available } = ring;
    const low = this.hasLowThreshold && available === 8 * (core.get(Reg.TXDCTL) >>> Dctl.LWTHRESH_SHIFT);
    core.interrupts.raise((low ? Icr.TXD_LOW : 0) | (available === 0 ? Icr.TXQE : 0));
  }

  /** Writes back all used descriptors: whole if WTHRESH is set, and otherwise only their status. */
  private flush(): void {
    const { core, ring, state } = this;
    state.flushDue = ring.used > 0 && core.dma.obstacle !== undefined;
    if (state.flushDue) return;
    if (ring.writeBackThreshold > 0) ring.writeBack(0, Ring.DESCRIPTOR_BYTES);
    else ring.writeBack(TxDesc.STA, TxDesc.STA + 1);
    if (!state.reportDue) return;
    state.reportDue = false;
    this.delays.stop();
    core.interrupts.raise(Icr.TXDW);
  }
}
