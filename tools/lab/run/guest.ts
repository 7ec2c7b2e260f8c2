// The whole program of the x86 machine that a submission is graded in. A submission that took it over would gain
// nothing: there is no card here, no test and no score.

import { currentPlatform } from "../../../kernel/platform.ts";
import { Agent, type DriverLoader } from "../core/agent.ts";
import type { Command } from "../core/protocol.ts";
import { CALLS, type FirstArgument, MAILBOX_PORT, type MachineHost, REPLY_BYTES, ReplyKind, Slot } from "./mailbox.ts";

const { allocateDma, decode, encode, pinDma, run, unpinDma, writePort } = currentPlatform();
// Without it the submission has no way to the ports, and so to the devices that the next one will find.
if (!Reflect.deleteProperty(globalThis, "__platform")) throw new Error("the platform cannot be hidden");
const TEXT_BYTES = 8192;

const mailboxMemory = allocateDma(8 * Slot.Count, 8);
const mailbox = new Float64Array(mailboxMemory.buffer);
const replyMemory = allocateDma(REPLY_BYTES, 8);
const reply = new Uint8Array(replyMemory.buffer);
const textMemory = allocateDma(TEXT_BYTES, 8);
const text = new Uint8Array(textMemory.buffer);
mailbox[Slot.ReplyAddress] = replyMemory.address;

/** What the card can reach stays in place until the next run. */
let kept: number[] = [];

function call(number: number, a: number, b: number, c: number): unknown {
  mailbox[Slot.Call] = number;
  mailbox[Slot.A] = a;
  mailbox[Slot.B] = b;
  mailbox[Slot.C] = c;
  writePort(MAILBOX_PORT, 4, mailboxMemory.address);
  const kind = mailbox[Slot.ReplyKind];
  if (kind === ReplyKind.Number) return mailbox[Slot.Reply];
  if (kind === ReplyKind.Nothing) return undefined;
  const said = decode(reply, 0, mailbox[Slot.Reply], false);
  if (kind === ReplyKind.Json) return JSON.parse(said);
  throw new RangeError(said);
}

function callWithBytes(number: number, bytes: Uint8Array, a: number, keep: boolean): unknown {
  const address = bytes.length > 0 ? pinDma(bytes) : textMemory.address;
  mailbox[Slot.DataAddress] = address;
  mailbox[Slot.DataBytes] = bytes.length;
  let done = false;
  try {
    const result = call(number, a, 0, 0);
    done = true;
    return result;
  } finally {
    if (bytes.length > 0 && keep && done) kept.push(address);
    else if (bytes.length > 0) unpinDma(address);
  }
}

function callWithText(number: number, words: string, a: number): unknown {
  mailbox[Slot.DataAddress] = textMemory.address;
  mailbox[Slot.DataBytes] = encode(words.slice(0, TEXT_BYTES / 4), text, 0, false);
  return call(number, a, 0, 0);
}

const STUBS: Record<FirstArgument, (number: number) => unknown> = {
  none: (number) => call.bind(undefined, number),
  bytes: (number) => (bytes: Uint8Array, a: number) => callWithBytes(number, bytes, a, false),
  "kept bytes": (number) => (bytes: () => Uint8Array, a: number) => callWithBytes(number, bytes(), a, true),
  text: (number) => (words: string, a: number) => callWithText(number, words, a),
  texts: (number) => (one: string, other: string) => callWithText(number, `${one.slice(0, 500)}\0${other}`, 0),
};
const host = Object.fromEntries(
  CALLS.map(([name, first], number) => [name, STUBS[first](number)]),
) as unknown as MachineHost;

let evaluate: ((module: object, exports: object, console: object) => void) | undefined;
const load: DriverLoader = (console) => {
  // biome-ignore lint/security/noGlobalEval: running the submission is what this machine is for
  const evalGlobally = eval;
  evaluate ??= evalGlobally(`(function (module, exports, console) {${host.source()}\n})`);
  const module = { exports: {} };
  evaluate?.(module, module.exports, console);
  return module.exports;
};

let agent: Agent | undefined;
const rejections = new Map<Promise<unknown>, unknown>();

run(
  () => {
    if (rejections.size > 0) {
      for (const reason of rejections.values()) agent?.report(reason);
      rejections.clear();
    }
    const next = host.next() as Command | number | undefined;
    const command: Command | undefined = typeof next === "number" ? { do: "call", id: next } : next;
    if (command?.do === "load") {
      for (const address of kept) unpinDma(address);
      kept = [];
      agent = new Agent(host, load);
    }
    if (command) agent?.obey(command);
    return 0;
  },
  (promise, reason, handled) => void (handled ? rejections.delete(promise) : rejections.set(promise, reason)),
);
