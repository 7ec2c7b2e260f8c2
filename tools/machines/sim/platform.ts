import type { LocalClock } from "../../../hw-sim/board/local-clock.ts";
import { allOnes, CONFIG_ADDRESS_PORT, CONFIG_DATA_PORT, type PciBus } from "../../../hw-sim/board/pci-bus.ts";
import type { Platform, RejectionTracker } from "../../../kernel/platform.ts";
import { type Primitives, portablePrimitives } from "../../../net/primitives.ts";
import { Arguments, UINT32_MAX } from "./arguments.ts";
import type { GuestMemory } from "./memory.ts";
import type { GuestGlobals } from "./realm.ts";

/**
 * Guest code takes no virtual time, except here. Each way of watching the world costs a little, so that a loop which
 * polls a register or the time comes to an end.
 */
const enum CostNs {
  CLOCK_READ = 25,
  BUS_READ = 500,
  BUS_WRITE = 100,
}

const LONGEST_SPIN_US = 10_000;
const TIMER_LINE = 0;
const CASCADE_LINE = 2;
const MOST_MAPPINGS = 64;

/** What the platform's calls act on. */
export interface Hardware {
  readonly globals: GuestGlobals;
  readonly commandLine: string;
  readonly assets: Uint8Array;
  readonly clock: LocalClock;
  readonly bootNs: number;
  readonly bus: PciBus;
  readonly memory: GuestMemory;
  readonly memoryBytes: number;
  /** False if the loop has been handed over before. */
  run(turn: (irqLines: number) => number, onRejection: RejectionTracker): boolean;
  unmask(line: number): void;
  exit(status: number): never;
  /** Throws, to unwind guest code, if the machine has ended. */
  checkPower(): void;
  print(bytes: Uint8Array): void;
  readConsole(): number;
  fillRandom(bytes: Uint8Array): boolean;
}

/** kernel/platform.ts, on Node. */
export function createPlatform(hardware: Hardware): Platform {
  const check = new Arguments(hardware.globals);
  return {
    ...processorCalls(hardware, check),
    ...busCalls(hardware, check),
    ...dmaCalls(hardware, check),
    ...byteCalls(check),
  };
}

type BusCalls = Pick<Platform, "readPort" | "writePort" | "mapDevice" | "readDevice" | "writeDevice">;
type DmaCalls = Pick<Platform, "allocateDma" | "freeDma" | "pinDma" | "unpinDma" | "memoryUsage">;
type ProcessorCalls = Omit<Platform, keyof BusCalls | keyof DmaCalls | keyof Primitives>;

function processorCalls(hardware: Hardware, check: Arguments): ProcessorCalls {
  const { clock } = hardware;
  return {
    commandLine: hardware.commandLine,
    assets: new hardware.globals.Uint8Array(hardware.assets).buffer,
    run(turn, onRejection) {
      check.typed(turn, "turn", "function");
      check.typed(onRejection, "onRejection", "function");
      if (!hardware.run(turn, onRejection)) throw check.outOfRange("the event loop is already running");
    },
    unmaskIrq(line) {
      check.integer(line, "line", 0, 15);
      if (line === TIMER_LINE || line === CASCADE_LINE) throw check.outOfRange(`line ${line} is the platform's own`);
      hardware.unmask(line);
    },
    exit(status) {
      check.integer(status, "status", 0, 255);
      return hardware.exit(status);
    },
    nowMs() {
      hardware.checkPower();
      clock.spend(CostNs.CLOCK_READ);
      return (clock.nowNs() - hardware.bootNs) / 1e6;
    },
    spinUs(durationUs) {
      check.number(durationUs, "durationUs", 0, LONGEST_SPIN_US);
      hardware.checkPower();
      clock.spend(Math.ceil(durationUs * 1000));
    },
    writeConsole(data) {
      if (typeof data !== "string") check.bytes(data, "data");
      hardware.checkPower();
      hardware.print(typeof data === "string" ? new TextEncoder().encode(data) : new Uint8Array(data));
    },
    readConsole: hardware.readConsole,
    fillRandom(bytes) {
      check.bytes(bytes, "bytes");
      return hardware.fillRandom(bytes);
    },
  };
}

