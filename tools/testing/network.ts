import { parseMac } from "../../hw-sim/bytes.ts";
import { type Cable, type Clock, type EthernetPort, type Impairments, Switch } from "../../hw-sim/index.ts";
import { formatOption, parseCommandLine } from "../../kernel/command-line.ts";
import { parseAddress } from "../../net/address.ts";
import { UserError } from "../errors.ts";
import { Gateway } from "../gateway/index.ts";
import { nodeHost } from "../gateway/node-host.ts";
import { type MachineOptions, startMachine } from "../machines/index.ts";
import { BareDriver } from "./bare-driver.ts";
import { Guest } from "./guest.ts";
import {
  atEndOf,
  GUEST_OPTIONS,
  type GuestOptions,
  NETWORK_OPTIONS,
  type NetworkOptions,
  refuseUnknown,
  type WaitOptions,
} from "./options.ts";
import { type DriverProgram, isDriver, isSource, type Program, prepare } from "./program.ts";
import { Timeline, WaitFailure } from "./timeline.ts";

const DEFAULT_TIMEOUT_MS = 60_000;
const GUESTS_IN_A_REPORT = 3;

const open = new Set<Network>();

/** Closes every network and guest that is still open. For runners that hand tests no context, such as uvu. */
export async function closeAll(): Promise<void> {
  await Promise.all([...open].map((network) => network.close()));
}

/** A switch with a gateway on it, the guests that are cabled to it, and their time. */
export class Network {
  /** In the order of the calls to `boot`. */
  readonly guests: Guest[] = [];
  /** On virtual time, its events run only while the test waits. */
  readonly clock: Clock;
  readonly realTime: boolean;

  private readonly timeline: Timeline;
  private readonly switch: Switch;
  private readonly gateway: Gateway;
  private readonly seed: number | undefined;
  private readonly timeoutMs: number;
  private readonly switchPorts = new Map<Guest, readonly EthernetPort[]>();
  private cableCount = 0;
  private booting: Promise<unknown> = Promise.resolve();
  private closed: Promise<void> | undefined;

  constructor(private readonly options: NetworkOptions = {}) {
    refuseUnknown(options, NETWORK_OPTIONS, "a network");
    const { t, machine = "sim", outbound = "none", names } = options;
    if (!["none", "loopback", "any"].includes(outbound)) {
      throw new UserError(`outbound is "none", "loopback" or "any", not ${JSON.stringify(outbound)}`);
    }
    this.realTime = options.realTime ?? (machine !== "sim" || outbound !== "none");
    if (outbound !== "none") this.needRealTime("the host's network");
    this.seed = options.seed ?? (this.realTime ? undefined : 1);
    this.timeoutMs = options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    this.timeline = new Timeline(this.realTime);
    this.clock = this.timeline.clock;
    this.switch = new Switch(this.clock);
    this.gateway = new Gateway({ clock: this.clock, host: nodeHost(), outbound, names, seed: this.seed });
    this.switch.connect(this.gateway.port);
    open.add(this);
    if (t) atEndOf(t, () => this.close());
  }

  /** Since the network was made. */
  get nowMs(): number {
    return this.timeline.nowMs;
  }

  /** Powers a guest on, and cables each of its ports to the switch. It does not wait for the guest to do anything. */
  boot(program: DriverProgram, options?: GuestOptions): Promise<BareDriver>;
  boot(program: Program, options?: GuestOptions): Promise<Guest>;
  boot(program: Program | DriverProgram, options: GuestOptions = {}): Promise<Guest> {
    // One at a time, so that addresses and seeds go by the order of the calls.
    const booted = this.booting.then(() => this.start(program, options));
    this.booting = booted.catch(() => {});
    return this.timeline.hold(booted);
  }

  /** Cables a port of your own to the switch, such as a controller's. */
  connect(port: EthernetPort, impairments?: Impairments): Cable {
    return this.switch.connect(port, this.cableOptions(impairments));
  }

  /** Lets `durationMs` pass. */
  sleep(durationMs: number): Promise<void> {
    return this.wait(this.timeline.after(durationMs), "a sleep to end", { timeoutMs: Infinity });
  }

  /** Lets time pass until `promise` settles. `what` is for the timeout's message. */
  async wait<T>(promise: Promise<T>, what = "a promise", { timeoutMs = this.timeoutMs }: WaitOptions = {}): Promise<T> {
    try {
      return await this.timeline.wait(promise, timeoutMs);
    } catch (error) {
      if (!(error instanceof WaitFailure)) throw error;
      const reports = this.guests.slice(0, GUESTS_IN_A_REPORT).map((guest) => guest.report());
      throw new Error([`${error.message} while waiting for ${what}`, ...reports].join("\n"));
    }
  }

