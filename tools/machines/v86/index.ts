import { V86, type V86Options } from "v86";
import { LocalClock } from "../../../hw-sim/board/local-clock.ts";
import { type Clock, type ClockEvent, type E1000, WallClock } from "../../../hw-sim/index.ts";
import { instantiateV86, onStartFailure, V86Adapter } from "../../../hw-sim/v86/adapter.ts";
import { plugCards } from "../../../hw-sim/v86/attach.ts";
import { returnAddresses } from "../../../hw-sim/v86/stack-walk.ts";
import { BaseMachine } from "../base.ts";
import { type CommonOptions, crashed, DEFAULT_MEMORY_MIB, EXIT_PORTS, HALTED, RESET } from "../machine.ts";
import { TypedInput } from "../typed-input.ts";

/** What v86 boots, under its own names. All but `multiboot` need `bios`. */
export type V86Media = Partial<Record<"multiboot" | "bzimage" | "initrd" | "cdrom" | "hda" | "bios", Uint8Array>>;

export interface V86MachineOptions extends CommonOptions {
  /** Makes `instructionAddress` exact, at some cost in speed. */
  readonly trackInstructions?: boolean;
}

const COM1_PORT = Uint8Array.of(0xf8, 0x03);
/** Left alone, v86 tries a disk first. */
const CD_THEN_DISK = 0x123;
const MOST_CALLERS = 4;
const SMALLEST_VGA_MEMORY_BYTES = 256 * 1024;

/** Real time less what was spent paused. */
class GuestTime {
  private offsetMs = performance.now();
  private heldAtMs: number | undefined = 0;

  readonly nowMs = (): number => this.heldAtMs ?? performance.now() - this.offsetMs;

  get held(): boolean {
    return this.heldAtMs !== undefined;
  }

  hold(): void {
    this.heldAtMs = this.nowMs();
  }

  release(): void {
    this.offsetMs = performance.now() - this.nowMs();
    this.heldAtMs = undefined;
  }
}

/** An x86 PC, emulated by v86, with hw-sim on its PCI bus. Nothing here needs Node: it runs in a browser's worker too. */
export class V86Machine extends BaseMachine {
  readonly kind = "v86";
  readonly controllers: readonly E1000[];
  readonly ports: readonly E1000[];

  private readonly adapter: V86Adapter;
  private readonly clock: Clock;
  /** Apart from `clock`, since its events also run in the middle of a slice. */
  private readonly deviceClock: LocalClock;
  private readonly runCpu: () => number;
  private readonly input = new TypedInput();
  private output: number[] = [];
  private nextSlice: ClockEvent | undefined;
  private inSlice = false;
  private woken = false;
  private idleAtMs = 0;

  /** `wasm` is v86.wasm, from the v86 package. */
  static async start(wasm: WebAssembly.Module, media: V86Media, options: V86MachineOptions): Promise<V86Machine> {
    const { commandLine = "" } = options;
    const time = new GuestTime();
    const lastWords: string[] = [];
    const images = Object.entries(media).flatMap(([name, bytes]) =>
      bytes ? [[name, { buffer: own(bytes, name) }]] : [],
    );
    const emulator = await new Promise<V86>((resolve, reject) => {
      const starting = new V86({
        ...Object.fromEntries(images),
        wasm_fn: (imports) =>
          instantiateV86(wasm, imports, time.nowMs, (text) => lastWords.push(text)).catch((error) => {
            reject(error);
            return new Promise(() => {});
          }),
        cmdline: media.bzimage ? asBytes(commandLine) : commandLine,
        memory_size: (options.memoryMib ?? DEFAULT_MEMORY_MIB) * 2 ** 20,
        vga_memory_size: SMALLEST_VGA_MEMORY_BYTES,
        net_device: { type: "none" } as unknown as V86Options["net_device"],
        disable_keyboard: true,
        disable_mouse: true,
        disable_speaker: true,
        boot_order: media.cdrom ? CD_THEN_DISK : undefined,
        fastboot: true,
        autostart: false,
      } satisfies V86Options);
      onStartFailure(starting, reject);
      starting.add_listener("emulator-loaded", () => resolve(starting));
    });
    return new V86Machine(emulator, time, lastWords, options);
  }