function busCalls({ bus, clock, checkPower }: Hardware, check: Arguments): BusCalls {
  const mappings: { address: number; sizeBytes: number }[] = [];
  let configAddress = 0;

  function access(costNs: number): void {
    checkPower();
    clock.spend(costNs);
  }

  function deviceAddress(handle: number, offset: number): number {
    check.integer(handle, "handle", 0, mappings.length - 1);
    const { address, sizeBytes } = mappings[handle];
    check.integer(offset, "offset", 0, sizeBytes - 4);
    if (offset & 3) throw check.outOfRange(`offset must be a multiple of 4, not ${offset}`);
    return address + offset;
  }

  return {
    readPort(port, sizeBytes) {
      check.integer(port, "port", 0, 0xffff);
      check.accessSize(sizeBytes);
      access(CostNs.BUS_READ);
      if (port === CONFIG_ADDRESS_PORT && sizeBytes === 4) return configAddress;
      const isConfig = (port & ~3) === CONFIG_DATA_PORT;
      const value = isConfig ? bus.readConfig(configAddress, port & 3, sizeBytes) : bus.readIo(port, sizeBytes);
      return value ?? allOnes(sizeBytes);
    },
    writePort(port, sizeBytes, value) {
      check.integer(port, "port", 0, 0xffff);
      check.accessSize(sizeBytes);
      check.word(value, "value");
      access(CostNs.BUS_WRITE);
      const written = (value & allOnes(sizeBytes)) >>> 0;
      if (port === CONFIG_ADDRESS_PORT && sizeBytes === 4) configAddress = written;
      else if ((port & ~3) === CONFIG_DATA_PORT) bus.writeConfig(configAddress, port & 3, sizeBytes, written);
      else bus.writeIo(port, sizeBytes, written);
    },
    mapDevice(address, sizeBytes) {
      check.integer(address, "physicalAddress", 0, Number.MAX_SAFE_INTEGER);
      check.integer(sizeBytes, "sizeBytes", 4, UINT32_MAX);
      if (address % 4) throw check.outOfRange(`physicalAddress must be a multiple of 4, not ${address}`);
      const known = mappings.findIndex((other) => other.address === address && other.sizeBytes === sizeBytes);
      if (known >= 0) return known;
      if (mappings.length === MOST_MAPPINGS) throw check.outOfRange("no room to map more device memory");
      return mappings.push({ address, sizeBytes }) - 1;
    },
    readDevice(handle, offset) {
      const address = deviceAddress(handle, offset);
      access(CostNs.BUS_READ);
      return bus.readMemory(address, 4) ?? UINT32_MAX;
    },
    writeDevice(handle, offset, value) {
      const address = deviceAddress(handle, offset);
      check.word(value, "value");
      access(CostNs.BUS_WRITE);
      bus.writeMemory(address, 4, value >>> 0);
    },
  };
}

function dmaCalls({ globals, memory, memoryBytes }: Hardware, check: Arguments): DmaCalls {
  return {
    allocateDma(sizeBytes, alignBytes) {
      check.integer(sizeBytes, "sizeBytes", 1, UINT32_MAX);
      check.integer(alignBytes, "alignBytes", 1, UINT32_MAX);
      if (alignBytes & (alignBytes - 1)) throw check.outOfRange(`alignBytes must be a power of two, not ${alignBytes}`);
      if (memory.allocatedBytes + sizeBytes <= memoryBytes && alignBytes < memoryBytes) {
        const buffer = new globals.ArrayBuffer(sizeBytes);
        const address = memory.map(new Uint8Array(buffer), alignBytes, "allocated");
        if (address !== undefined) return { buffer, address };
      }
      throw check.outOfRange(`no memory for ${sizeBytes} bytes of DMA`);
    },
    freeDma(address) {
      check.integer(address, "address", 0, Number.MAX_SAFE_INTEGER);
      if (!memory.unmap(address, "allocated")) throw check.outOfRange("address is not one that allocateDma gave");
    },
    pinDma(bytes) {
      check.bytes(bytes, "bytes");
      const address = memory.map(bytes, 1, "pinned");
      if (address === undefined) throw check.outOfRange("too much memory is pinned");
      return address;
    },
    unpinDma(address) {
      check.integer(address, "address", 0, Number.MAX_SAFE_INTEGER);
      if (!memory.unmap(address, "pinned")) throw check.outOfRange("address is not one that pinDma gave");
    },
    // The guest's objects are on the host's heap, where they cannot be told apart.
    memoryUsage: () => ({ totalBytes: memoryBytes, usedBytes: memory.allocatedBytes }),
  };
}

function byteCalls(check: Arguments): Primitives {
  const { onesComplementSum, copy, sameBits, decode, encode } = portablePrimitives;
  return {
    onesComplementSum(bytes, start, end, initial) {
      check.range(bytes, "bytes", start, end);
      check.integer(initial, "initial", 0, UINT32_MAX);
      return onesComplementSum(bytes, start, end, initial);
    },
    copy(source, start, end, target, targetStart) {
      check.range(source, "source", start, end);
      check.bytes(target, "target");
      check.integer(targetStart, "targetStart", 0, target.length - (end - start));
      copy(source, start, end, target, targetStart);
    },
    sameBits(bytes, start, end, pattern, mask) {
      check.range(bytes, "bytes", start, end);
      check.range(pattern, "pattern", 0, end - start);
      check.range(mask, "mask", 0, end - start);
      return sameBits(bytes, start, end, pattern, mask);
    },
    decode(bytes, start, end, latin1) {
      check.range(bytes, "bytes", start, end);
      check.typed(latin1, "latin1", "boolean");
      return decode(bytes, start, end, latin1);
    },
    encode(text, target, start, latin1) {
      check.typed(text, "text", "string");
      if (target !== null) check.bytes(target, "target");
      check.integer(start, "start", 0, target?.length ?? UINT32_MAX);
      check.typed(latin1, "latin1", "boolean");
      return encode(text, target, start, latin1);
    },
  };
}
