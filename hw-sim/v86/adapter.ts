/**
 * The one file that reaches into v86. It is written against version 0.5.462, whose public API has no way to add a PCI
 * device, and it changes one emulator's objects only, never a prototype.
 */
import { copyBytes } from "../board/copy.ts";
import { allOnes, CONFIG_DATA_PORT, type PciBus } from "../board/pci-bus.ts";
import type { AccessSize } from "../host.ts";
import type { CpuView } from "./stack-walk.ts";

type Read = (address: number) => number;
type Write = (address: number, value: number) => void;
type WideWrite = (address: number, ...words: number[]) => void;
type Bits = 8 | 16 | 32;

/** v86's views of its WebAssembly memory are proxies that make a new typed array for each access. */
interface SlowView {
  [index: number]: number;
  readonly byteOffset: number;
}

interface Cpu extends Record<`mmap_read${8 | 32}`, Read>, Record<`mmap_write${Bits | 64 | 128}`, WideWrite> {
  readonly wasm_memory: WebAssembly.Memory;
  readonly mem8: SlowView;
  readonly memory_size: SlowView;
  readonly reg32: SlowView;
  readonly cr: SlowView;
  readonly flags: SlowView;
  readonly in_hlt: SlowView;
  readonly instruction_pointer: SlowView;
  readonly previous_ip: SlowView;
  readonly instruction_counter: SlowView;
  readonly wm: { readonly wasm_table: WebAssembly.Table };
  readonly bios: { readonly main?: ArrayBuffer };
  readonly option_roms: { name: string; data: Uint8Array }[];
  readonly jit_imports: Record<string, (...args: unknown[]) => unknown>;
  readonly io: Record<`port_read${Bits}`, Read> &
    Record<`port_write${Bits}`, Write> & { register_write(port: number, device: unknown, ...bySize: unknown[]): void };
  readonly devices: {
    readonly pci: { pci_addr32: Int32Array; isa_bridge_space8: Uint8Array; devices: readonly unknown[] };
    readonly vga: { pci_rom_size: number };
    readonly uart0: { input: readonly number[]; data_received(byte: number): void };
  };
  device_raise_irq(line: number): void;
  device_lower_irq(line: number): void;
  handle_irqs(): void;
  stop_idling(): void;
  main_loop(): number;
  reboot_internal(): void;
  jit_dirty_cache(start: number, end: number): void;
  jit_clear_cache(): void;
  unpack_memory(): void;
  set_jit_config(setting: number, value: number): void;
  codegen_finalize(index: number, address: number, stateFlags: number, offset: number, sizeBytes: number): void;
  codegen_finalize_finished(index: number, address: number, stateFlags: number): void;
  get_pic_addr_master(): number;
  get_pic_addr_slave(): number;
}

interface Core {
  readonly cpu: Cpu;
  readonly constructor: { microtick: () => number };
  readonly bus: { readonly pair: { register(event: string, listener: () => void): void } };
  save_state(): ArrayBuffer;
  restore_state(state: ArrayBuffer): void;
  unregister_yield(): void;
}

/** What v86's WebAssembly imports, as far as it matters here. */
interface WasmImports {
  env: { microtick: () => number; console_log_from_wasm(offset: number, length: number): void };
}

const EBP = 5;
const FLAG_INTERRUPT = 0x200;
/** Offset of the edge/level control register in v86's `Pic0`. */
const PIC_ELCR = 10;
/** The PIIX3's four PIRQ route control registers. */
const PIRQ_ROUTE = 0x60;
/** The hole for the VGA's memory. */
const HOLE_START = 0xa_0000;
const HOLE_END = 0xc_0000;
const UART_FIFO_BYTES = 16;
const PAGE_OFFSET_MASK = 0xfff;
/** Where v86's Multiboot loader puts the information structure. */
const MULTIBOOT_INFO = 0x7c00;
/** Where translated code starts in v86's table of functions. */
const TRANSLATIONS_START = 1024;
/** Settings of v86's translator, with their defaults and what suits code that runs only for a moment. */
const TRANSLATOR_SETTINGS = [
  { setting: 1, usual: 3, atBoot: 1 }, // pages in a module
  { setting: 3, usual: 250, atBoot: 0 }, // blocks followed beyond the entry points
];
const BOOT_INSTRUCTIONS = 50_000_000;

