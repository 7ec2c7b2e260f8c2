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
  /** When its gateway last failed to answer; -1 if it has been heard from since. */
  failedMs: number;
  /** Runs while that gateway is left alone. Then paths in use look for their route again, which is what probes. */
  readonly rest: Timer;
}

/** The first step towards a destination. */
export interface Hop {
  readonly iface: Interface;
  readonly nextHop: IpAddress;
}

/** Routes that the network announces give way to configured ones. */
export const LEARNT_METRIC = 1024;
const REDIRECT_MS = 600_000;
/** Between probes of a router that failed (RFC 4191 §3.5). */
const REST_MS = 60_000;
/** RFC 4861 §6.3.4: there is room for this many default routers, however full the table is. */
const LEAST_ROUTERS = 2;

const isDefault = ({ prefixLength, gateway }: Route): boolean => prefixLength === 0 && gateway !== undefined;

const sameRoute = (a: Route, b: Route): boolean =>
  a.address === b.address &&
  a.prefixLength === b.prefixLength &&
  a.iface === b.iface &&
  a.origin === b.origin &&
  (a.gateway === b.gateway || a.origin === "redirect");

/** The routing table of both IP versions. Paths remember what it says, so it is off the data path. */
export class Routes {
  /** The best first. */
  private entries: Entry[] = [];

  constructor(private readonly core: Core) {}

  list(): RouteInfo[] {
    return this.entries.map(({ route: { iface, ...route } }) => ({ ...route, interfaceIndex: iface.index }));
  }

  /** Adds or renews a route; a lifetime of 0 removes it. False if there is no room. */
  set(route: Route, lifetimeMs: number): boolean {
    const { counters, timers } = this.core;
    let entry = this.entries.find((known) => sameRoute(known.route, route));
    if (lifetimeMs === 0) {
      if (!entry) return true;
      this.remove((known) => known === entry);
      this.forgetRedirects(route);
      return true;
    }
    const changed = entry?.route.metric !== route.metric || entry.route.gateway !== route.gateway;
    if (!entry) {
      if (!this.hasRoomFor(route)) {
        counters.count("route.tableFull");
        return false;
      }
      const expiry = timers.create(() => this.set(route, 0));
      entry = { route, expiry, failedMs: -1, rest: timers.create(() => this.core.epoch++) };
      this.entries.push(entry);
    }
    entry.route = route;
    entry.expiry.start(lifetimeMs);
    if (!changed) return true;
    this.sort();
    this.forgetRedirects(route);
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
    this.remove(
      ({ route }) =>
        route.iface === iface && route.origin === "redirect" && (route.gateway ?? route.address) === gateway,
    );
    for (const entry of this.through(iface, gateway)) {
      entry.failedMs = this.core.timers.now();
      entry.rest.start(REST_MS);
      this.core.epoch++;
    }
  }

  /** `gateway` has been heard from, so its routes count again. */
  restore(iface: Interface, gateway: IpAddress): void {
    for (const entry of this.through(iface, gateway)) {
      if (entry.failedMs >= 0) this.core.epoch++;
      entry.failedMs = -1;
      entry.rest.release();
    }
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
      const own = preferred && this.best(remote, preferred);
      const route = own ?? this.best(remote);
      if (route) this.probeBetterRouters(remote, route, own?.iface);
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

  /** Routers that have failed come last and take turns (RFC 4861 §6.3.6). After them come links that are down. */
  best(remote: IpAddress, iface?: Interface): Route | undefined {
    let fallback: Route | undefined;
    let failed: Entry | undefined;
    let leastLength = 0;
    for (const entry of this.entries) {
      const { route } = entry;
      if ((iface !== undefined && route.iface !== iface) || !inPrefix(remote, route)) continue;
      if (route.prefixLength < leastLength) break;
      if (!route.iface.linkUp) fallback ??= route;
      else if (entry.failedMs < 0) return route;
      else {
        if (!failed || entry.failedMs < failed.failedMs) failed = entry;
        // An advertised route gives way to a shorter one (RFC 4191 §3.2). Another may be there to keep traffic off that.
        if (route.origin !== "advertised") leastLength = route.prefixLength;
      }
    }
    return failed?.route ?? fallback;
  }

  /** RFC 4191 §3.5: asks the failed routers that would have been chosen whether they are back. */
  private probeBetterRouters(remote: IpAddress, chosen: Route, onlyOn: Interface | undefined): void {
    for (const { route, failedMs, rest } of this.entries) {
      if (route === chosen) return;
      if (failedMs < 0 || rest.armed || !inPrefix(remote, route)) continue;
      const { iface, gateway } = route;
      if (gateway === undefined || !iface.linkUp || (onlyOn ?? iface) !== iface) continue;
      for (const entry of this.through(iface, gateway)) entry.rest.start(REST_MS);
      // The caller may be building a packet in the device's memory.
      this.core.defer(() => iface.neighbours.probe(gateway));
    }
  }

  private through(iface: Interface, gateway: IpAddress): Entry[] {
    return this.entries.filter(({ route }) => route.iface === iface && route.gateway === gateway);
  }

  private hasRoomFor(route: Route): boolean {
    const alike = this.entries.filter((known) => known.route.origin === route.origin);
    if (route.origin === "connected" || alike.length < this.core.limits.routes) return true;
    const routers = alike.filter((known) => known.route.iface === route.iface && isDefault(known.route));
    return route.origin === "advertised" && isDefault(route) && routers.length < LEAST_ROUTERS;
  }

  /** The first hop is chosen afresh wherever an advertised route has changed (RFC 4861 §6.3.5, RFC 4191 §3.3). */
  private forgetRedirects(changed: Route): void {
    if (changed.origin !== "advertised" || changed.gateway === undefined) return;
    this.remove(
      ({ route }) => route.iface === changed.iface && route.origin === "redirect" && inPrefix(route.address, changed),
    );
  }

  private firstThatCanSend(remote: IpAddress): Interface | undefined {
    return this.core.interfaces.find((iface) => !iface.loopback && iface.sourceFor(remote) !== undefined);
  }

  private remove(isDoomed: (entry: Entry) => boolean): void {
    const doomed = this.entries.filter(isDoomed);
    if (doomed.length === 0) return;
    for (const { expiry, rest } of doomed) {
      expiry.release();
      rest.release();
    }
    this.entries = this.entries.filter((entry) => !doomed.includes(entry));
    this.core.epoch++;
  }

  private sort(): void {
    this.entries.sort((a, b) => b.route.prefixLength - a.route.prefixLength || a.route.metric - b.route.metric);
    this.core.epoch++;
  }
}
