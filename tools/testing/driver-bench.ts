// Just enough of a computer to run a driver against a device model: memory, a PCI bus and an event loop, on virtual time.

import type { Bar, DmaMemory, Kernel, PciFunction, Registers } from "../../drivers/kernel.ts";
import { copyBytes } from "../../hw-sim/board/copy.ts";
import { type Bus, type PciTarget, VirtualClock } from "../../hw-sim/index.ts";

/** What a `DriverBench` is made with. */
export interface BenchOptions {
  /** The boot command line's `name=value` pairs. */
  options?: Readonly<Record<string, string>>;
  /** Where DMA memory starts. Default 16 MiB; it may be above 4 GiB. */
  memoryAddress?: number;
  /** How much `allocateDma` hands out at a time. Default: no limit. */
  memoryBytes?: number;
  clock?: VirtualClock;
}

/** Where a device goes on the bench's bus. */
export interface SlotOptions {
  /** Default 11. Slots may share a line. */
  interruptLine?: number;
  functionNumber?: number;
}

/** A driver's access to a register. A read is reported after it has happened, a write before. */
export interface RegisterAccess {
  readonly kind: "read" | "write";
  readonly bar: number;
  readonly offset: number;
  readonly value: number;
}

/** A device on the bench's bus. */
export interface Slot<Device extends PciTarget> {
  readonly device: Device;
  /** What to hand to `Driver.start`. */
  readonly pci: PciFunction;
  onAccess?: (access: RegisterAccess) => void;
}

interface Region {
  readonly address: number;
  readonly bytes: Uint8Array;
}

interface InterruptLine {
  asserted: number;
  queued: boolean;
  handlers: readonly (() => void)[];
}

const Config = { BAR0: 0x10, INTERRUPT_LINE: 0x3c };
const ALL_ONES = 0xffffffff;
const PAGE_BYTES = 4096;
/** A line that stays asserted interrupts again after this long, so that time moves on through a storm. */
const REASSERT_NS = 1000;
/** How far `run` follows a chain of promises that a `sleep` has set going before it lets time move. */
const PROMISE_STEPS = 64;

/** Implements `Kernel`, and plays firmware for the devices plugged into it. Time moves only in `run` and `settle`. */
export class DriverBench implements Kernel {
  readonly clock: VirtualClock;
  /** What the driver has logged. */
  readonly lines: string[] = [];
  /** DMA that hit no allocated or pinned memory. Each was a master abort. */
  strayTransfers = 0;

  private readonly options: Map<string, string>;
  private readonly regions = new Map<number, Region>();
  private recent: Region = { address: 0, bytes: new Uint8Array(0) };
  private nextAddress: number;
  private freeBytes: number;
  private nextMemoryBar = 0xe000_0000;
  private nextIoBar = 0xc000;
  private slots = 0;
  private readonly interruptLines = new Map<number, InterruptLine>();
  /** The kernel's callbacks. The clock only queues them, so none runs inside `spinUs` or a register access. */
  private readonly ready: (() => void)[] = [];
  private wokeSleeper = false;

  constructor({ options = {}, memoryAddress = 2 ** 24, memoryBytes = Infinity, clock }: BenchOptions = {}) {
    this.clock = clock ?? new VirtualClock();
    this.options = new Map(Object.entries(options));
    this.nextAddress = memoryAddress;
    this.freeBytes = memoryBytes;
  }

  /** Blocks that are allocated or pinned now. */
  get liveBlocks(): number {
    return this.regions.size;
  }

