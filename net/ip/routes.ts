import { type IpAddress, inPrefix, isLinkLocal, isLoopback, isMulticast, LOOPBACK_IPV4 } from "../address.ts";
import type { RouteInfo, RouteOrigin } from "../configuration.ts";
import type { Core } from "../core.ts";
import type { Interface } from "../link/interface.ts";
import type { Timer } from "../timers.ts";
import { isHostAddress } from "./assignment.ts";
import { isLinkScoped } from "./packet.ts";

export interface Route extends Omit<RouteInfo, "interfaceIndex"> {
  readonly iface: Interface;
}

interface Entry {
  route: Route;
  readonly expiry: Timer;
  /** When its gateway last failed to answer. */
  failedMs: number;
}

/** The first step towards a destination. */
export interface Hop {
  readonly iface: Interface;
  readonly nextHop: IpAddress;
}

/** Routes that the network announces give way to configured ones. */
export const LEARNT_METRIC = 1024;
const REDIRECT_MS = 600_000;
/** After this, a router that failed is preferred again if its metric says so (RFC 4191 §3.5). */
const FAILED_MS = 60_000;

const sameRoute = (a: Route, b: Route): boolean =>
  a.address === b.address &&
  a.prefixLength === b.prefixLength &&
  a.iface === b.iface &&
  a.origin === b.origin &&
  (a.gateway === b.gateway || a.origin === "redirect");

/** The routing table of both IP versions. Paths remember what it says, so it is off the data path. */
export class Routes {
  /** In the order in which they are tried. */
  private entries: Entry[] = [];
  private readonly pardon: Timer;

  constructor(private readonly core: Core) {
    this.pardon = core.timers.create(() => {
      for (const entry of this.entries) entry.failedMs = -1;
      this.sort();
    });
  }

  list(): RouteInfo[] {
    return this.entries.map(({ route: { iface, ...route } }) => ({ ...route, interfaceIndex: iface.index }));
  }

  /** Adds or renews a route; a lifetime of 0 removes it. False if there is no room. */
  set(route: Route, lifetimeMs: number): boolean {
    const { counters, limits, timers } = this.core;
    let entry = this.entries.find((known) => sameRoute(known.route, route));
    if (lifetimeMs === 0) {
      if (entry) this.remove((known) => known === entry);
      return true;
    }
    const changed = entry?.route.metric !== route.metric || entry.route.gateway !== route.gateway;
    if (!entry) {
      const alike = this.entries.filter((known) => known.route.origin === route.origin);
      if (route.origin !== "connected" && alike.length >= limits.routes) {
        counters.count("route.tableFull");
        return false;
      }
      entry = { route, expiry: timers.create(() => this.set(route, 0)), failedMs: -1 };
      this.entries.push(entry);
    }
    entry.route = route;
    entry.expiry.start(lifetimeMs);
    if (changed) this.sort();
    return true;
  }

  /** Those of one origin on an interface; with `gateway`, only those through it. */
  removeAll(iface: Interface, origin: RouteOrigin, gateway?: IpAddress): void {
    this.remove(
      ({ route }) => route.iface === iface && route.origin === origin && (gateway ?? route.gateway) === route.gateway,
    );
  }

  /** `gateway` does not answer, so other routers get their turn (RFC 4861 §6.3.6, RFC 1122 §3.3.1.4). */
  demote(iface: Interface, gateway: IpAddress): void {
    this.removeAll(iface, "redirect", gateway);
    const through = this.entries.filter(({ route }) => route.iface === iface && route.gateway === gateway);
    if (through.length === 0) return;
    for (const entry of through) entry.failedMs = this.core.timers.now();
    this.pardon.start(FAILED_MS);
    this.sort();
  }

  /** A router names a better first hop. False if it is not ours for `destination` (RFC 1122 §3.2.2.2, RFC 4861 §8.1). */
  redirect(iface: Interface, router: IpAddress, destination: IpAddress, target: IpAddress): boolean {
    const isPlausible = isHostAddress(destination) && isHostAddress(target) && !iface.accepts.has(target);
    if (!isPlausible || this.best(destination, iface)?.gateway !== router) return false;
    const gateway = target === destination ? undefined : target;
    const prefixLength = typeof destination === "number" ? 32 : 128;
    return this.set({ address: destination, prefixLength, gateway, iface, metric: 0, origin: "redirect" }, REDIRECT_MS);
  }

  /** A packet leaves by the interface that has its source address, if that has a route (RFC 1122 §3.3.4.2). */
  find(remote: IpAddress, local: IpAddress | undefined, interfaceIndex: number): Hop | undefined {
    const { core } = this;
    const [loopback] = core.interfaces;
    if (core.ownerOf(remote)) return { iface: loopback, nextHop: remote };
    const owner = local === undefined ? undefined : core.ownerOf(local);
    const preferred = interfaceIndex === 0 ? owner : core.interfaces[interfaceIndex - 1];
    if (preferred === loopback || (local !== undefined && isLoopback(local))) return undefined;

    let hop: Hop | undefined;
    if (isLinkScoped(remote) || isMulticast(remote)) {
      const iface = preferred ?? this.best(remote)?.iface ?? this.firstThatCanSend(remote);
      hop = iface && { iface, nextHop: remote };
    } else {
      const route = (preferred && this.best(remote, preferred)) ?? this.best(remote);
      hop = route && { iface: route.iface, nextHop: route.gateway ?? remote };
    }
    if (!hop || local === undefined || hop.iface.transparent) return hop;
    // RFC 4291 §2.5.6: a link-local source stays on its link.
    return (isLinkLocal(local) ? hop.iface.accepts.has(local) : owner !== undefined) ? hop : undefined;
  }

  /** Our address for a packet to `remote`. */
  sourceFor(remote: IpAddress, interfaceIndex: number): IpAddress | undefined {
    const hop = this.find(remote, undefined, interfaceIndex);
    if (!hop?.iface.loopback) return hop?.iface.sourceFor(remote, hop.nextHop);
    return typeof remote === "number" && isLoopback(remote) ? LOOPBACK_IPV4 : remote;
  }

  /** A route on a link that is down counts only if there is no other. */
  best(remote: IpAddress, iface?: Interface): Route | undefined {
    let fallback: Route | undefined;
    for (const { route } of this.entries) {
      if ((iface !== undefined && route.iface !== iface) || !inPrefix(remote, route)) continue;
      if (route.iface.linkUp) return route;
      fallback ??= route;
    }
    return fallback;
  }

  private firstThatCanSend(remote: IpAddress): Interface | undefined {
    return this.core.interfaces.find((iface) => !iface.loopback && iface.sourceFor(remote) !== undefined);
  }

  private remove(isDoomed: (entry: Entry) => boolean): void {
    const doomed = this.entries.filter(isDoomed);
    if (doomed.length === 0) return;
    for (const { expiry } of doomed) expiry.release();
    this.entries = this.entries.filter((entry) => !doomed.includes(entry));
    this.core.epoch++;
  }

  private sort(): void {
    this.entries.sort(
      (a, b) =>
        b.route.prefixLength - a.route.prefixLength || a.failedMs - b.failedMs || a.route.metric - b.route.metric,
    );
    this.core.epoch++;
  }
}
