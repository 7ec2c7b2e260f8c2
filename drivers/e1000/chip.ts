import type { DmaMemory, Kernel, PciFunction, Registers } from "../kernel.ts";
import { IoWindow, Rctl, Reg, RegisterSpace, Tctl } from "./map/index.ts";
import { type Options, readOptions } from "./options.ts";
import { findPart, type Part } from "./parts.ts";

/** What every read gives when nothing on the bus answers it. */
export const ALL_ONES = 0xffffffff;
export const FOUR_GIB = 2 ** 32;

const POLL_US = 10;
const TIMEOUT_US = 20_000;
/** §3.5.1: checksums are not accurate in longer frames. */
const CHECKSUM_LIMIT_BYTES = 12 * 1024;

export const hex = (value: number, digits = 8): string => `0x${(value >>> 0).toString(16).padStart(digits, "0")}`;

/** The offloads that the part has and the options allow. */
export type Offloads = Pick<
  Options,
  "receiveChecksum" | "transmitChecksum" | "segmentation" | "scatterGather" | "vlan"
>;

/** One controller: which part it is, what is asked of it, and the way to its registers. */
export class Chip {
  readonly part: Part;
  readonly options: Options;
  readonly offloads: Offloads;
  /** With a VLAN tag, without the FCS. */
  readonly maxFrameBytes: number;
  readonly registers: Registers;
  /** The number of the BAR with the I/O window (§13.2.2), or -1 if firmware has not placed one. */
  readonly ioBar: number;

  constructor(
    readonly pci: PciFunction,
    readonly kernel: Kernel,
  ) {
    const part = findPart(pci);
    if (!part) throw this.error(`${hex(pci.vendorId, 4)}:${hex(pci.deviceId, 4)} is not an 8254x`);
    const bar = pci.bars[0];
    if (bar?.kind !== "memory" || bar.address === 0 || bar.sizeBytes < RegisterSpace.SIZE_BYTES) {
      throw this.error("firmware has given BAR0 no 128 KiB of memory space; look for PCI settings in its set-up");
    }
    const options = readOptions(kernel, pci.name);
    if (options.wakeEvents && !part.hasWakeUp) throw this.error(`the ${part.name} has no wake-up; drop e1000.wake`);

    this.part = part;
    this.options = options;
    this.maxFrameBytes = options.mtu + 18;
    const checksums = this.maxFrameBytes <= CHECKSUM_LIMIT_BYTES;
    const transmitChecksum = options.transmitChecksum && checksums;
    this.offloads = {
      receiveChecksum: options.receiveChecksum,
      transmitChecksum,
      segmentation: options.segmentation && transmitChecksum && part.hasSegmentation,
      scatterGather: options.scatterGather && part.has64BitDma, // The caller's memory may lie anywhere.
      vlan: options.vlan && part.hasVlans,
    };
    this.registers = pci.mapBar(0);
    this.ioBar = pci.bars.findIndex((one) => one?.kind === "io" && one.address !== 0);
  }

  read(register: Reg): number {
    return this.registers.read(register);
  }

  /** JavaScript's bit operators give signed results; registers are unsigned. */
  write(register: Reg, value: number): void {
    this.registers.write(register, value >>> 0);
  }

  modify(register: Reg, clear: number, set: number): void {
    this.write(register, (this.read(register) & ~clear) | set);
  }

  writeAddress(low: Reg, high: Reg, address: number): void {
    this.write(low, address);
    this.write(high, address / FOUR_GIB);
  }

  /** §13.2.2. Goes through memory if there is no window. */
  writeThroughIo(register: Reg, value: number): void {
    if (this.ioBar < 0) {
      this.write(register, value);
      return;
    }
    const window = this.pci.mapBar(this.ioBar);
    window.write(IoWindow.IOADDR, register);
    window.write(IoWindow.IODATA, value >>> 0);
  }

  /** Polls until the bits of `mask` are `expected`, and returns the register's value. */
  waitFor(register: Reg, mask: number, expected: number, what: string): number {
    for (let waitedUs = 0; ; waitedUs += POLL_US) {
      const value = this.read(register);
      if (value === ALL_ONES) this.checkPresent();
      if ((value & mask) === expected) return value;
      if (waitedUs >= TIMEOUT_US) {
        throw this.error(`waited ${TIMEOUT_US / 1000} ms for ${what}; the register reads ${hex(value)}`);
      }
      this.kernel.spinUs(POLL_US);
    }
  }

  checkPresent(): void {
    if (this.read(Reg.STATUS) === ALL_ONES) throw this.error("the card does not answer: STATUS reads all ones");
  }

  /** Switches the receiver and the transmitter off. True if either was on. */
  disableUnits(): boolean {
    const receiving = (this.read(Reg.RCTL) & Rctl.EN) !== 0;
    const transmitting = (this.read(Reg.TCTL) & Tctl.EN) !== 0;
    if (receiving) this.write(Reg.RCTL, 0);
    if (transmitting) this.write(Reg.TCTL, 0);
    return receiving || transmitting;
  }

  /** Undefined if the kernel has no such block. */
  allocateDma(sizeBytes: number, alignBytes: number): DmaMemory | undefined {
    let memory: DmaMemory;
    try {
      memory = this.kernel.allocateDma(sizeBytes, alignBytes);
    } catch (error) {
      if (error instanceof RangeError) return undefined;
      throw error;
    }
    if (this.part.has64BitDma || memory.address + sizeBytes <= FOUR_GIB) return memory;
    memory.free();
    throw this.error(`the ${this.part.name} cannot reach DMA memory above 4 GiB`);
  }

  error(message: string): Error {
    return new Error(`e1000 ${this.pci.name}: ${message}`);
  }

  log(message: string): void {
    this.kernel.log(`e1000 ${this.pci.name}: ${message}`);
  }

  /** Logs an error that `error` made, which names the card already, and what follows from it. */
  logError(error: unknown, consequence: string): void {
    this.kernel.log(`${error instanceof Error ? error.message : error}; ${consequence}`);
  }
}
