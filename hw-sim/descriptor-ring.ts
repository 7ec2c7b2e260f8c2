// A ring in the host's memory, and the descriptors of it that are on the chip (§3.2.4 to §3.2.6, §3.4).

import { Dctl, Reg, Ring } from "../drivers/e1000/map/index.ts";
import { fieldOf } from "./bytes.ts";
import type { Core } from "./core.ts";
import type { Condition, Direction, DmaPurpose } from "./events.ts";

/** From RDBAL or TDBAL to the other registers of the same ring. */
export const enum RingRegister {
  BAL = 0,
  BAH = 4,
  LEN = 8,
  HEAD = 0x10,
  TAIL = 0x18,
  DCTL = 0x28,
}

export const RING_REGISTERS = { receive: Reg.RDBAL, transmit: Reg.TDBAL } as const;

/** As many again as can be fetched may wait to be written back. */
const SLOTS = 2 * Ring.ON_CHIP_DESCRIPTORS;

/** From the head on, descriptors are: used and not yet written back; fetched; still in memory, up to the tail. */
export class DescriptorRing {
  readonly bytes = new Uint8Array(SLOTS * Ring.DESCRIPTOR_BYTES);
  /** The same memory as `bytes`. */
  readonly words = new Int32Array(this.bytes.buffer);
  private readonly state = { bytes: this.bytes, headSlot: 0, used: 0, fetched: 0 };
  /** The ring's part of the register file. */
  private readonly registers: Int32Array;
  private readonly purpose: DmaPurpose;

  /** `changed` is called when software has written one of the ring's registers. */
  constructor(
    private readonly core: Core,
    private readonly direction: Direction,
    changed: () => void,
  ) {
    core.keep(`${direction} ring`, this.state);
    const first = RING_REGISTERS[direction];
    this.registers = core.words.subarray(first >> 2);
    this.purpose = `${direction}-descriptor`;
    const moved = (): void => {
      this.forget();
      changed();
    };
    for (const register of [RingRegister.BAL, RingRegister.BAH, RingRegister.LEN, RingRegister.HEAD]) {
      core.define(first + register, { afterWrite: moved });
    }
    core.define(first + RingRegister.TAIL, {
      afterWrite: () => {
        // A tail that moves back takes descriptors away again.
        if (this.available < this.state.fetched) this.state.fetched = this.available;
        changed();
      },
    });
  }

  /** In descriptors. */
  get size(): number {
    return this.register(RingRegister.LEN) >> 4;
  }

  get obstacle(): Condition | undefined {
    const { size } = this;
    if (size === 0) return "ring-unset";
    const inside = this.register(RingRegister.HEAD) < size && this.register(RingRegister.TAIL) < size;
    return inside ? undefined : "pointer-outside-ring";
  }

  /** How many descriptors the controller owns and has not used. */
  get available(): number {
    const owned = this.register(RingRegister.TAIL) - this.register(RingRegister.HEAD);
    return Math.max((owned < 0 ? owned + this.size : owned) - this.state.used, 0);
  }

  /** How many wait to be written back. */
  get used(): number {
    return this.state.used;
  }

  /** The descriptor whose turn it is has been fetched. */
  get holdsNext(): boolean {
    return this.state.fetched > 0;
  }

  /** Its index in the ring. */
  get index(): number {
    return this.indexAt(this.state.used);
  }

  /** Where in `bytes` it is, once it has been fetched. */
  get at(): number {
    return this.slotAt(this.state.used) * Ring.DESCRIPTOR_BYTES;
  }

  /** WTHRESH in descriptors. */
  get writeBackThreshold(): number {
    return Math.min(this.threshold(Dctl.WTHRESH_MASK), Ring.ON_CHIP_DESCRIPTORS);
  }

  forget(): void {
    this.state.used = 0;
    this.state.fetched = 0;
  }

  /** Drops the descriptors that have been fetched and not used. */
  forgetFetched(): void {
    this.state.fetched = 0;
  }

  /** There are enough descriptors on the chip for none to be fetched. */
  get stocked(): boolean {
    const { fetched } = this.state;
    return fetched > 0 && fetched >= this.threshold(Dctl.PTHRESH_MASK);
  }

  /** Fetches as Figure 3-1 says. True if the next descriptor is then on the chip. */
  fetch(): boolean {
    return this.stocked || this.restock();
  }

  private restock(): boolean {
    const { state } = this;
    const inMemory = this.available - state.fetched;
    if (state.fetched > 0 && inMemory < this.threshold(Dctl.HTHRESH_MASK)) return true;
    for (let left = Math.min(inMemory, Ring.ON_CHIP_DESCRIPTORS - state.fetched); left > 0; ) {
      const index = this.indexAt(state.used + state.fetched);
      const slot = this.slotAt(state.used + state.fetched);
      const count = Math.min(left, this.size - index, SLOTS - slot);
      const start = slot * Ring.DESCRIPTOR_BYTES;
      this.core.dma.read(this.purpose, this.addressOf(index), this.bytes, start, start + count * Ring.DESCRIPTOR_BYTES);
      if (this.core.emit)
        for (let step = 0; step < count; step++) this.report("descriptor-fetch", index + step, slot + step);
      state.fetched += count;
      left -= count;
    }
    return state.fetched > 0;
  }

  /** Work starts on the next descriptor. */
  begin(): void {
    if (this.core.emit) this.report("descriptor-use", this.index, this.slotAt(this.state.used));
  }

  /** That work is over. */
  finish(): void {
    this.state.used++;
    this.state.fetched--;
  }

  /** Writes the bytes from `start` to `end` of each used descriptor, and moves the head past them. */
  writeBack(start: number, end: number): void {
    const { core, state } = this;
    while (state.used > 0) {
      const index = this.register(RingRegister.HEAD);
      const at = state.headSlot * Ring.DESCRIPTOR_BYTES;
      if (start < end) {
        core.dma.write(this.purpose, this.addressOf(index) + start, this.bytes, at + start, at + end);
        if (core.emit) this.report("descriptor-write-back", index, state.headSlot);
      }
      this.registers[RingRegister.HEAD >> 2] = this.indexAt(1);
      state.headSlot = this.slotAt(1);
      state.used--;
    }
  }

  private register(register: RingRegister): number {
    return this.registers[register >> 2];
  }

  private threshold(mask: number): number {
    const control = this.register(RingRegister.DCTL);
    if ((control & mask) === 0) return 0;
    return fieldOf(control, mask) * (control & Dctl.GRAN ? 1 : this.core.pci.cacheLineBytes / Ring.DESCRIPTOR_BYTES);
  }

  private indexAt(distance: number): number {
    const index = this.register(RingRegister.HEAD) + distance;
    return index < this.size ? index : index - this.size;
  }

  private slotAt(distance: number): number {
    return (this.state.headSlot + distance) & (SLOTS - 1);
  }

  private addressOf(index: number): number {
    const base = this.core.dma.address(this.register(RingRegister.BAL), this.register(RingRegister.BAH));
    return base + index * Ring.DESCRIPTOR_BYTES;
  }

  private report(type: `descriptor-${"fetch" | "use" | "write-back"}`, index: number, slot: number): void {
    const bytes = this.bytes.subarray(slot * Ring.DESCRIPTOR_BYTES, (slot + 1) * Ring.DESCRIPTOR_BYTES);
    this.core.emit?.({ type, ring: this.direction, index, bytes });
  }
}
