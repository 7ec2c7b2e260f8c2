// From the receive FIFO into the host's buffers, and the interrupts that tell of it (§3.2.2 to §3.2.8).

import { Icr, Rctl, Rdtr, Reg, Ring, RxDesc, RxStatus } from "../../drivers/e1000/map/index.ts";
import { BusTurn } from "../bus-turn.ts";
import type { Core } from "../core.ts";
import { DelayTimers } from "../delay-timers.ts";
import { DescriptorRing } from "../descriptor-ring.ts";
import type { Condition } from "../events.ts";
import type { FrameDamage } from "../wire/port.ts";
import { Note, ReceiveMac } from "./mac.ts";

/** RCTL.BSIZE and BSEX in bytes. The reserved pair acts as 2048. */
export function receiveBufferBytes(control: number): number {
  const code = (control & Rctl.BSIZE_MASK) >> Rctl.BSIZE_SHIFT;
  return (control & Rctl.BSEX && code > 0 ? 32768 : 2048) >> code;
}

export class Receiver {
  private readonly state = {
    /** How much of the oldest frame is in memory. */
    storedBytes: 0,
    /** Causes that wait for their descriptors to be written back. */
    dueCauses: 0,
  };
  private draining = false;
  private readonly mac: ReceiveMac;
  private readonly ring: DescriptorRing;
  private readonly turn: BusTurn;
  private readonly delays: DelayTimers;

  constructor(private readonly core: Core) {
    core.keep("receiver", this.state);
    this.mac = new ReceiveMac(core);
    this.ring = new DescriptorRing(core, "receive", () => this.drain());
    this.turn = new BusTurn(core, "receive DMA", () => this.drain());
    this.delays = new DelayTimers(core, "RDTR", "RADV", () => this.report(Icr.RXT0));
    core.define(Reg.RCTL, {
      afterWrite: (written, old) => {
        if (!(written & Rctl.EN)) this.ring.forgetFetched();
        if ((written ^ old) & Rctl.LBM_MASK) core.link.update();
        this.drain();
      },
    });
    core.define(Reg.RDTR, {
      afterWrite: (written) => {
        if (!(written & Rdtr.FPD)) return;
        this.delays.stop();
        this.report(Icr.RXT0);
      },
    });
  }

  reset(): void {
    Object.assign(this.state, { storedBytes: 0, dueCauses: 0 });
    this.ring.forget();
    this.turn.reset();
    this.delays.stop();
  }

  obstacle(frame?: Uint8Array): Condition | undefined {
    const { core } = this;
    const refusal = core.absence ?? core.link.receiveObstacle ?? this.switchedOff ?? (frame && this.mac.refusal(frame));
    if (refusal !== undefined && refusal !== "overrun") return refusal;
    // An overrun mostly has a cause of its own, which is the better answer.
    const starved = this.ring.available === 0 ? "no-receive-descriptors" : undefined;
    return this.dmaObstacle ?? starved ?? refusal ?? (core.faults.active.overrun ? "overrun" : undefined);
  }

  /** A frame has come over the link, or round the loop. */
  receive(frame: Uint8Array, damage: FrameDamage | undefined): void {
    const { core } = this;
    if (damage === undefined) core.wakeUp.inspect(frame);
    const condition = core.absence ?? this.switchedOff ?? this.mac.accept(frame, damage, this.ring.available === 0);
    if (condition === undefined) {
      this.drain(core.packetBuffer.receive.frames === 1 ? this.mac.stored : undefined);
      return;
    }
    core.emit?.({ type: "frame-dropped", direction: "receive", frame, condition });
    if (condition === "overrun") core.flowControl.overflowed();
  }

  /** Moves what can be moved. `only` is the FIFO's one frame, if it has just come: a whole array is quicker to copy. */
  drain(only?: Uint8Array): void {
    if (this.draining) return;
    this.draining = true;
    try {
      if (this.state.dueCauses !== 0) this.report(0);
      if (this.step(only)) while (this.step(undefined));
    } finally {
      this.draining = false;
    }
    this.core.flowControl.levelChanged();
  }

