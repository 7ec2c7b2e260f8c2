// Rules that hold for both rings: their registers, and who owns which descriptor (§3.2.6, §3.4).

import { PciCommand, PciConfig, Rctl, Reg, Ring, TxCmd, TxDesc, TxStatus } from "../../drivers/e1000/map/index.ts";
import { hex, sameBytes } from "../bytes.ts";
import { RING_REGISTERS, RingRegister } from "../descriptor-ring.ts";
import type { Direction } from "../events.ts";
import { type Descriptor, type DescriptorRules, descriptorOf, showDescriptor } from "./descriptors.ts";
import type { RuleName } from "./rules/index.ts";
import { CONTROL_REGISTERS, type Scene } from "./scene.ts";

const LENGTH_MASK = 0xfff80;
/** This many writes of the tail in a row, each after a read of the head or tail, are a habit. */
const HABIT = 16;

/** The sections of the registers that each rule is about, for the transmit ring. The rule's own is for receiving. */
const TRANSMIT_SECTIONS: Partial<Record<RuleName, string>> = {
  "ring-misaligned": "13.4.36",
  "ring-address": "13.4.36",
  "ring-length": "13.4.38",
  "ring-changed-while-enabled": "13.4.39",
  "pointer-outside-ring": "3.4",
  "enabled-without-ring": "14.5",
};

export class RingWatch {
  private readonly base: number;
  /** The descriptors that the card owns and has not started on, by index. */
  private readonly owned = new Map<number, Descriptor>();
  private pointerRead = false;
  private readsInARow = 0;

  constructor(
    private readonly scene: Scene,
    private readonly direction: Direction,
    private readonly rules: DescriptorRules,
  ) {
    this.base = RING_REGISTERS[direction];
  }

  forget(): void {
    this.owned.clear();
    this.rules.forget();
  }

  read(offset: number): void {
    if (offset === this.base + RingRegister.HEAD || offset === this.base + RingRegister.TAIL) this.pointerRead = true;
  }

  write(offset: number, value: number): void {
    const { scene, direction } = this;
    const register = offset - this.base;
    if (offset === CONTROL_REGISTERS[direction]) {
      // RCTL.EN and TCTL.EN are the same bit.
      if (!(value & Rctl.EN)) this.forget();
      else if (!scene.enabled(direction))
        this.handOver(scene.show(offset, value), this.peek(RingRegister.HEAD), this.peek(RingRegister.TAIL), value);
    } else if (register === RingRegister.TAIL) {
      if (scene.enabled(direction)) this.moveTail(value & 0xffff);
    } else if (register >= RingRegister.BAL && register <= RingRegister.HEAD) {
      const what = scene.show(offset, value);
      if (register === RingRegister.BAL && value % Ring.BASE_ALIGN_BYTES)
        this.report("ring-misaligned", `${what} is no multiple of 16`);
      if (register === RingRegister.LEN && value & ~LENGTH_MASK)
        this.report("ring-length", `${what} is no multiple of 128 below 1 MiB`);
      if (register === RingRegister.BAH && value !== 0 && !scene.card.part.dma64)
        this.report("address-above-4gib", what);
      if (scene.enabled(direction))
        this.report("ring-changed-while-enabled", `${what} while the ${direction} unit is enabled`);
      this.forget();
    }
  }

  /** The card starts on a descriptor, which must still be what it was. */
  use(index: number): void {
    const { scene, direction } = this;
    const given = this.owned.get(index);
    if (given === undefined) return;
    this.owned.delete(index);
    const now = this.fetch(index);
    const register = this.base + RingRegister.TAIL;
    if (now && !sameBytes(now.bytes, given.bytes)) {
      const message = `${showDescriptor(direction, now)} has changed since the tail passed it`;
      scene.report("descriptor-changed-while-owned", direction, message, {
        register,
        section: direction === "receive" ? "3.2.6" : undefined,
      });
    }
    this.rules.used(given);
  }

  private peek(register: RingRegister): number {
    return this.scene.card.peek(this.base + register);
  }

  private get size(): number {
    return this.peek(RingRegister.LEN) / Ring.DESCRIPTOR_BYTES;
  }

  private get address(): number {
    return this.peek(RingRegister.BAL) + (this.scene.card.part.dma64 ? this.peek(RingRegister.BAH) * 2 ** 32 : 0);
  }

  private get busMaster(): boolean {
    return (this.scene.card.peekConfig(PciConfig.COMMAND, 2) & PciCommand.BUS_MASTER) !== 0;
  }

  private report(rule: RuleName, message: string): void {
    this.scene.report(rule, this.direction, message, {
      section: this.direction === "transmit" ? TRANSMIT_SECTIONS[rule] : undefined,
    });
  }

