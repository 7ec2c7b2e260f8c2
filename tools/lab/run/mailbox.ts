// How calls cross from the x86 machine to the grader. The guest fills in the mailbox and writes its address to a port.
// The answer is there when that instruction ends.

import type { Host } from "../core/protocol.ts";

export const MAILBOX_PORT = 0x4f8;

/** The mailbox is an array of 64-bit floats. */
export const enum Slot {
  Call,
  A,
  B,
  C,
  DataAddress,
  DataBytes,
  /** Where the guest has room for an answer in text. */
  ReplyAddress,
  ReplyKind,
  /** A number, or the length of the text. */
  Reply,
  Count,
}

export const enum ReplyKind {
  Number,
  Nothing,
  Json,
  Error,
}

export const REPLY_BYTES = 2 ** 21;

/** What the machine needs besides a `Host`. */
export interface MachineHost extends Host {
  /** The driver's compiled code. */
  source(): string;
  /** A command; for "call" only its id; nothing if there is none for now. */
  next(): object | number | undefined;
}

/** Each call takes up to three numbers, after an argument of this kind. "texts" are two, joined by a NUL. */
export type FirstArgument = "none" | "bytes" | "kept bytes" | "text" | "texts";

const FIRST_ARGUMENTS: Record<keyof MachineHost, FirstArgument> = {
  source: "none",
  next: "none",
  readConfig: "none",
  writeConfig: "none",
  mapBar: "none",
  read: "none",
  write: "none",
  place: "kept bytes",
  release: "none",
  nowMs: "none",
  spinUs: "none",
  schedule: "text",
  cancel: "none",
  log: "text",
  answer: "text",
  threw: "texts",
  wanted: "none",
  reserved: "none",
  fill: "bytes",
  transmitOptions: "none",
  receive: "bytes",
  receiveDone: "none",
  transmitReady: "none",
  linkChanged: "none",
};

/** By number. */
export const CALLS = Object.entries(FIRST_ARGUMENTS) as [keyof MachineHost, FirstArgument][];
