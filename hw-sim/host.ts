/** What the controller model needs from the machine that it is plugged into. */

/** The bus, as a master sees it. */
export interface Bus {
  /** Reads into `target[start, end)`. False is a master abort: nothing answers at some of those addresses. */
  read(address: number, target: Uint8Array, start: number, end: number): boolean;
  /** Writes `source[start, end)`. False is a master abort. */
  write(address: number, source: Uint8Array, start: number, end: number): boolean;
  /** The level of the function's INTx line. Called only when it changes. */
  setInterrupt(asserted: boolean): void;
  /** The level of PME#, with which the function asks for the machine to be woken. Called only when it changes. */
  setWake?(asserted: boolean): void;
}

/** One PCI function, as the bus sees it. Values are unsigned. */
export interface PciTarget {
  readConfig(offset: number, sizeBytes: AccessSize): number;
  writeConfig(offset: number, sizeBytes: AccessSize, value: number): void;
  /** The function decodes addresses itself, by its BARs and command register. Undefined or false: not claimed. */
  readMemory(address: number, sizeBytes: AccessSize): number | undefined;
  writeMemory(address: number, sizeBytes: AccessSize, value: number): boolean;
  readIo(port: number, sizeBytes: AccessSize): number | undefined;
  writeIo(port: number, sizeBytes: AccessSize, value: number): boolean;
}

/** The width of an access, in bytes. */
export type AccessSize = 1 | 2 | 4;

/** Time, real or virtual, in nanoseconds. */
export interface Clock {
  nowNs(): number;
  /** Calls `callback` once, no earlier than `delayNs` from now and never from inside this call. */
  schedule(delayNs: number, callback: () => void): ClockEvent;
}

/** A callback that a clock has yet to make. */
export interface ClockEvent {
  cancel(): void;
}