  /** Lets frames pass only inside each group. The gateway, and all guests that are in none, form one more. */
  partition(...groups: readonly (readonly Guest[])[]): void {
    const portsOf = (guest: Guest): readonly EthernetPort[] => {
      const ports = this.switchPorts.get(guest);
      if (!ports) throw new UserError("a partition is made of arrays of this network's guests");
      return guest.closed ? [] : ports;
    };
    this.switch.partition(...groups.map((group) => group.flatMap(portsOf)));
  }

  /** Ends a partition. */
  heal(): void {
    this.switch.heal();
  }

  /** Stops all guests, frees all ports and finishes all files. Calling it again does nothing. */
  close(): Promise<void> {
    this.closed ??= this.release();
    return this.closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async release(): Promise<void> {
    open.delete(this);
    await this.booting;
    const outcomes = await Promise.allSettled(this.guests.map((guest) => guest.stop()));
    this.gateway.close();
    this.timeline.close();
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  private async start(program: Program | DriverProgram, options: GuestOptions): Promise<Guest> {
    refuseUnknown(options, GUEST_OPTIONS, "a guest");
    if (this.closed) throw new UserError("this network has been closed");
    const index = this.guests.length;
    const machineOptions = await this.machineOptions(program, options, index);
    const mac = parseMac(machineOptions.cards?.[0]?.mac ?? macOf(index, 0));
    const address = this.gateway.reserve(mac, staticAddress(machineOptions.commandLine));

    const machine = await startMachine(machineOptions);
    try {
      const farPorts = machine.ports.map(() => this.switch.addPort());
      const guest = new (isDriver(program) ? BareDriver : Guest)({
        network: this,
        timeline: this.timeline,
        gateway: this.gateway,
        timeoutMs: this.timeoutMs,
        name: options.name ?? `guest ${index + 1}`,
        mac,
        address,
        machine,
        machineOptions,
        options,
        farPorts,
        cableOptions: () => this.cableOptions(options.cable),
      });
      this.guests.push(guest);
      this.switchPorts.set(guest, farPorts);
      return guest;
    } catch (error) {
      await machine.stop();
      throw error;
    }
  }

  private async machineOptions(
    program: Program | DriverProgram,
    options: GuestOptions,
    index: number,
  ): Promise<MachineOptions> {
    const { machine = this.options.machine ?? (isSource(program) ? "sim" : "v86") } = options;
    const { nic, cards = [{}], env = {}, append = "", check, watchdogMs, memoryMib, driver, assets } = options;
    if (machine === "v86" || machine === "qemu") this.needRealTime(machine);
    const words = Object.entries(env).map(([name, value]) => formatOption(`env.${name}`, String(value)));
    return {
      ...(await prepare(program, { driver, assets })),
      machine,
      memoryMib,
      clock: this.clock,
      cards: cards.map((card, cardIndex) => ({ part: nic, mac: macOf(index, cardIndex), ...card })),
      commandLine: [...words, isDriver(program) ? "ip=none" : "", append].filter(Boolean).join(" "),
      seed: this.seed === undefined ? undefined : (this.seed + index * 0x9e3779b1) >>> 0,
      trackInstructions: check,
      watchdog: watchdogMs === undefined ? undefined : { timeout: watchdogMs },
    };
  }

  private cableOptions(impairments: Impairments | undefined) {
    return { seed: (this.seed ?? 1) * 4096 + ++this.cableCount, ...this.options.cable, ...impairments };
  }

  /** @internal */
  needRealTime(what: string): void {
    if (!this.realTime) throw new UserError(`${what} cannot follow virtual time; pass realTime: true`);
  }
}

/** The first port's first valid IPv4 address on a command line. What is wrong with the others is the guest's to say. */
function staticAddress(commandLine = ""): string | undefined {
  const words = parseCommandLine(commandLine);
  const items = (words.get("eth0.ip") ?? words.get("ip") ?? "").split(",");
  return items.map((item) => item.split(/[/:]/)[0]).find((text) => parseAddress(text) !== undefined);
}

/** The first is QEMU's 52:54:00:12:34:56. A dual-port card's other port has the lowest bit flipped. */
function macOf(guestIndex: number, cardIndex: number): Uint8Array {
  const serial = 0x1234 + guestIndex;
  return Uint8Array.of(0x52, 0x54, 0x00, serial >> 8, serial, 0x56 + 2 * cardIndex);
}