/** The parts of one v86 emulator that a PCI device, and a harness around it, need. */
export class V86Adapter {
  readonly memoryBytes: number;
  private readonly core: Core;
  private readonly cpu: Cpu;
  private readonly ramOffset: number;
  private readonly flagsIndex: number;
  private readonly haltedOffset: number;
  private bytes = new Uint8Array(0);
  private words = new Int32Array(0);
  /** The lines that our devices, and v86's own, are pulling. */
  private ourLines = 0;
  private theirLines = 0;
  private readonly raise: (line: number) => void;
  private readonly lower: (line: number) => void;
  private translatedOffset = -1;

  /** `emulator` is a `V86` that has sent "emulator-ready". */
  constructor(emulator: object) {
    const core = (emulator as { v86?: Core }).v86;
    if (!core?.cpu?.devices?.pci) throw new TypeError('expected a V86 that has sent its "emulator-ready" event');
    const { cpu } = core;
    if (!cpu.device_raise_irq || !cpu.get_pic_addr_master || !cpu.stop_idling) {
      throw new TypeError("this version of v86 is not supported; 0.5.462 is");
    }
    this.core = core;
    this.cpu = cpu;
    this.memoryBytes = cpu.memory_size[0];
    this.ramOffset = cpu.mem8.byteOffset;
    this.flagsIndex = cpu.flags.byteOffset / 4;
    this.haltedOffset = cpu.in_hlt.byteOffset;

    // v86 keeps one level for each line, whoever set it last. PCI lines are a wired OR.
    this.raise = cpu.device_raise_irq;
    this.lower = cpu.device_lower_irq;
    cpu.device_raise_irq = (line) => {
      this.theirLines |= 1 << line;
      this.raise(line);
    };
    cpu.device_lower_irq = (line) => {
      this.theirLines &= ~(1 << line);
      if (!(this.ourLines & (1 << line))) this.lower(line);
    };
  }

  get hasBios(): boolean {
    return Boolean(this.cpu.bios.main);
  }

  takenSlots(): number[] {
    return this.cpu.devices.pci.devices.flatMap((device, index) => (device ? [index >> 3] : []));
  }

  readonly read = (address: number, target: Uint8Array, start: number, end: number): boolean => {
    if (!this.isRam(address, end - start)) return false;
    const from = this.ramOffset + address;
    copyBytes(this.memory(), from, from + end - start, target, start);
    return true;
  };

  readonly write = (address: number, source: Uint8Array, start: number, end: number): boolean => {
    if (!this.isRam(address, end - start)) return false;
    if (end > start) this.cpu.jit_dirty_cache(address, address + end - start);
    copyBytes(source, start, end, this.memory(), this.ramOffset + address);
    return true;
  };

  /** The RAM at that address, if there is any: for data, not for code. The view lasts until the guest runs on. */
  ram(address: number, sizeBytes: number): Uint8Array | undefined {
    const from = this.ramOffset + address;
    return this.isRam(address, sizeBytes) ? this.memory().subarray(from, from + sizeBytes) : undefined;
  }

  /**
   * Notes the state of the CPU, the RAM and v86's own devices. The result, called between slices, goes back to it. Unlike
   * v86's own restore it keeps the translations of pages that have not changed, which are most of the cost of a boot.
   */
  checkpoint(): () => void {
    const { core, cpu } = this;
    // v86's restore stumbles over the BARs of a disk controller that has no disks.
    for (const device of cpu.devices.pci.devices as ({ pci_bars: unknown[] } | undefined)[]) {
      if (device) device.pci_bars = Array.from(device.pci_bars, (bar) => bar ?? { size: 0, original_bar: 0 });
    }
    const state = core.save_state();
    const wordsOfRam = (): Int32Array => new Int32Array(this.memory().buffer, this.ramOffset, this.memoryBytes / 4);
    const saved = wordsOfRam().slice();
    const restoreRam = (): void => {
      let words = wordsOfRam();
      for (let at = 0; at < saved.length; at++) {
        if (words[at] === saved[at]) continue;
        const page = (4 * at) & ~PAGE_OFFSET_MASK;
        cpu.jit_dirty_cache(page, page + PAGE_OFFSET_MASK + 1);
        words = wordsOfRam();
        words.set(saved.subarray(at, (page + PAGE_OFFSET_MASK + 1) / 4), at);
      }
    };
    return () => {
      const { unpack_memory, jit_clear_cache } = cpu;
      Object.assign(cpu, { unpack_memory: restoreRam, jit_clear_cache() {} });
      try {
        core.restore_state(state);
      } finally {
        Object.assign(cpu, { unpack_memory, jit_clear_cache });
      }
    };
  }