  private constructor(
    emulator: V86,
    private readonly time: GuestTime,
    private readonly lastWords: readonly string[],
    options: V86MachineOptions,
  ) {
    super();
    const adapter = new V86Adapter(emulator);
    this.adapter = adapter;
    this.runCpu = adapter.takeOverLoop(time.nowMs, () => this.wake());
    this.clock = options.clock ?? new WallClock();
    this.deviceClock = new LocalClock(this.clock);
    this.ports = this.controllers = plugCards(adapter, this.deviceClock, options.cards ?? [{}]);

    // There is no screen, so SeaBIOS is asked to send what boot loaders write on it to the serial port.
    if (adapter.hasBios) adapter.addFirmwareFile("etc/sercon-port", COM1_PORT);
    else adapter.completeMultibootInfo();
    adapter.removeVideoRom();
    if (options.trackInstructions) adapter.trackInstructions();
    for (const [port, listener] of options.debugPorts ?? []) adapter.onPortWrite(port, listener);
    for (const port of EXIT_PORTS)
      adapter.onPortWrite(port, (byte) => this.end({ status: byte & 0xff, cause: "exit" }));
    adapter.onReset(() => {
      this.end(RESET);
      return false;
    });
    adapter.onHalt(() => this.end(HALTED));
    emulator.add_listener("serial0-output-byte", (byte) => this.exit || this.output.push(byte));
    if (!options.paused) this.resume();
  }

  pause(): void {
    this.time.hold();
    this.nextSlice?.cancel();
  }

  resume(): void {
    this.time.release();
    this.wake();
  }

  /** See `V86Adapter.checkpoint`. It leaves the cards out. */
  checkpoint(): () => void {
    return this.adapter.checkpoint();
  }

  /** See `V86Adapter.ram`. */
  ram(address: number, sizeBytes: number): Uint8Array | undefined {
    return this.adapter.ram(address, sizeBytes);
  }

  /** How long the CPU has run, by the guest's time, since it last halted. */
  get busyMs(): number {
    return this.time.nowMs() - this.idleAtMs;
  }

  instructionAddress(): number {
    return this.adapter.instructionAddress();
  }

  returnAddresses(): number[] {
    const cpu = this.adapter.cpuView();
    return cpu ? returnAddresses(cpu, MOST_CALLERS) : [];
  }

  protected takeInput(bytes: Uint8Array): Promise<void> {
    const taken = this.input.add(bytes);
    this.wake();
    return taken;
  }

  protected release(): void {
    this.flushOutput();
    this.nextSlice?.cancel();
    this.deviceClock.stop();
    this.input.discard();
    for (const controller of this.controllers) controller.reset("power");
  }

  private wake(): void {
    if (this.inSlice) this.woken = true;
    else this.sleep(0);
  }

  private sleep(durationMs: number): void {
    this.nextSlice?.cancel();
    if (!this.exit && !this.time.held) this.nextSlice = this.clock.schedule(durationMs * 1e6, this.runSlice);
  }

  private readonly runSlice = (): void => {
    let sleepMs = 0;
    this.inSlice = true;
    try {
      this.adapter.feedSerial(() => this.input.take());
      this.woken = false;
      sleepMs = this.runCpu();
      if (sleepMs > 0) this.idleAtMs = this.time.nowMs();
    } catch (error) {
      this.end(crashed(this.describeCrash(error)));
    }
    this.inSlice = false;
    this.sleep(this.woken ? 0 : this.input.isEmpty ? sleepMs : Math.min(sleepMs, 1));
    this.flushOutput();
  };

  /** v86 has no double fault: where a PC would reset, it gives up, or runs out of stack. */
  private describeCrash(error: unknown): string {
    const address = `0x${this.instructionAddress().toString(16)}`;
    const said = this.lastWords.at(-1)?.trim().split("\n").at(-1);
    if (error instanceof WebAssembly.RuntimeError || said) {
      return `the guest's CPU met a fault that it could not handle, near ${address} (v86: ${said ?? error})`;
    }
    return `the machine failed near ${address}: ${error instanceof Error ? error.stack : error}`;
  }

  private flushOutput(): void {
    if (this.output.length === 0) return;
    const bytes = Uint8Array.from(this.output);
    this.output = [];
    this.print(bytes);
  }
}

/** v86 takes whole buffers, and writes to them. It reads a kernel by words and a disk by sectors. */
function own(bytes: Uint8Array, name: string): ArrayBuffer {
  const unitBytes = name === "initrd" ? 1 : name === "cdrom" ? 2048 : 512;
  const copy = new Uint8Array(Math.ceil(bytes.length / unitBytes) * unitBytes);
  copy.set(bytes);
  return copy.buffer;
}

/** v86 gives Linux one byte of each character, so the text has to be UTF-8 already. */
const asBytes = (text: string): string => String.fromCharCode(...new TextEncoder().encode(text));
