import { BROADCAST_IPV4, type IpAddress, isLoopback, isMulticast } from "./address.ts";
import type { StackEvent } from "./configuration.ts";
import { Counters } from "./counters.ts";
import { NetError } from "./errors.ts";
import { Complaints } from "./ip/complaints.ts";
import { Destinations } from "./ip/destinations.ts";
import { Accept, Packet } from "./ip/packet.ts";
import type { IpPath } from "./ip/path.ts";
import { Reassembly } from "./ip/reassembly.ts";
import { Routes } from "./ip/routes.ts";
import { resolveStackLimits, type StackLimits } from "./limits.ts";
import type { Interface } from "./link/interface.ts";
import type { Port } from "./link/port.ts";
import { Pings } from "./ping.ts";
import { type Primitives, portablePrimitives } from "./primitives.ts";
import { Tcp } from "./tcp/index.ts";
import type { TcpLimits } from "./tcp/limits.ts";
import { Timers } from "./timers.ts";
import type { IpLayer, Protocol } from "./transport.ts";
import { UdpLayer } from "./udp/index.ts";

/** What a `Stack` needs of its host, and its limits. */
export interface StackOptions {
  /** Monotonic milliseconds. */
  now(): number;
  /** Fills `bytes`. Ports, sequence numbers and DNS are only as hard to guess as this is. */
  random(bytes: Uint8Array<ArrayBuffer>): void;
  primitives?: Primitives;
  /** `poll` is needed sooner than it last said. Arrange for it; do not call it from here. */
  onWake?(): void;
  /** Called from `poll`. */
  onEvent?(event: StackEvent): void;
  /** Gets what a callback of yours throws. Without it, the next `poll` throws that once its work is done. */
  onError?(error: unknown): void;
  limits?: Partial<StackLimits>;
  tcp?: Partial<TcpLimits>;
}

const RANDOM_POOL_WORDS = 64;

/** What the parts of one stack share, and the order in which they run. */
export class Core implements IpLayer {
  readonly limits: StackLimits;
  readonly timers: Timers;
  readonly counters = new Counters();
  readonly primitives: Primitives;
  /** Each is at its `index` less one, so loopback comes first. */
  readonly interfaces: Interface[] = [];
  readonly ports: Port[] = [];
  readonly routes: Routes;
  readonly destinations: Destinations;
  readonly reassembly: Reassembly;
  readonly complaints: Complaints;
  readonly udp: UdpLayer;
  readonly tcp: Tcp;
  readonly pings: Pings;
  /** The packet that is being received. */
  readonly packet = new Packet();
  inBatch = false;
  /** Goes up with each change that can alter a path, which then works itself out again. */
  epoch = 0;
  /** Whether a poll has been asked for, or is running. */
  due = false;

  private polling = false;
  private deferred: (() => void)[] = [];
  private unreported: { error: unknown } | undefined;
  private readonly randomPool = new Uint32Array(RANDOM_POOL_WORDS);
  private randomLeft = 0;

  constructor(private readonly options: StackOptions) {
    if (typeof options?.now !== "function" || typeof options.random !== "function") {
      throw new NetError("EINVAL", "a Stack needs the functions `now` and `random`");
    }
    this.limits = resolveStackLimits(options.limits);
    this.primitives = options.primitives ?? portablePrimitives;
    this.timers = new Timers(options.now, () => this.wake());
    this.routes = new Routes(this);
    this.destinations = new Destinations(this);
    this.reassembly = new Reassembly(this);
    this.complaints = new Complaints(this);
    this.udp = new UdpLayer(this);
    this.tcp = new Tcp(this, options.tcp);
    this.pings = new Pings(this);
  }

  poll(): number {
    const { timers, ports } = this;
    if (this.polling) return timers.now();
    this.polling = this.due = true;
    let finished = false;
    try {
      timers.run(timers.now());
      if (this.deferred.length > 0) this.runDeferred();
      this.tcp.flush();
      finished = true;
    } catch (error) {
      this.report(error);
    }
    this.due = !finished || this.deferred.length > 0;
    try {
      // Loopback delivers here, and so asks for another poll.
      for (let index = 0; index < ports.length; index++) ports[index].device.flush();
    } finally {
      this.polling = false;
    }
    if (this.unreported !== undefined) {
      const { error } = this.unreported;
      this.unreported = undefined;
      this.due = false;
      this.wake();
      throw error;
    }
    return this.due ? timers.now() : timers.nextMs;
  }

  wake(): void {
    if (this.due) return;
    this.due = true;
    this.options.onWake?.();
  }

  /** Runs `callback` in a poll, where it cannot surprise a caller that is halfway through something. */
  defer(callback: () => void): void {
    this.deferred.push(callback);
    this.wake();
  }

  emit(event: StackEvent): void {
    if (this.options.onEvent) this.defer(() => this.options.onEvent?.(event));
  }

  /** Takes an exception that must not reach a device or a timer. */
  report(error: unknown): void {
    this.counters.count("stack.exceptions");
    this.wake();
    try {
      if (this.options.onError) this.options.onError(error);
      else this.unreported ??= { error };
    } catch (second) {
      this.unreported ??= { error: second };
    }
  }

  transmitReady(): void {
    this.tcp.transmitReady();
    this.udp.transmitReady();
    this.wake();
  }

  random(bytes: Uint8Array<ArrayBuffer>): void {
    this.options.random(bytes);
  }

  randomUint32(): number {
    if (this.randomLeft === 0) {
      this.random(new Uint8Array(this.randomPool.buffer));
      this.randomLeft = RANDOM_POOL_WORDS;
    }
    return this.randomPool[--this.randomLeft];
  }

  /** A whole number from `least` up to, but not including, `most`. */
  randomBetween(least: number, most: number): number {
    return Math.floor(least + (this.randomUint32() / 2 ** 32) * (most - least));
  }

  path(protocol: Protocol, remote: IpAddress, local?: IpAddress, interfaceIndex = 0, hopLimit = 0): IpPath | undefined {
    const source = local ?? this.routes.sourceFor(remote, interfaceIndex);
    return source === undefined
      ? undefined
      : this.destinations.path(protocol, remote, source, interfaceIndex, hopLimit);
  }

  /** The interface that has `address` and can use it now. */
  ownerOf(address: IpAddress): Interface | undefined {
    if (isLoopback(address)) return this.interfaces[0];
    return this.interfaces.find((iface) => iface.accepts.get(address) === Accept.Unicast);
  }

  /** Throws ENODEV if there is none. */
  interfaceAt(index: number): Interface {
    const iface = this.interfaces[index - 1];
    if (iface === undefined) throw new NetError("ENODEV", `index ${index}`);
    return iface;
  }

  canBind(address: IpAddress): boolean {
    if (this.isGroupAddress(address)) return false;
    return isLoopback(address) || this.interfaces.some((iface) => iface.transparent || iface.assignment(address));
  }

  isGroupAddress(address: IpAddress): boolean {
    if (address === BROADCAST_IPV4 || isMulticast(address)) return true;
    return this.interfaces.some((iface) => iface.accepts.get(address) === Accept.Group);
  }

  private runDeferred(): void {
    const callbacks = this.deferred;
    this.deferred = [];
    for (const callback of callbacks) {
      try {
        callback();
      } catch (error) {
        this.report(error);
      }
    }
  }
}