  /** The i440FX board's wiring, through what the BIOS or the guest has told the PIIX3. */
  readonly routeInterrupt = (slot: number, pin: number): number | undefined => {
    const route = this.cpu.devices.pci.isa_bridge_space8[PIRQ_ROUTE + ((slot + pin - 2) & 3)];
    return route > 0 && route < 16 ? route : undefined;
  };

  readonly setLine = (line: number, asserted: boolean): void => {
    if (asserted) this.ourLines |= 1 << line;
    else this.ourLines &= ~(1 << line);
    if (!asserted && this.theirLines & (1 << line)) return;

    // v86 enters the guest's handler from inside these calls, which in the middle of an instruction would corrupt the
    // CPU's state. With IF clear it only tells the PIC, and the CPU takes the interrupt between two instructions.
    const halted = this.memory()[this.haltedOffset];
    const flags = this.words[this.flagsIndex];
    this.words[this.flagsIndex] = flags & ~FLAG_INTERRUPT;
    if (asserted) this.raise(line);
    else this.lower(line);
    this.words[this.flagsIndex] = flags;
    if (asserted && halted) this.cpu.stop_idling();
  };

  /** What a BIOS does for a line that it has given to PCI. */
  makeLevelTriggered(line: number): void {
    const pic = line < 8 ? this.cpu.get_pic_addr_master() : this.cpu.get_pic_addr_slave();
    this.memory()[pic + PIC_ELCR] |= 1 << (line & 7);
  }

  /**
   * Offers `bus` each access before v86 decodes it. Its own PCI bus cannot move a memory BAR and drops some writes to
   * the command register, so it is not told of our functions at all.
   */
  decodeFirst(bus: PciBus, beforeAccess: () => void): void {
    const { cpu, memoryBytes } = this;
    const { io } = cpu;
    const configAddress = cpu.devices.pci.pci_addr32;

    for (const bits of [8, 16, 32] as const) {
      const size = (bits / 8) as AccessSize;
      const mask = allOnes(size);
      const readPort = io[`port_read${bits}`].bind(io);
      const writePort = io[`port_write${bits}`].bind(io);
      const writeMemory = cpu[`mmap_write${bits}`].bind(cpu);

      io[`port_read${bits}`] = (port) => {
        if (port < CONFIG_DATA_PORT) return readPort(port);
        beforeAccess();
        const isConfig = (port & ~3) === CONFIG_DATA_PORT;
        return (isConfig ? bus.readConfig(configAddress[0], port & 3, size) : bus.readIo(port, size)) ?? readPort(port);
      };
      io[`port_write${bits}`] = (port, signed) => {
        if (port < CONFIG_DATA_PORT) return writePort(port, signed);
        beforeAccess();
        const value = (signed & mask) >>> 0;
        if ((port & ~3) !== CONFIG_DATA_PORT) bus.writeIo(port, size, value) || writePort(port, signed);
        else if (!bus.writeConfig(configAddress[0], port & 3, size, value)) {
          // v86 throws on a narrow write to an empty slot.
          if (cpu.devices.pci.devices[(configAddress[0] >> 8) & 0xffff]) writePort(port, signed);
        }
      };
      cpu[`mmap_write${bits}`] = (address, signed) => {
        if (address >>> 0 < memoryBytes) return writeMemory(address, signed);
        beforeAccess();
        if (!bus.writeMemory(address >>> 0, size, (signed & mask) >>> 0)) writeMemory(address, signed);
      };
      // v86 makes two 8-bit reads of a 16-bit one before any JavaScript sees it.
      if (bits === 16) continue;
      const readMemory = cpu[`mmap_read${bits}`].bind(cpu);
      cpu[`mmap_read${bits}`] = (address) => {
        if (address >>> 0 < memoryBytes) return readMemory(address);
        beforeAccess();
        return bus.readMemory(address >>> 0, size) ?? readMemory(address);
      };
    }
    cpu.mmap_write64 = cpu.mmap_write128 = (address, ...words) => {
      for (const [index, word] of words.entries()) cpu.mmap_write32(address + 4 * index, word);
    };
  }