  private fetch(index: number): Descriptor | undefined {
    const bytes = new Uint8Array(Ring.DESCRIPTOR_BYTES);
    return this.scene.card.peekMemory(this.address + index * Ring.DESCRIPTOR_BYTES, bytes)
      ? descriptorOf(index, bytes)
      : undefined;
  }

  private moveTail(tail: number): void {
    const { scene, size, direction } = this;
    const head = this.peek(RingRegister.HEAD);
    const old = this.peek(RingRegister.TAIL);
    const what = `${direction === "receive" ? "RDT" : "TDT"} = ${tail}`;
    this.readsInARow = this.pointerRead ? this.readsInARow + 1 : 0;
    this.pointerRead = false;
    if (this.readsInARow === HABIT)
      this.report(
        "pointers-read-per-frame",
        `${what} is the ${HABIT}th in a row that follows a read of the head or tail`,
      );

    const inside = tail < size && old < size && head < size;
    if (inside && (tail - head + size) % size < (old - head + size) % size) {
      // Without bus mastering nothing is under way, and software may take its buffers back.
      if (this.busMaster) this.report("tail-passed-head", `${what}, from ${old}, with the head at ${head} of ${size}`);
      this.forget();
    } else if (inside && tail === old) {
      const next = direction === "transmit" && tail === head ? this.fetch(tail) : undefined;
      const ready = next?.address && next.bytes[TxDesc.CMD] & TxCmd.EOP && !(next.bytes[TxDesc.STA] & TxStatus.DD);
      if (ready) this.report("tail-not-advanced", `${what} as before, though descriptor ${tail} is filled in`);
    } else {
      this.handOver(what, old < size ? old : head, tail, scene.card.peek(CONTROL_REGISTERS[direction]));
    }
  }

  /** The descriptors from `first` up to `tail` become the card's, by the write that `what` describes. */
  private handOver(what: string, first: number, tail: number, control: number): void {
    const { scene, size, direction } = this;
    const show = (register: RingRegister): string => scene.show(this.base + register);
    if (size === 0) {
      this.report(first === tail ? "enabled-without-ring" : "ring-length", `${what} with ${show(RingRegister.LEN)}`);
      return;
    }
    if (!this.busMaster)
      this.report(
        "bus-master-off",
        `${what} with the PCI command register at ${hex(scene.card.peekConfig(PciConfig.COMMAND, 2), 4)}`,
      );
    if (scene.neverWritten(this.base + RingRegister.BAL)) {
      this.report("ring-address", `${what}, but ${scene.name(this.base)} has never been written`);
      return;
    }
    if (scene.neverWritten(this.base + RingRegister.BAH) && scene.card.part.dma64) {
      this.report(
        "ring-high-half-unset",
        `${what}, but ${scene.name(this.base + RingRegister.BAH)} has never been written`,
      );
    }
    if (tail >= size || this.peek(RingRegister.HEAD) >= size) {
      this.report(
        "pointer-outside-ring",
        `${what} makes head ${this.peek(RingRegister.HEAD)} and tail ${tail}, in a ring of ${size}`,
      );
      return;
    }
    const batch: Descriptor[] = [];
    for (let index = first; index !== tail; index = (index + 1) % size) {
      const descriptor = this.fetch(index);
      if (descriptor === undefined) {
        this.report(
          "ring-address",
          `${what}, but there is no memory for ${direction} descriptor ${index} of the ring at ${hex(this.address, 8)}`,
        );
        return;
      }
      this.owned.set(index, descriptor);
      batch.push(descriptor);
    }
    if (batch.length > 0) this.rules.handedOver(batch, control);
  }
}

export const TAIL_REGISTERS = { receive: Reg.RDT, transmit: Reg.TDT } as const;

/** Checks that a buffer is in memory, from end to end. */
export function checkBuffer(scene: Scene, direction: Direction, descriptor: Descriptor, sizeBytes: number): boolean {
  const { card } = scene;
  const { address } = descriptor;
  const probe = new Uint8Array(1);
  let rule: RuleName = "buffer-address";
  let remark: string;
  if (address >= 2 ** 32 && !card.part.dma64) [rule, remark] = ["address-above-4gib", "points above 4 GiB"];
  else if (!card.peekMemory(address, probe)) remark = "points at no memory";
  else if (!card.peekMemory(address + sizeBytes - 1, probe))
    remark = `points at less than the ${sizeBytes} bytes that the card may use`;
  else return true;
  scene.report(rule, direction, `${showDescriptor(direction, descriptor)} ${remark}`, {
    section: direction === "receive" && rule === "buffer-address" ? "3.2.2" : undefined,
  });
  return false;
}
