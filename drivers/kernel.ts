import type { NetDevice } from "../net/device.ts";

/** All that a driver needs from a kernel. Implement it to run a driver anywhere else. */
export interface Kernel {
  /** Zeroed, physically contiguous memory, aligned to a power of two. Throws RangeError if there is none. */
  allocateDma(sizeBytes: number, alignBytes: number): DmaMemory;
  /** The bus address of `bytes[0]`, for the device to read until `unpinDma`. */
  pinDma(bytes: Uint8Array): number;
  unpinDma(address: number): void;

  /** Monotonic milliseconds, with a fraction. */
  nowMs(): number;
  /** Busy-waits. For anything from a millisecond up, use `sleep`. */
  spinUs(durationUs: number): void;
  sleep(durationMs: number): Promise<void>;
  /** Calls `callback` every `periodMs` until the result is called. It does not keep the program alive. */
  every(periodMs: number, callback: () => void): () => void;
  /** Calls `callback` once, after other waiting work has had its turn. */
  defer(callback: () => void): void;

  /** The value of `name=value` on the boot command line. */
  option(name: string): string | undefined;
  /** One line on the console. */
  log(message: string): void;
}

/** A block from `Kernel.allocateDma`, which both the driver and its device can read and write. */
export interface DmaMemory {
  readonly buffer: ArrayBuffer;
  /** The bus address of the first byte. It may be above 4 GiB. */
  readonly address: number;
  /** The device must be done with the memory. */
  free(): void;
}

/** A window of 32-bit registers. Reads are unsigned. */
export interface Registers {
  read(offset: number): number;
  write(offset: number, value: number): void;
}

/** The range that firmware has given to a base address register. An `address` of 0 means none. */
export interface Bar {
  readonly kind: "memory" | "io";
  readonly address: number;
  readonly sizeBytes: number;
}

/** One function of a PCI device: its configuration space, its BARs and its interrupt line. */
export interface PciFunction {
  /** Bus, device and function, as in `00:03.0`. */
  readonly name: string;
  readonly functionNumber: number;
  readonly vendorId: number;
  readonly deviceId: number;
  /** By BAR number. Unused BARs and the upper half of a 64-bit BAR are undefined. */
  readonly bars: readonly (Bar | undefined)[];

  readConfig(offset: number, sizeBytes: 1 | 2 | 4): number;
  writeConfig(offset: number, sizeBytes: 1 | 2 | 4, value: number): void;
  /** The registers behind a memory or I/O BAR. Decoding is the driver's to enable, in the command register. */
  mapBar(barNumber: number): Registers;
  /**
   * Calls `handler` from the event loop while the function's interrupt line is asserted, until the result is called.
   * The line may be shared, so the handler may find that its device has nothing to say.
   */
  onInterrupt(handler: () => void): () => void;
}

/** The default export of a driver's module. */
export interface Driver {
  readonly name: string;
  matches(pci: PciFunction): boolean;
  /** Resolves once the device can take frames. The link may come up later. */
  start(pci: PciFunction, kernel: Kernel): Promise<NetDevice>;
}