  /** `listener` returns whether the machine is to go on and start again. */
  onReset(listener: () => boolean): void {
    const reboot = this.cpu.reboot_internal.bind(this.cpu);
    this.cpu.reboot_internal = () => listener() && reboot();
  }

  /** HLT with interrupts off, which nothing ends. */
  onHalt(listener: () => void): void {
    this.core.bus.pair.register("cpu-event-halt", listener);
  }

  onPortWrite(port: number, listener: (value: number) => void): void {
    this.cpu.io.register_write(port, undefined, listener, listener, listener);
  }

  /** v86's VGA claims a ROM at a fixed address even when it has none, and the BIOS may have put a card there. */
  removeVideoRom(): void {
    this.cpu.devices.vga.pci_rom_size = 0;
  }

  /** Offers the BIOS a file, as QEMU's fw_cfg device does. */
  addFirmwareFile(name: string, data: Uint8Array): void {
    this.cpu.option_roms.push({ name, data });
  }

  /** v86's Multiboot loader gives a memory map alone, but a kernel may count on `mem_lower` and `mem_upper` (§3.3). */
  completeMultibootInfo(): void {
    const info = new Uint32Array(this.memory().buffer, this.ramOffset + MULTIBOOT_INFO, 3);
    info.set([info[0] | 1, HOLE_START / 1024, this.memoryBytes / 1024 - 1024]);
  }

  /** Fills COM1's receive FIFO from `take`, which returns -1 when it has no more. */
  feedSerial(take: () => number): void {
    const uart = this.cpu.devices.uart0;
    while (uart.input.length < UART_FIFO_BYTES) {
      const byte = take();
      if (byte < 0) return;
      uart.data_received(byte);
    }
  }

  /**
   * Takes over from v86's run loop, which leaves timers behind and cannot hold the guest's time. Each call of the result
   * runs the CPU for about a millisecond, and returns how many it may then sleep for unless `wake` is called.
   */
  takeOverLoop(nowMs: () => number, wake: () => void): () => number {
    const { core, cpu } = this;
    core.unregister_yield();
    cpu.stop_idling = wake;
    const betweenSlices = this.hurryTranslator();
    return () => {
      // The timer chip reads this, and all emulators share it.
      const { microtick } = core.constructor;
      core.constructor.microtick = nowMs;
      try {
        cpu.handle_irqs();
        const sleepMs = cpu.main_loop();
        betweenSlices();
        return sleepMs;
      } finally {
        core.constructor.microtick = microtick;
      }
    };
  }

  /**
   * v86 translates one module at a time and interprets until another thread has compiled it, which on a busy host is
   * most of a boot. Here it is compiled at once, and is small at first. The result is to be called between slices.
   */
  private hurryTranslator(): () => void {
    const { cpu } = this;
    const compileLater = cpu.codegen_finalize.bind(cpu);
    let install: (() => void) | undefined;
    let booting = true;
    for (const { setting, atBoot } of TRANSLATOR_SETTINGS) cpu.set_jit_config(setting, atBoot);
    cpu.codegen_finalize = (index, address, stateFlags, offset, sizeBytes) => {
      try {
        const module = new WebAssembly.Module(new Uint8Array(cpu.wasm_memory.buffer, offset >>> 0, sizeBytes));
        const { exports } = new WebAssembly.Instance(module, { e: cpu.jit_imports });
        install = () => {
          cpu.wm.wasm_table.set(TRANSLATIONS_START + index, exports.f);
          cpu.codegen_finalize_finished(index, address, stateFlags);
        };
      } catch {
        // A browser's main thread may refuse to wait for a large module.
        compileLater(index, address, stateFlags, offset, sizeBytes);
      }
    };
    return () => {
      if (!install) return;
      install();
      install = undefined;
      if (!booting || cpu.instruction_counter[0] >>> 0 < BOOT_INSTRUCTIONS) return;
      booting = false;
      for (const { setting, usual } of TRANSLATOR_SETTINGS) cpu.set_jit_config(setting, usual);
    };
  }

