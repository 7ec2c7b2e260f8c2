import type { Duplex } from "node:stream";
import { inspect } from "node:util";
import {
  Cable,
  type CableOptions,
  type Checker,
  type E1000,
  type EthernetPort,
  type Finding,
  type FrameDamage,
  formatFinding,
} from "../../hw-sim/index.ts";
import { formatMac } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import { readCapture } from "../capture/index.ts";
import { UserError } from "../errors.ts";
import type { Gateway } from "../gateway/index.ts";
import type { Machine, MachineExit, MachineOptions } from "../machines/index.ts";
import { readMedium } from "../machines/media.ts";
import { padded } from "../machines/stream-port.ts";
import type { MachineCheck } from "../trace/check.ts";
import { Recorder } from "../trace/recorder.ts";
import { Connection, type Wait } from "./connection.ts";
import { ConsoleLog } from "./console-log.ts";
import { fetchOver } from "./fetch.ts";
import { describeFrame, describeMatch, type Frame, FrameLog, type FrameMatch } from "./frame-log.ts";
import { Jack } from "./jack.ts";
import type { Network } from "./network.ts";
import type { GuestOptions, WaitOptions } from "./options.ts";
import { type FileName, toPath } from "./program.ts";
import { socketStream } from "./socket-stream.ts";
import { type Timeline, WaitFailure } from "./timeline.ts";

/** What a network gives a guest that it has just started. */
export interface GuestParts {
  readonly network: Network;
  readonly timeline: Timeline;
  readonly gateway: Gateway;
  readonly timeoutMs: number;
  readonly name: string;
  readonly mac: Uint8Array;
  readonly address: string;
  readonly machine: Machine;
  readonly machineOptions: MachineOptions;
  readonly options: GuestOptions;
  /** The switch's port for each of the machine's. */
  readonly farPorts: readonly EthernetPort[];
  readonly cableOptions: () => CableOptions;
}

const LINES_IN_A_REPORT = 12;
const FRAMES_IN_A_REPORT = 12;
/** What a guest sent just before it ended may still be on its way for this long. */
const LAST_FRAMES_MS = 500;

