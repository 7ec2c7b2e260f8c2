import { isUint8Array } from "node:util/types";
import type { AccessSize } from "../../../kernel/platform.ts";
import type { GuestGlobals } from "./realm.ts";

export const UINT32_MAX = 0xffff_ffff;

/** The platform's argument checks. They throw the guest's own errors, as the C runtime's do. */
export class Arguments {
  constructor(private readonly globals: GuestGlobals) {}

  wrongType(name: string, type: string): Error {
    return new this.globals.TypeError(`${name} must be ${type}`);
  }

  outOfRange(message: string): Error {
    return new this.globals.RangeError(message);
  }

  number(value: unknown, name: string, least: number, most: number): void {
    if (typeof value !== "number") throw this.wrongType(name, "a number");
    if (!(value >= least && value <= most))
      throw this.outOfRange(`${name} must be from ${least} to ${most}, not ${value}`);
  }

  integer(value: unknown, name: string, least: number, most: number): void {
    this.number(value, name, least, most);
    if (!Number.isInteger(value)) throw this.outOfRange(`${name} must be a whole number, not ${value}`);
  }

  /** Signed or unsigned. */
  word(value: unknown, name: string): void {
    this.integer(value, name, -0x8000_0000, UINT32_MAX);
  }

  accessSize(value: AccessSize): void {
    this.integer(value, "sizeBytes", 1, 4);
    if (value & (value - 1)) throw this.outOfRange(`sizeBytes must be 1, 2 or 4, not ${value}`);
  }

  typed(value: unknown, name: string, type: "string" | "boolean" | "function"): void {
    if (typeof value !== type) throw this.wrongType(name, `a ${type}`);
  }

  bytes(value: Uint8Array, name: string): void {
    if (!isUint8Array(value)) throw this.wrongType(name, "a Uint8Array");
    if (value.length > 0) return;
    try {
      value.at(0);
    } catch {
      throw this.wrongType(name, "a Uint8Array whose buffer is not detached");
    }
  }

  range(bytes: Uint8Array, name: string, start: number, end: number): void {
    this.bytes(bytes, name);
    this.integer(start, "start", 0, bytes.length);
    this.integer(end, "end", start, bytes.length);
  }
}