  /** Plugs in the device that `create` makes, and assigns its BARs and interrupt line. Decoding is left off. */
  plug<Device extends PciTarget>(create: (bus: Bus) => Device, options: SlotOptions = {}): Slot<Device> {
    const { interruptLine = 11, functionNumber = 0 } = options;
    const line = this.line(interruptLine);
    const device = create({
      read: (address, target, start, end) => {
        const region = this.find(address, end - start);
        const at = region ? address - region.address : 0;
        if (region) copyBytes(region.bytes, at, at + end - start, target, start);
        return region !== undefined;
      },
      write: (address, source, start, end) => {
        const region = this.find(address, end - start);
        if (region) copyBytes(source, start, end, region.bytes, address - region.address);
        return region !== undefined;
      },
      setInterrupt: (asserted) => {
        line.asserted += asserted ? 1 : -1;
        if (asserted) this.dispatch(line);
      },
    });
    device.writeConfig(Config.INTERRUPT_LINE, 1, interruptLine);
    const bars = this.assignBars(device);
    const slot: Slot<Device> = {
      device,
      pci: {
        name: `00:${(3 + this.slots++).toString(16).padStart(2, "0")}.${functionNumber}`,
        functionNumber,
        vendorId: device.readConfig(0, 2),
        deviceId: device.readConfig(2, 2),
        bars,
        readConfig: (offset, sizeBytes) => device.readConfig(offset, sizeBytes),
        writeConfig: (offset, sizeBytes, value) => device.writeConfig(offset, sizeBytes, value),
        mapBar: (barNumber) => mapBar(slot, barNumber),
        onInterrupt: (handler) => {
          line.handlers = [...line.handlers, handler];
          if (line.asserted > 0) this.dispatch(line);
          return () => {
            line.handlers = line.handlers.filter((other) => other !== handler);
          };
        },
      },
    };
    return slot;
  }

  /** Calls the handlers on a line once, though no device asked. */
  raiseSpuriousInterrupt(interruptLine = 11): void {
    this.dispatch(this.line(interruptLine));
  }

  /** Lets `durationMs` pass, or less if `done` says so. With no arguments, runs only what is due now. */
  async run(durationMs = 0, done?: () => boolean): Promise<void> {
    const endNs = this.clock.nowNs() + durationMs * 1e6;
    this.wokeSleeper = true;
    for (;;) {
      if (this.wokeSleeper) {
        this.wokeSleeper = false;
        for (let step = 0; step < PROMISE_STEPS; step++) await undefined;
      }
      if (done?.()) return;
      const callback = this.ready.shift();
      if (callback) callback();
      else if (this.clock.nextEventNs() <= endNs) this.clock.runNext();
      else break;
    }
    this.clock.advanceTo(endNs);
  }

  /** Lets time pass until `promise` settles, and gives its result. */
  async settle<T>(promise: Promise<T>, timeoutMs = 60_000): Promise<T> {
    let settled = false;
    const note = (): void => {
      settled = true;
    };
    promise.then(note, note);
    await this.run(timeoutMs, () => settled);
    if (!settled) throw new Error(`still waiting after ${timeoutMs} ms of virtual time`);
    return promise;
  }

  allocateDma(sizeBytes: number, alignBytes: number): DmaMemory {
    if (sizeBytes > this.freeBytes) throw new RangeError(`no ${sizeBytes} bytes of DMA memory are left`);
    this.freeBytes -= sizeBytes;
    const buffer = new ArrayBuffer(sizeBytes);
    const address = this.place(new Uint8Array(buffer), alignBytes);
    const free = (): void => {
      this.unpinDma(address);
      this.freeBytes += sizeBytes;
    };
    return { buffer, address, free };
  }

  pinDma(bytes: Uint8Array): number {
    return this.place(bytes, 1);
  }

  unpinDma(address: number): void {
    if (!this.regions.delete(address)) throw new RangeError(`no block starts at 0x${address.toString(16)}`);
    if (this.recent.address === address) this.recent = { address: 0, bytes: new Uint8Array(0) };
  }

  nowMs(): number {
    return this.clock.nowNs() / 1e6;
  }

  spinUs(durationUs: number): void {
    this.clock.advance(durationUs * 1000);
  }

  sleep(durationMs: number): Promise<void> {
    return new Promise((resolve) => {
      this.after(durationMs * 1e6, () => {
        this.wokeSleeper = true;
        resolve();
      });
    });
  }

  every(periodMs: number, callback: () => void): () => void {
    const tick = (): void => {
      cancel = this.after(periodMs * 1e6, tick);
      this.wokeSleeper = true; // The callback may start asynchronous work.
      callback();
    };
    let cancel = this.after(periodMs * 1e6, tick);
    return () => cancel();
  }

