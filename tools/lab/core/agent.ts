// The driver's side of the boundary: a `Kernel`, a `PciFunction` and a client, which pass all on to the grader.

import type { Driver, Kernel, PciFunction } from "../../../drivers/kernel.ts";
import type { DeviceClient, NetDevice } from "../../../net/device.ts";
import type { CallbackKind, Command, Description, Host, PciIdentity } from "./protocol.ts";

export type DriverConsole = Record<"log" | "info" | "debug" | "warn" | "error", (...values: unknown[]) => void>;

/** Evaluates the driver's module anew and gives its exports, so that no test sees what another has left behind. */
export type DriverLoader = (console: DriverConsole) => unknown;

const MOST_BLOCK_BYTES = 2 ** 24;

function show(value: unknown): string {
  if ((value as Uint8Array)?.[Symbol.toStringTag] === "Uint8Array")
    return Array.from(value as Uint8Array, (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  try {
    return typeof value === "object" && value && !("stack" in value) ? JSON.stringify(value) : String(value);
  } catch {
    return "[an object]";
  }
}

export class Agent {
  private driver!: Driver;
  private device!: NetDevice;
  private readonly callbacks = new Map<number, () => void>();
  private transmitting = false;

  constructor(
    private readonly host: Host,
    private readonly load: DriverLoader,
  ) {}

  obey(command: Command): void {
    try {
      this.dispatch(command);
    } catch (error) {
      this.report(error);
    }
  }

  readonly report = (error: unknown): void => this.host.threw(show(error), String((error as Error)?.stack ?? ""));

  private readonly answer = (value: unknown): void => this.host.answer(JSON.stringify(value));

  private dispatch(command: Command): unknown {
    switch (command.do) {
      case "load":
        return this.loadDriver().then(this.answer, this.report);
      case "match":
        return this.answer(Boolean(this.driver.matches(this.pciFunction(command.pci))));
      case "start":
        return this.start(command.pci).then(this.answer, this.report);
      case "describe":
        return this.answer(this.describe());
      case "attach":
        return this.device.attach(this.client());
      case "transmit":
        return this.transmit();
      case "call":
        return this.callbacks.get(command.id)?.();
    }
  }

  private async loadDriver(): Promise<boolean> {
    const log = (...values: unknown[]): void => this.host.log(values.map(show).join(" "));
    const module = (await this.load({ log, info: log, debug: log, warn: log, error: log })) as { default: Driver };
    this.driver = module?.default;
    return typeof this.driver?.matches === "function" && typeof this.driver.start === "function";
  }

  private async start(pci: PciIdentity): Promise<boolean> {
    this.device = await this.driver.start(this.pciFunction(pci), this.kernel());
    return typeof this.device?.attach === "function";
  }

  private describe(): Description {
    const { mac, linkUp, capabilities } = this.device;
    return { mac: Array.from(mac ?? []), linkUp, capabilities };
  }

  private schedule(kind: CallbackKind, delayMs: number, callback: () => void): () => void {
    if (typeof callback !== "function") throw new TypeError(`a callback must be a function, not ${show(callback)}`);
    const id = this.host.schedule(kind, delayMs);
    this.callbacks.set(id, () => {
      if (kind === "sleep" || kind === "defer") this.callbacks.delete(id);
      callback();
    });
    return () => this.host.cancel(id);
  }

  private pciFunction(identity: PciIdentity): PciFunction {
    const { host } = this;
    return {
      ...identity,
      bars: identity.bars.map((bar) => bar ?? undefined),
      readConfig: (offset, sizeBytes) => host.readConfig(offset, sizeBytes),
      writeConfig: (offset, sizeBytes, value) => host.writeConfig(offset, sizeBytes, value),
      mapBar(barNumber) {
        host.mapBar(barNumber);
        return { read: (at) => host.read(barNumber, at), write: (at, value) => host.write(barNumber, at, value) };
      },
      onInterrupt: (handler) => this.schedule("interrupt", 0, handler),
    };
  }

  private kernel(): Kernel {
    const { host } = this;
    return {
      allocateDma(sizeBytes, alignBytes) {
        if (!(Number.isInteger(sizeBytes) && sizeBytes > 0 && sizeBytes <= MOST_BLOCK_BYTES))
          throw new RangeError(`cannot allocate ${sizeBytes} bytes of DMA memory`);
        const bytes = new Uint8Array(sizeBytes);
        const address = host.place(() => bytes, alignBytes);
        return { buffer: bytes.buffer, address, free: () => host.release(address) };
      },
      pinDma: (bytes) => host.place(() => bytes, 1),
      unpinDma: (address) => host.release(address),
      nowMs: () => host.nowMs(),
      spinUs: (durationUs) => host.spinUs(durationUs),
      sleep: (durationMs) => new Promise((resolve) => this.schedule("sleep", durationMs, resolve)),
      every: (periodMs, callback) => this.schedule("every", periodMs, callback),
      defer: (callback) => void this.schedule("defer", 0, callback),
      option: () => undefined,
      log: (message) => host.log(String(message)),
    };
  }

  private client(): DeviceClient {
    const { host } = this;
    return {
      receive: (bytes, view, start, end, flags) => {
        if (view?.buffer !== bytes?.buffer || view.byteOffset !== bytes.byteOffset)
          throw new TypeError("client.receive: `view` must be a DataView of the same memory as `bytes`");
        if (end < start)
          throw new RangeError(`client.receive: end is ${end}, before start at ${start}. It is start plus the length`);
        if (!(start >= 0 && end >= start && end <= bytes.length))
          throw new RangeError(`client.receive: bytes ${start} to ${end} are not inside an array of ${bytes.length}`);
        if (host.receive(bytes.subarray(start, end), flags | 0)) this.transmit();
      },
      receiveDone: () => host.receiveDone(),
      transmitReady: () => {
        host.transmitReady();
        this.transmit();
      },
      linkChanged: (up) => host.linkChanged(Boolean(up)),
    };
  }

  /** Offers all that waits, and flushes once. */
  private transmit(): void {
    const { host, device } = this;
    if (this.transmitting) return;
    this.transmitting = true;
    try {
      // `flush` may find room and say so, which makes more frames wanted.
      while (host.wanted() > 0) {
        for (let wanted = host.wanted(); wanted > 0; wanted = host.wanted()) {
          const at = device.reserve(wanted);
          if (!host.reserved(at, device.transmitMemory.length)) break;
          const sizeBytes = host.fill(device.transmitMemory.subarray(at, at + wanted));
          if (sizeBytes > 0) device.commit(sizeBytes, host.transmitOptions());
        }
        device.flush();
      }
    } finally {
      this.transmitting = false;
    }
  }
}
