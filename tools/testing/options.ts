import type { Impairments } from "../../hw-sim/index.ts";
import { UserError } from "../errors.ts";
import type { Outbound } from "../gateway/index.ts";
import type { CardOptions, MachineKind } from "../machines/index.ts";
import type { BuildOptions, FileName } from "./program.ts";

/** The object that tap, node:test or Vitest hands to a test. */
export type TestContext =
  | { teardown(callback: () => Promise<void>): unknown }
  | { after(callback: () => Promise<void>): unknown }
  | { onTestFinished(callback: () => Promise<void>): unknown };

/** What a network is made with. */
export interface NetworkOptions {
  /** The network is closed when this test ends, however it ends. */
  readonly t?: TestContext;
  /** Where guests run. Default: "sim" for source, and "v86" for an image. */
  readonly machine?: MachineKind;
  /** Default: false, unless `machine` is "v86" or "qemu" or there is `outbound`. Only `sim` runs on virtual time. */
  readonly realTime?: boolean;
  /** Decides every chance: the cables', the guests' and the gateway's. Default 1, or in real time none. */
  readonly seed?: number;
  /** How long a wait may take, on the network's clock. Default 60,000. */
  readonly timeoutMs?: number;
  /** What guests may reach outside. Default "none"; "loopback" is the host's own ports, at 10.0.2.2. */
  readonly outbound?: Outbound;
  /** Names that the gateway's name server knows, with their IPv4 addresses. */
  readonly names?: Readonly<Record<string, string>>;
  /** What each guest's cable does to frames. */
  readonly cable?: Impairments;
}

/** What a guest is booted with. */
export interface GuestOptions extends BuildOptions, Pick<NetworkOptions, "machine" | "cable"> {
  /** For messages. Default "guest 1", "guest 2" and so on. */
  readonly name?: string;
  /** The part that the one card is. Default "82540em". */
  readonly nic?: CardOptions["part"];
  /** For several cards, or for a card's MAC address, timing or place on the bus. */
  readonly cards?: readonly CardOptions[];
  readonly memoryMib?: number;
  /** The boot command line. */
  readonly append?: string;
  /** The guest's `process.env`. */
  readonly env?: Readonly<Record<string, string>>;
  /** Runs the checker, whose results are `Guest.findings`. */
  readonly check?: boolean;
  /** Files to write, as with `barewire run`. */
  readonly pcap?: FileName;
  readonly trace?: FileName;
  /** On `sim`: ends a guest that runs this long, in real time, without returning to its event loop. */
  readonly watchdogMs?: number;
}

/** The last argument of each call that waits. */
export interface WaitOptions {
  /** Default: the network's. */
  readonly timeoutMs?: number;
}

/** Each is a record, so that the compiler keeps it complete. */
export const NETWORK_OPTIONS: Record<keyof NetworkOptions, 1> = {
  ...{ t: 1, machine: 1, realTime: 1, seed: 1, timeoutMs: 1, outbound: 1, names: 1, cable: 1 },
};
export const GUEST_OPTIONS: Record<keyof GuestOptions, 1> = {
  ...{ driver: 1, machine: 1, cable: 1, name: 1, nic: 1, cards: 1, memoryMib: 1, append: 1, env: 1 },
  ...{ assets: 1, check: 1, pcap: 1, trace: 1, watchdogMs: 1 },
};

/** Tests are seldom type-checked, and a misspelt option would leave one passing without testing what it says. */
export function refuseUnknown(options: object, known: object, owner: string): void {
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(known, name));
  if (unknown) throw new UserError(`${owner} has no option "${unknown}"; it has ${Object.keys(known).join(", ")}`);
}

export function atEndOf(test: TestContext, callback: () => Promise<void>): void {
  if ("teardown" in test) test.teardown(callback);
  else if ("onTestFinished" in test) test.onTestFinished(callback);
  else if ("after" in test) test.after(callback);
  else throw new UserError("`t` must be a test of tap, node:test or Vitest. Under uvu, use test.after.each(closeAll)");
}