export const indented = (title: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : [title, ...lines.map((line) => `  ${line}`)];

/** A running machine, as a test sees it. `boot` makes one. */
export class Guest {
  readonly name: string;
  readonly network: Network;
  /** Of its first port. The IPv4 address is the one that DHCP will give it, or that `ip=` does. */
  readonly mac: string;
  readonly address: string;
  /** One for each port. */
  readonly cables: readonly Cable[];
  /** The models behind the ports. `qemu` has none. */
  readonly controllers: readonly E1000[];
  /** @internal */
  ownsNetwork = false;

  /** @internal */
  protected readonly parts: GuestParts;
  /** @internal */
  protected readonly output = new ConsoleLog();
  private readonly wire: FrameLog;
  private readonly jacks: readonly Jack[];
  private readonly recorder: Recorder;
  private readonly waits = new Set<() => void>();
  private stopped: Promise<void> | undefined;

  /** @internal */
  constructor(parts: GuestParts) {
    this.parts = parts;
    const { machine, machineOptions, timeline, options } = parts;
    const { clock } = timeline;
    this.name = parts.name;
    this.network = parts.network;
    this.mac = formatMac(parts.mac);
    this.address = parts.address;
    this.controllers = machine.controllers;
    this.wire = new FrameLog("out", () => timeline.wake());
    this.jacks = parts.farPorts.map((port) => new Jack(port));
    this.cables = machine.ports.map((port, index) => {
      const cable = new Cable(clock, port, this.jacks[index], parts.cableOptions());
      cable.tap((frame, from) => this.wire.add(frame, timeline.nowMs, from === port ? "out" : "in"));
      return cable;
    });
    machine.onConsole((bytes) => {
      this.output.add(bytes);
      timeline.wake();
    });
    machine.exited.then(() => {
      for (const ended of this.waits) ended();
    });
    const [pcap, trace] = [options.pcap, options.trace].map((file) => file && toPath(file));
    this.recorder = new Recorder({ pcap, trace, check: options.check, clock, print() {} });
    this.recorder.attach(machine, this.cables, { image: machineOptions.image, map: machineOptions.bundle?.map });
  }

  /** The first port's cable: pull it, plug it, impair it. */
  get cable(): Cable {
    return this.cables[0];
  }

  /** The model behind the first port. */
  get controller(): E1000 {
    if (this.controllers.length === 0) throw new UserError(`${this.name} has no hw-sim controller; qemu has its own`);
    return this.controllers[0];
  }

  /** Makes the first port's model misbehave, on demand or by seed. */
  get faults(): E1000["faults"] {
    return this.controller.faults;
  }

  /** All that it has printed, without carriage returns. */
  get console(): string {
    return this.output.text;
  }

  /** The latest frames on its cables, oldest first. */
  get frames(): Frame[] {
    return this.wire.last();
  }

  /** What the checker has found on all ports. Some findings, such as why nothing was sent, come when the guest ends. */
  get findings(): Finding[] {
    return this.check.findings;
  }

  /** The first port's checker, for `whyNotSent` and `whyNotReceived`. */
  get checker(): Checker {
    return this.check.checker(0);
  }

  /** How it ended, if it has. */
  get exit(): MachineExit | undefined {
    return this.parts.machine.exit;
  }

  /** @internal */
  get closed(): boolean {
    return this.stopped !== undefined;
  }

  /** Waits until it prints `text`. Each call looks only at what came after the last call's match. */
  waitFor(text: string | RegExp, options?: WaitOptions): Promise<RegExpExecArray> {
    return this.wait((signal) => this.output.find(text, signal), `${inspect(text)} on the console`, options);
  }

  /** Waits until it ends. */
  waitForExit(options?: WaitOptions): Promise<MachineExit> {
    return this.wait(this.parts.machine.exited, "it to end", options);
  }

  /** Types at its console. */
  type(input: string | Uint8Array): void {
    this.parts.machine.type(input);
  }

  /**
   * Sends an HTTP request to port 80, or for a target like ":8080/path" to another. It waits for a guest that is still
   * booting. The response is as the guest sent it: redirects are not followed, and nothing is decompressed.
   */
  async fetch(target: string | URL, init: RequestInit & WaitOptions = {}): Promise<Response> {
    const url = new URL(String(target).replace(/^(?=:\d|\/)/, `http://${this.address}`), `http://${this.address}`);
    if (url.protocol !== "http:")
      throw new UserError(`a guest's fetch speaks plain HTTP; for ${url}, publish the port`);
    return fetchOver(() => this.dial(Number(url.port || 80), init), this.waiter(init), url, init);
  }

  /** Opens a TCP connection to it. It waits for a guest that is still booting. */
  async connect(port: number, options?: WaitOptions): Promise<Connection> {
    return new Connection(await this.dial(port, options), this.waiter(options));
  }

  /** Sends one UDP datagram, and gives the first that comes back. */
  exchange(port: number, data: string | Uint8Array, options?: WaitOptions): Promise<Buffer> {
    const start = (signal: AbortSignal) =>
      new Promise<Buffer>((resolve) => {
        const onMessage = (reply: Uint8Array): void => {
          this.parts.timeline.wake();
          resolve(Buffer.from(reply));
        };
        const socket = this.parts.gateway.stack.udp.bind({ onMessage });
        signal.addEventListener("abort", () => socket.close());
        socket.send(Buffer.from(data), { address: this.address, port });
      });
    return this.wait(start, `an answer from UDP port ${port}`, options);
  }

  /** Opens a free port on 127.0.0.1 that leads to `port`, for outside programs, and gives its number. Needs real time. */
  async publish(port: number, protocol: "tcp" | "udp" = "tcp"): Promise<number> {
    this.network.needRealTime("a port of the host");
    return (await this.parts.gateway.publish({ protocol, port: 0, guestAddress: this.address, guestPort: port })).port;
  }

  /** Puts a frame on the first port's cable, towards the guest, exactly as it is. It has no FCS. */
  inject(frame: Uint8Array, damage?: FrameDamage): void {
    if (!(frame instanceof Uint8Array)) throw new TypeError(`a frame is a Uint8Array, not ${inspect(frame)}`);
    this.jacks[0].link?.send(frame, damage);
  }

  /** Injects the frames of a pcap or pcapng file at their own pace, but for those from the guest's MAC address. */
  async replay(capture: FileName | Uint8Array): Promise<number> {
    const medium = capture instanceof Uint8Array ? capture : toPath(capture);
    const file = await this.parts.timeline.hold(readMedium(medium, "capture"));
    const all = readCapture(file, typeof medium === "string" ? medium : undefined);
    const others = all.filter(({ bytes }) => formatMac(bytes.subarray(6, 12)) !== this.mac);
    const startMs = this.network.nowMs - (others[0]?.timeNs ?? 0) / 1e6;
    for (const { timeNs, bytes } of others) {
      const earlyMs = startMs + timeNs / 1e6 - this.network.nowMs;
      if (earlyMs > 0) await this.network.sleep(earlyMs);
      // A capture that was taken on the sender shows frames before their padding.
      this.inject(padded(bytes));
    }
    return others.length;
  }

  /** Waits until it sends a frame that matches. Each call looks only at what came after the last call's match. */
  expectFrame(match: FrameMatch, options?: WaitOptions): Promise<Frame> {
    return this.expectIn(this.wire, match, `it to send ${describeMatch(match)}`, options);
  }

  /** Lets `durationMs` pass, and fails if it sends a frame that matches meanwhile. */
  async expectNoFrame(match: FrameMatch, durationMs: number): Promise<void> {
    const start = (signal: AbortSignal) =>
      Promise.race([this.wire.find(match, signal, true), this.parts.timeline.after(durationMs)]);
    const frame = await this.wait(start, `${durationMs} ms to pass`, { timeoutMs: Infinity });
    if (!frame) return;
    throw new Error(
      [`${this.name} was not to send ${describeMatch(match)}, but did:`, describeFrame(frame), this.report()].join(
        "\n",
      ),
    );
  }

  /** Its last console lines and frames, and any findings, as a failure shows them. */
  report(): string {
    const lines = this.output.lastLines(LINES_IN_A_REPORT);
    const frames = this.wire.lastOfNote(FRAMES_IN_A_REPORT).map(describeFrame);
    return [
      ...indented(`The last console lines of ${this.name}:`, lines.length > 0 ? lines : ["(none)"]),
      ...indented("Its last frames:", frames.length > 0 ? frames : ["(none)"]),
      ...indented("The checker's findings:", this.recorder.check?.findings.map(formatFinding) ?? []),
    ].join("\n");
  }

  /** Stops it and finishes its files. For a guest that `boot` made alone, it closes the network too. */
  close(): Promise<void> {
    return this.ownsNetwork ? this.network.close() : this.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  stop(): Promise<void> {
    this.stopped ??= this.parts.machine.stop().then(() => {
      for (const cable of this.cables) cable.remove();
      this.recorder.close();
    });
    return this.stopped;
  }

  /** @internal */
  protected expectIn(log: FrameLog, match: FrameMatch, what: string, options?: WaitOptions): Promise<Frame> {
    const nearest = () => indented("The nearest was:", log.nearest(match));
    return this.wait((signal) => log.find(match, signal), what, options, nearest);
  }

  private get check(): MachineCheck {
    if (!this.recorder.check) throw new UserError(`${this.name} was not booted with check: true`);
    return this.recorder.check;
  }

  /** `signal` is aborted once the wait is over. `details` are for a failure. */
  private async wait<T>(
    awaited: Promise<T> | ((signal: AbortSignal) => Promise<T>),
    what: string,
    { timeoutMs = this.parts.timeoutMs }: WaitOptions = {},
    details: () => string[] = () => [],
  ): Promise<T> {
    const { timeline } = this.parts;
    let over: AbortController | undefined;
    let ended = (): void => {};
    const outcome = new Promise<T>((resolve, reject) => {
      if (typeof awaited === "function") {
        over = new AbortController();
        awaited(over.signal).then(resolve, reject);
      } else awaited.then(resolve, reject);
      ended = () => timeline.after(LAST_FRAMES_MS).then(() => reject(new WaitFailure(describeExit(this.exit))));
    });
    if (this.exit) ended();
    else this.waits.add(ended);
    try {
      return await timeline.wait(outcome, timeoutMs);
    } catch (error) {
      if (!(error instanceof WaitFailure)) throw error;
      throw new Error(
        [`${this.name}: ${error.message} while waiting for ${what}`, ...details(), this.report()].join("\n"),
      );
    } finally {
      this.waits.delete(ended);
      over?.abort(null);
    }
  }

  private waiter(options: WaitOptions | undefined): Wait {
    return (promise, what) => this.wait(promise, what, options);
  }

  private dial(port: number, options: WaitOptions | undefined): Promise<Duplex> {
    const { gateway, timeline } = this.parts;
    const start = (signal: AbortSignal) =>
      new Promise<Duplex>((resolve, reject) => {
        const giveUp = gateway.dial(this.address, port, (outcome) => {
          timeline.wake();
          if (outcome instanceof NetError) reject(outcome);
          else resolve(socketStream(outcome, timeline.clock, () => timeline.wake()));
        });
        signal.addEventListener("abort", giveUp);
      });
    return this.wait(start, `a connection to port ${port}`, options);
  }
}

function describeExit(exit: MachineExit | undefined): string {
  if (exit?.cause === "stop") return "it was closed";
  return `it ended with status ${exit?.status}${exit?.message ? ` (${exit.message})` : ""}`;
}
