// The whole boundary between the grader and the driver's side, which is either this process or an x86 machine. The
// card, the clock and every verdict are on the grader's side, and it takes nothing from the other on trust.

import type { PciFunction } from "../../../drivers/kernel.ts";
import type { DeviceCapabilities, TransmitOptions } from "../../../net/device.ts";

export type PciIdentity = Pick<PciFunction, "name" | "functionNumber" | "vendorId" | "deviceId" | "bars">;

/** Each runs to its end, and then all promise jobs run, before the next. */
export type Command =
  | { readonly do: "match" | "start"; readonly pci: PciIdentity }
  | { readonly do: "call"; readonly id: number }
  | { readonly do: "load" | "describe" | "attach" | "transmit" };

/** Part of a test. It yields whenever the driver's side is to do something, so it needs no event loop of its own. */
export type Steps<Result = void> = Generator<Command, Result, void>;

export const CALLBACK_KINDS = ["sleep", "every", "defer", "interrupt"] as const;
export type CallbackKind = (typeof CALLBACK_KINDS)[number];

/** What a `NetDevice` says of itself. */
export interface Description {
  readonly mac: readonly number[];
  readonly linkUp: boolean;
  readonly capabilities: DeviceCapabilities;
}

/** The driver's side calls these. One that throws has changed nothing. */
export interface Host {
  readConfig(offset: number, sizeBytes: number): number;
  writeConfig(offset: number, sizeBytes: number, value: number): void;
  mapBar(barNumber: number): void;
  read(barNumber: number, offset: number): number;
  write(barNumber: number, offset: number, value: number): void;
  /** Gives the bytes a bus address. They come from a function, since an x86 machine's memory may move. */
  place(bytes: () => Uint8Array, alignBytes: number): number;
  release(address: number): void;
  nowMs(): number;
  spinUs(durationUs: number): void;
  /** Returns the id that "call" commands will have. */
  schedule(kind: CallbackKind, delayMs: number): number;
  cancel(id: number): void;
  log(message: string): void;

  /** The outcome of "load", "match", "start" or "describe", as JSON. */
  answer(json: string): void;
  threw(text: string, stack: string): void;

  /** How many bytes the stack wants to reserve next, or 0. */
  wanted(): number;
  /** Takes what `reserve` returned. False if there is no room to fill. */
  reserved(offset: number, memoryBytes: number): boolean;
  /** Builds the frame, and returns how much of it to commit; 0 lets the reservation lapse. */
  fill(room: Uint8Array): number;
  transmitOptions(): TransmitOptions | undefined;
  /** True if the stack answers at once, from inside the call. */
  receive(frame: Uint8Array, flags: number): boolean;
  receiveDone(): void;
  transmitReady(): void;
  linkChanged(up: boolean): void;
}
