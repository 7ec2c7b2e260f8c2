import { type AddressLike, formatAddress, inPrefix, isLinkLocal, networkOf, toAddress, toPrefix } from "./address.ts";
import type { InterfaceOptions, NetworkInterface, RouteInfo, RouteOptions } from "./configuration.ts";
import { Core, type StackOptions } from "./core.ts";
import type { Counters } from "./counters.ts";
import type { NetDevice } from "./device.ts";
import { type Dns, Resolver } from "./dns/resolver.ts";
import { NetError } from "./errors.ts";
import { checkHostAddress } from "./ip/assignment.ts";
import type { Route } from "./ip/routes.ts";
import { checkInteger } from "./limits.ts";
import { createInterface, createLoopback } from "./link/setup.ts";
import type { PingCallback, PingOptions } from "./ping.ts";
import type { TcpSockets } from "./tcp/socket.ts";
import type { Timers } from "./timers.ts";
import type { UdpSockets } from "./udp/socket.ts";

/**
 * A TCP/IP host: a state machine that is fed frames, by its devices, and the time, by `poll`. It has no timers, I/O or
 * globals of its own. Calls throw `NetError` for what is known at once; nothing that arrives makes it throw.
 */
export class Stack {
  readonly tcp: TcpSockets;
  readonly udp: UdpSockets;
  /** Drops by reason, and other rare events. */
  readonly counters: Counters;
  /** Timers that run in `poll`, for protocols above the stack. */
  readonly timers: Timers;
  private readonly core: Core;
  private resolver: Resolver | undefined;

  constructor(options: StackOptions) {
    const core = new Core(options);
    this.core = core;
    this.tcp = core.tcp;
    this.udp = core.udp;
    this.counters = core.counters;
    this.timers = core.timers;
    createLoopback(core);
  }

  get dns(): Dns {
    this.resolver ??= new Resolver(this.core);
    return this.resolver;
  }

  /** The loopback interface comes first. */
  get interfaces(): readonly NetworkInterface[] {
    return this.core.interfaces;
  }

  /** In the order in which they are tried. */
  get routes(): RouteInfo[] {
    return this.core.routes.list();
  }

  addInterface(device: NetDevice, options: InterfaceOptions = {}): NetworkInterface {
    return createInterface(this.core, device, options);
  }

  addRoute(options: RouteOptions): void {
    if (!this.core.routes.set(this.toRoute(options), Infinity)) {
      throw new NetError("ENOBUFS", `the limit of ${this.core.limits.routes} routes is reached`);
    }
  }

  /** Takes what `addRoute` was given. */
  removeRoute(options: RouteOptions): void {
    this.core.routes.set(this.toRoute(options), 0);
  }

  /** Sends one echo request. `callback` is called once and later, unless the result is called first. */
  ping(address: AddressLike, options: PingOptions, callback: PingCallback): () => void {
    return this.core.pings.start(toAddress(address), options, callback);
  }

  /** Runs what is due, and sends what is queued. Returns when it next wants to run, by `now`; Infinity if never. */
  poll(): number {
    return this.core.poll();
  }

  private toRoute({ destination, gateway: via, interfaceIndex, metric = 0 }: RouteOptions): Route {
    const prefix = toPrefix(destination);
    const gateway = via === undefined ? undefined : checkHostAddress("a gateway", toAddress(via));
    if (gateway !== undefined && typeof gateway !== typeof prefix.address) {
      throw new NetError("EINVAL", `${destination} and its gateway ${formatAddress(gateway)} differ in IP version`);
    }
    if (interfaceIndex === undefined && (gateway === undefined || isLinkLocal(gateway))) {
      throw new NetError("EINVAL", `the route to ${destination} needs an interfaceIndex`);
    }
    const iface =
      interfaceIndex === undefined
        ? this.core.interfaces.find(({ assigned }) => assigned.some((own) => inPrefix(gateway ?? 0, own)))
        : this.core.interfaceAt(interfaceIndex);
    if (!iface) throw new NetError("ENETUNREACH", `the gateway for ${destination} is on no interface's network`);
    checkInteger("metric", metric, 0, 2 ** 31);
    return { address: networkOf(prefix), prefixLength: prefix.prefixLength, gateway, iface, metric, origin: "static" };
  }
}
