/**
 * The whole boundary between the kernel's TypeScript and the machine under it. `native/` implements it in C, the `sim`
 * machine implements it on Node, and one suite tests both. The bundle finds it as the global `__platform`.
 *
 * Ownership: no call keeps an argument after it returns, except `run` (its callback) and `pinDma` (its bytes).
 * Failure: a wrong type throws TypeError, a value out of range throws RangeError, and nothing has then changed.
 * Calls need no `this`.
 */
export interface Platform {
  /** What the boot loader passed, without the image's own name. */
  readonly commandLine: string;
  /** The bytes of the files that were packed with the app. They are the image's own, not a copy. */
  readonly assets: ArrayBuffer;

  /**
   * Hands over the event loop, and returns at once. Once the bundle has been evaluated, the platform calls `turn` for
   * ever and drains promise jobs after each call. `irqLines` has bit n set for each line that fired since the last
   * call; such a line stays masked until `unmaskIrq`. `turn` returns the time at which it next wants to run: 0 for at
   * once, Infinity for only on an interrupt. Until then the CPU halts.
   */
  run(turn: (irqLines: number) => number, onRejection: RejectionTracker): void;
  /** Lets ISA line 0 to 15 interrupt. All lines start masked; the timer's and the cascade's are the platform's own. */
  unmaskIrq(line: number): void;
  /** Flushes the console and stops the machine. */
  exit(status: number): never;

  /** Monotonic milliseconds since boot, with a fraction. */
  nowMs(): number;
  /** Busy-waits, for hardware delays too short to sleep through. At most 10,000. */
  spinUs(durationUs: number): void;

  /** Sends text (as UTF-8) or bytes to the console. */
  writeConsole(data: string | Uint8Array): void;
  /** The next byte typed at the console, or -1. Input raises line `CONSOLE_IRQ`. */
  readConsole(): number;

  /** Fills `bytes` with random data. True if it is fit for keys, false if it only stems from timing or a fixed seed. */
  fillRandom(bytes: Uint8Array): boolean;
  memoryUsage(): MemoryUsage;

  readPort(port: number, sizeBytes: AccessSize): number;
  writePort(port: number, sizeBytes: AccessSize, value: number): void;

  /** Maps device memory uncached, and returns a handle for `readDevice` and `writeDevice`. */
  mapDevice(physicalAddress: number, sizeBytes: number): number;
  /** One aligned 32-bit access. The result is unsigned; `value` may be signed or unsigned. */
  readDevice(handle: number, offset: number): number;
  /** Ordered after all earlier stores to memory. */
  writeDevice(handle: number, offset: number, value: number): void;

  /** Zeroed, physically contiguous memory that lives until `freeDma`. Throws RangeError if there is none. */
  allocateDma(sizeBytes: number, alignBytes: number): { readonly buffer: ArrayBuffer; readonly address: number };
  /** Takes the address that `allocateDma` gave. The buffer must not be used afterwards. */
  freeDma(address: number): void;
  /** The bus address of `bytes[0]`, for a device to read. The memory stays in place until `unpinDma` of that address. */
  pinDma(bytes: Uint8Array): number;
  unpinDma(address: number): void;

  /** Adds `bytes[start, end)`, as big-endian 16-bit words, to `initial`: the folded ones' complement sum (RFC 1071). */
  onesComplementSum(bytes: Uint8Array, start: number, end: number, initial: number): number;
  /** `target.set(source.subarray(start, end), targetStart)` without the allocation. The ranges may overlap. */
  copy(source: Uint8Array, start: number, end: number, target: Uint8Array, targetStart: number): void;
  /** Whether `bytes[start, end)` and the start of `pattern` agree in each bit that is set in `mask`. */
  sameBits(bytes: Uint8Array, start: number, end: number, pattern: Uint8Array, mask: Uint8Array): boolean;
  /** Bad UTF-8 becomes U+FFFD, as the Encoding Standard says. A byte-order mark is kept. */
  decode(bytes: Uint8Array, start: number, end: number, latin1: boolean): string;
  /**
   * Writes `text` at `target[start]` and returns its size in bytes. If that is more than the room left, or `target` is
   * null, nothing is written. A lone surrogate becomes U+FFFD; Latin-1 keeps each code unit's low byte.
   */
  encode(text: string, target: Uint8Array | null, start: number, latin1: boolean): number;
}

export type AccessSize = 1 | 2 | 4;

/** Called when a promise is rejected with no handler, and again with `handled` if it gets one later. */
export type RejectionTracker = (promise: Promise<unknown>, reason: unknown, handled: boolean) => void;

export interface MemoryUsage {
  readonly totalBytes: number;
  readonly usedBytes: number;
}

/** COM1's line. */
export const CONSOLE_IRQ = 4;

declare const __platform: Platform;

/** Only for code that runs in the guest. `Date.now()` there is the platform's wall clock. */
export const currentPlatform = (): Platform => __platform;