  private get switchedOff(): Condition | undefined {
    return this.core.get(Reg.RCTL) & Rctl.EN ? undefined : "receiver-off";
  }

  private get dmaObstacle(): Condition | undefined {
    return this.core.dma.obstacle ?? this.ring.obstacle;
  }

  /** Uses one descriptor. False if there is nothing more to do for now. */
  private step(only: Uint8Array | undefined): boolean {
    const { core, ring, state } = this;
    const fifo = core.packetBuffer.receive;
    if (fifo.usedBytes === 0 && ring.stocked) return false;
    const condition = this.switchedOff ?? this.dmaObstacle ?? (ring.fetch() ? undefined : "no-receive-descriptors");
    if (fifo.usedBytes === 0) return false;
    if (condition !== undefined) {
      core.emit?.({ type: "stall", direction: "receive", condition });
      return false;
    }

    const { at, words } = ring;
    const address = core.dma.address(words[at >> 2], words[(at >> 2) + 1]);
    const { frameBytes } = fifo;
    const sizeBytes = Math.min(Math.max(frameBytes - state.storedBytes, 0), receiveBufferBytes(core.get(Reg.RCTL)));
    if (!this.turn.take(Ring.DESCRIPTOR_BYTES + (address === 0 ? 0 : sizeBytes))) return false;
    ring.begin();
    if (address === 0) {
      ring.bytes[at + RxDesc.STATUS] |= RxStatus.DD; // §3.2.5.2
      this.finishDescriptor();
      return true;
    }

    if (only?.length === sizeBytes) core.dma.write("receive-data", address, only, 0, sizeBytes);
    else fifo.store("receive-data", address, state.storedBytes, sizeBytes);
    const checksum = state.storedBytes === 0 ? fifo.note(Note.PACKET_CHECKSUM) : 0;
    state.storedBytes += sizeBytes;
    const last = state.storedBytes >= frameBytes;
    words[(at + RxDesc.LENGTH) >> 2] = sizeBytes | (checksum << 16);
    words[(at + RxDesc.STATUS) >> 2] = last ? fifo.note(Note.STATUS_ERRORS_SPECIAL) : RxStatus.DD;
    if (last) core.emit?.({ type: "frame-delivered", sizeBytes: frameBytes, index: ring.index });
    this.finishDescriptor();
    if (last) {
      state.storedBytes = 0;
      fifo.shift();
      this.announce(frameBytes);
    }
    return true;
  }

  private finishDescriptor(): void {
    const { core, ring } = this;
    ring.finish();
    if (ring.used >= ring.writeBackThreshold) ring.writeBack(RxDesc.LENGTH, Ring.DESCRIPTOR_BYTES);
    const share = 1 + ((core.get(Reg.RCTL) & Rctl.RDMTS_MASK) >> Rctl.RDMTS_SHIFT);
    if (ring.available === ring.size >> share) core.interrupts.raise(Icr.RXDMT0);
  }

  /** §3.2.7.1, §3.2.7.2, §3.2.8 */
  private announce(frameBytes: number): void {
    const { core, delays } = this;
    const delay = core.get(Reg.RDTR);
    const small = frameBytes <= core.get(Reg.RSRPD);
    if (delay === 0 || (small && core.part.smallPacketEndsDelay)) delays.stop();
    else if (core.part.absoluteReceiveDelay) delays.start(0, delay);
    else delays.start(delay, core.get(Reg.RADV));
    if (small) this.report(Icr.RXT0 | Icr.SRPD);
    else if (delay === 0) this.report(Icr.RXT0);
  }

  /** Writes back all used descriptors, then raises the causes. */
  private report(causes: number): void {
    const { core, ring, state } = this;
    state.dueCauses |= causes;
    if (ring.used > 0) {
      if (core.dma.obstacle !== undefined) return;
      ring.writeBack(RxDesc.LENGTH, Ring.DESCRIPTOR_BYTES);
    }
    const due = state.dueCauses;
    state.dueCauses = 0;
    core.interrupts.raise(due);
  }
}
