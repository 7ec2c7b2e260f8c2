import type { Bar, PciFunction, Registers } from "../../drivers/kernel.ts";
import { onIrq } from "../interrupts.ts";
import { type AccessSize, currentPlatform } from "../platform.ts";
import { Command, Config, readConfig, writeConfig } from "./config-space.ts";

const { mapDevice, readDevice, writeDevice, readPort, writePort } = currentPlatform();

const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, "0");

/** Lines 0 and 2 are the timer and the cascade; 255 is firmware's "not connected" (PCI 3.0, §6.2.4). */
const isUsableLine = (line: number): boolean => line === 1 || (line >= 3 && line <= 15);

export class BusFunction implements PciFunction {
  readonly name: string;
  readonly functionNumber: number;
  readonly vendorId: number;
  readonly deviceId: number;
  readonly #id: number;
  readonly #windows: Registers[] = [];
  #bars: (Bar | undefined)[] | undefined;

  constructor(id: number, vendorAndDevice: number) {
    this.#id = id;
    this.functionNumber = id & 7;
    this.name = `${hex(id >> 8, 2)}:${hex((id >> 3) & 31, 2)}.${id & 7}`;
    this.vendorId = vendorAndDevice & 0xffff;
    this.deviceId = vendorAndDevice >>> 16;
  }

  /** The base class (Appendix D): 2 is a network controller, 6 a bridge. */
  get baseClass(): number {
    return this.readConfig(Config.RevisionAndClass, 4) >>> 24;
  }

  /** Sized on first use, since sizing stops a device from decoding, and firmware may still be using the others. */
  get bars(): readonly (Bar | undefined)[] {
    this.#bars ??= this.#sizeBars();
    return this.#bars;
  }

  readConfig(offset: number, sizeBytes: AccessSize): number {
    return readConfig(this.#id, offset, sizeBytes);
  }

  writeConfig(offset: number, sizeBytes: AccessSize, value: number): void {
    writeConfig(this.#id, offset, sizeBytes, value);
  }

  mapBar(barNumber: number): Registers {
    const bar = this.bars[barNumber];
    if (!bar) throw new RangeError(`PCI ${this.name} has no BAR ${barNumber}`);
    if (bar.address === 0) throw new Error(`firmware gave BAR ${barNumber} of PCI ${this.name} no address`);
    this.#windows[barNumber] ??= bar.kind === "io" ? ioWindow(bar) : memoryWindow(bar);
    return this.#windows[barNumber];
  }

  onInterrupt(handler: () => void): () => void {
    const line = this.readConfig(Config.InterruptLine, 1);
    if (!isUsableLine(line)) {
      throw new Error(`firmware routed PCI ${this.name} to no usable interrupt line (it says ${line})`);
    }
    this.setInterruptDisable(false);
    return onIrq(line, handler);
  }

  setInterruptDisable(disable: boolean): void {
    const command = this.readConfig(Config.Command, 2);
    const wanted = disable ? command | Command.InterruptDisable : command & ~Command.InterruptDisable;
    if (wanted !== command) this.writeConfig(Config.Command, 2, wanted);
  }

  toString(): string {
    return `${this.name} [${hex(this.vendorId, 4)}:${hex(this.deviceId, 4)}]`;
  }

  /** §6.2.5.1, with decoding off so that the all-ones address never claims a cycle. */
  #sizeBars(): (Bar | undefined)[] {
    const count = [6, 2][this.readConfig(Config.HeaderType, 1) & 0x7f] ?? 0;
    const bars = new Array<Bar | undefined>(count).fill(undefined);
    const command = this.readConfig(Config.Command, 2);
    this.writeConfig(Config.Command, 2, command & ~(Command.IoSpace | Command.MemorySpace));
    for (let number = 0; number < count; number++) {
      const low = this.#probe(number);
      const isIo = (low.value & 1) !== 0;
      const is64Bit = (low.value & 7) === 4 && number + 1 < count;
      const high = is64Bit ? this.#probe(number + 1) : { value: 0, writable: 0 };
      const addressBits = isIo ? ~0x3 : ~0xf;
      const sizeBytes = lowestBit(low.writable & addressBits) || lowestBit(high.writable) * 2 ** 32;
      const address = high.value * 2 ** 32 + ((low.value & addressBits) >>> 0);
      if (sizeBytes > 0) bars[number] = { kind: isIo ? "io" : "memory", address, sizeBytes };
      if (is64Bit) number++;
    }
    this.writeConfig(Config.Command, 2, command);
    return bars;
  }

  #probe(barNumber: number): { value: number; writable: number } {
    const offset = Config.Bar0 + 4 * barNumber;
    const value = this.readConfig(offset, 4);
    this.writeConfig(offset, 4, 0xffff_ffff);
    const writable = this.readConfig(offset, 4);
    this.writeConfig(offset, 4, value);
    return { value, writable };
  }
}

const lowestBit = (bits: number): number => (bits & -bits) >>> 0;

/** Bound rather than wrapped: a register access is then one call into the platform. */
function memoryWindow(bar: Bar): Registers {
  const handle = mapDevice(bar.address, bar.sizeBytes);
  return { read: readDevice.bind(undefined, handle), write: writeDevice.bind(undefined, handle) };
}

function ioWindow(bar: Bar): Registers {
  const port = (offset: number): number => {
    if (offset >= 0 && offset < bar.sizeBytes && offset % 4 === 0) return bar.address + offset;
    throw new RangeError(`offset ${offset} is not a register of an I/O window of ${bar.sizeBytes} bytes`);
  };
  return { read: (offset) => readPort(port(offset), 4), write: (offset, value) => writePort(port(offset), 4, value) };
}