  /**
   * Makes `instructionAddress` exact in translated code, which keeps only the page up to date and passes the rest to
   * its slow path for memory accesses. Call it before the guest runs.
   */
  trackInstructions(): void {
    const imports = this.cpu.jit_imports;
    for (const name of Object.keys(imports).filter((name) => /^safe_(read|write).*_slow_jit$/.test(name))) {
      const access = imports[name];
      imports[name] = (...args) => {
        this.translatedOffset = Number(args[args.length - 1]) & PAGE_OFFSET_MASK;
        const result = access(...args);
        this.translatedOffset = -1;
        return result;
      };
    }
  }

  instructionAddress(): number {
    if (this.translatedOffset < 0) return this.cpu.previous_ip[0] >>> 0;
    return ((this.cpu.instruction_pointer[0] & ~PAGE_OFFSET_MASK) | this.translatedOffset) >>> 0;
  }

  /** Undefined in translated code, which keeps the registers to itself. It too needs `trackInstructions`. */
  cpuView(): CpuView | undefined {
    if (this.translatedOffset >= 0) return undefined;
    const { reg32, cr } = this.cpu;
    const memory = new DataView(this.memory().buffer, this.ramOffset);
    const readWord = (address: number) => (this.isRam(address, 4) ? memory.getUint32(address, true) : undefined);
    return { framePointer: reg32[EBP], cr0: cr[0], cr3: cr[3], cr4: cr[4], readWord };
  }

  private isRam(address: number, sizeBytes: number): boolean {
    const end = address + sizeBytes;
    return end <= this.memoryBytes && (address >= HOLE_END || (address >= 0 && end <= HOLE_START));
  }

  /** Views go empty when the WebAssembly memory grows. */
  private memory(): Uint8Array {
    if (this.bytes.length === 0) {
      this.bytes = new Uint8Array(this.cpu.wasm_memory.buffer);
      this.words = new Int32Array(this.bytes.buffer);
    }
    return this.bytes;
  }
}

/**
 * For v86's `wasm_fn` option: gives the CPU its time from `nowMs`, and hands `onPanic` what the emulator says before it
 * gives up, which it would otherwise print.
 */
export async function instantiateV86(
  module: WebAssembly.Module,
  imports: WebAssembly.Imports,
  nowMs: () => number,
  onPanic: (text: string) => void,
): Promise<WebAssembly.Exports> {
  const env: WasmImports["env"] = {
    microtick: nowMs,
    console_log_from_wasm(offset, length) {
      const { buffer } = exports.memory as WebAssembly.Memory;
      onPanic(new TextDecoder().decode(new Uint8Array(buffer, offset, length)));
    },
  };
  const { exports } = await WebAssembly.instantiate(module, { env: { ...imports.env, ...env } });
  return exports;
}

/** v86 builds the machine in a callback of its own, so an error there would reach no one. Call it on a new `V86`. */
export function onStartFailure(emulator: object, listener: (error: unknown) => void): void {
  const starter = emulator as { continue_init(core: { init(settings: unknown): void }, options: unknown): unknown };
  const proceed = starter.continue_init.bind(starter);
  starter.continue_init = (core, options) => {
    const init = core.init.bind(core);
    core.init = (settings) => {
      try {
        init(settings);
      } catch (error) {
        listener(error);
      }
    };
    return proceed(core, options);
  };
}