  defer(callback: () => void): void {
    this.ready.push(callback);
  }

  option(name: string): string | undefined {
    return this.options.get(name);
  }

  log(message: string): void {
    this.lines.push(message);
  }

  private after(delayNs: number, callback: () => void): () => void {
    let cancelled = false;
    const event = this.clock.schedule(delayNs, () => this.defer(() => cancelled || callback()));
    return () => {
      cancelled = true;
      event.cancel();
    };
  }

  /** An address is never used twice, and a gap follows each block, so that stale and overlong DMA both show. */
  private place(bytes: Uint8Array, alignBytes: number): number {
    const address = Math.ceil(this.nextAddress / alignBytes) * alignBytes;
    this.nextAddress = address + bytes.length + PAGE_BYTES;
    this.regions.set(address, { address, bytes });
    return address;
  }

  private find(address: number, sizeBytes: number): Region | undefined {
    const { recent } = this;
    if (address >= recent.address && address + sizeBytes <= recent.address + recent.bytes.length) return recent;
    for (const region of this.regions.values()) {
      if (address < region.address || address + sizeBytes > region.address + region.bytes.length) continue;
      this.recent = region;
      return region;
    }
    this.strayTransfers++;
    return undefined;
  }

  private line(number: number): InterruptLine {
    const line = this.interruptLines.get(number) ?? { asserted: 0, queued: false, handlers: [] };
    this.interruptLines.set(number, line);
    return line;
  }

  private dispatch(line: InterruptLine): void {
    if (line.queued) return;
    line.queued = true;
    this.defer(() => {
      try {
        for (const handler of line.handlers) handler();
      } finally {
        line.queued = false;
        if (line.asserted > 0 && line.handlers.length > 0) {
          this.after(REASSERT_NS, () => line.asserted > 0 && this.dispatch(line));
        }
      }
    });
  }

  /** Sizes each BAR by writing ones to it (PCI 2.3, §6.2.5.1). */
  private assignBars(device: PciTarget): (Bar | undefined)[] {
    const bars = new Array<Bar | undefined>(6).fill(undefined);
    for (let number = 0; number < bars.length; number++) {
      const offset = Config.BAR0 + 4 * number;
      device.writeConfig(offset, 4, ALL_ONES);
      const probe = device.readConfig(offset, 4);
      const kind = probe & 1 ? "io" : "memory";
      const addressBits = probe & (kind === "io" ? ~0x3 : ~0xf);
      if (addressBits === 0) continue;
      const sizeBytes = addressBits & -addressBits;
      const address = Math.ceil((kind === "io" ? this.nextIoBar : this.nextMemoryBar) / sizeBytes) * sizeBytes;
      if (kind === "io") this.nextIoBar = address + sizeBytes;
      else this.nextMemoryBar = address + sizeBytes;
      device.writeConfig(offset, 4, address);
      bars[number] = { kind, address, sizeBytes };
      if (kind === "memory" && probe & 0x4) device.writeConfig(Config.BAR0 + 4 * ++number, 4, 0);
    }
    return bars;
  }
}

function mapBar(slot: Slot<PciTarget>, barNumber: number): Registers {
  const { device } = slot;
  const bar = slot.pci.bars[barNumber];
  if (!bar) throw new RangeError(`${slot.pci.name} has no BAR${barNumber}`);
  const io = bar.kind === "io";
  const locate = (offset: number): number => {
    if (offset % 4 === 0 && offset >= 0 && offset < bar.sizeBytes) return bar.address + offset;
    throw new RangeError(`offset ${offset} is not a 32-bit register of BAR${barNumber}`);
  };
  return {
    read(offset) {
      const value = (io ? device.readIo(locate(offset), 4) : device.readMemory(locate(offset), 4)) ?? ALL_ONES;
      slot.onAccess?.({ kind: "read", bar: barNumber, offset, value });
      return value;
    },
    write(offset, value) {
      slot.onAccess?.({ kind: "write", bar: barNumber, offset, value });
      if (io) device.writeIo(locate(offset), 4, value >>> 0);
      else device.writeMemory(locate(offset), 4, value >>> 0);
    },
  };
}
