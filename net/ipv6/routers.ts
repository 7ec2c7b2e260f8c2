/** Router discovery (RFC 4861 §6.3) and stateless address autoconfiguration (RFC 4862). */

import { groupsOf, type IpAddress, type Ipv6Address, ipv6, isLinkLocal, isMulticast } from "../address.ts";
import type { AddressOrigin } from "../configuration.ts";
import { type Assignment, isHostAddress } from "../ip/assignment.ts";
import { LEARNT_METRIC } from "../ip/routes.ts";
import type { Interface } from "../link/interface.ts";
import type { Timer } from "../timers.ts";
import { Icmpv6 } from "../wire/icmp.ts";
import { Ipv6 } from "../wire/ip.ts";
import { type AdvertisedPrefix, ALL_ROUTERS, encodeNdp, type NdpOptions, type RouterParameters } from "../wire/ndp.ts";
import { sendNdp } from "./neighbour-discovery.ts";

/** RFC 4861 §10. */
const SOLICITATIONS = 3;
const SOLICITATION_INTERVAL_MS = 4000;
/** What a router may set the timers to: §6.2.1 for the first, and no less than keeps a host from flooding the link. */
const MAX_REACHABLE_MS = 3_600_000;
const MIN_TIMER_MS = 100;
const MAX_RETRANSMIT_MS = 60_000;
const TWO_HOURS_MS = 7_200_000;
const LINK_LOCAL = ipv6(0xfe80, 0, 0, 0, 0, 0, 0, 0);
const PREFIX_LENGTH = 64;

/** A prefix with the modified EUI-64 identifier of `mac` (RFC 4291 appendix A). */
function addressIn(prefix: Ipv6Address, [a, b, c, d, e, f]: Uint8Array): Ipv6Address {
  return ipv6(...groupsOf(prefix).slice(0, 4), ((a ^ 2) << 8) | b, (c << 8) | 0xff, 0xfe00 | d, (e << 8) | f);
}

const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

export class RouterDiscovery {
  private readonly linkLocal: Ipv6Address;
  private readonly timer: Timer;
  private solicitationsLeft = 0;
  private intervalMs = 0;

  constructor(private readonly iface: Interface) {
    this.linkLocal = addressIn(LINK_LOCAL, iface.mac);
    this.timer = iface.core.timers.create(() => this.sendSolicitation());
    this.start();
  }

  /** On each link anew: an address that was a duplicate on the last one may be free here (RFC 4862 §5.3). */
  start(): void {
    const { iface, linkLocal } = this;
    if (!iface.assignment(linkLocal)) this.assign(linkLocal, "link-local");
    this.addressReady(linkLocal);
  }

  /** Asks for routers once the link-local address can be used. Its check has had the random delay of §6.3.7. */
  addressReady(address: IpAddress): void {
    if (address !== this.linkLocal) return;
    this.solicitationsLeft = SOLICITATIONS;
    this.intervalMs = 0;
    this.timer.start(0);
  }

  /** §6.3.4. */
  receive(router: IpAddress, parameters: RouterParameters, options: NdpOptions): void {
    const { iface } = this;
    const { core, neighbours } = iface;
    const { hopLimit, defaultRoute, reachableMs, retransmitMs } = parameters;
    if (defaultRoute.lifetimeMs > 0) this.timer.stop();
    if (options.sourceMac) neighbours.learn(router, options.sourceMac, true);
    if (reachableMs > 0) neighbours.baseReachableMs = clamp(reachableMs, MIN_TIMER_MS, MAX_REACHABLE_MS);
    if (retransmitMs > 0) neighbours.retransmitMs = clamp(retransmitMs, MIN_TIMER_MS, MAX_RETRANSMIT_MS);
    const { mtu = 0 } = options;
    const { ipv6Mtu } = iface;
    if (mtu >= Ipv6.MinMtu && mtu <= iface.mtu) iface.advertisedMtu = mtu;
    if (ipv6Mtu !== iface.ipv6Mtu || (hopLimit > 0 && hopLimit !== iface.ipv6HopLimit)) core.epoch++;
    iface.ipv6HopLimit = hopLimit || iface.ipv6HopLimit;

    // RFC 4191 §3.1: an option for ::/0 overrides the header.
    const { routes } = options;
    const all = routes.some(({ prefixLength }) => prefixLength === 0) ? routes : [defaultRoute, ...routes];
    for (const { address, prefixLength, preference, lifetimeMs } of all) {
      const metric = LEARNT_METRIC - preference;
      core.routes.set({ address, prefixLength, gateway: router, iface, metric, origin: "advertised" }, lifetimeMs);
    }
    for (const prefix of options.prefixes) {
      const { address, prefixLength } = prefix;
      if (isLinkLocal(address) || isMulticast(address)) continue;
      if (prefix.onLink) {
        core.routes.set(
          { address, prefixLength, gateway: undefined, iface, metric: 0, origin: "advertised" },
          prefix.validMs,
        );
      }
      if (prefix.autonomous) this.autoconfigure(prefix);
    }
    iface.nameServers.advertise(options.dnsServers.filter(({ value }) => isHostAddress(value)));
    iface.searchDomains.advertise(options.dnsSearch);
  }

  private sendSolicitation(): void {
    const { iface, linkLocal } = this;
    if (!iface.linkUp || !iface.accepts.has(linkLocal)) return;
    sendNdp(iface, linkLocal, ALL_ROUTERS, encodeNdp(Icmpv6.RouterSolicitation, 0, undefined, iface.mac));
    if (--this.solicitationsLeft === 0) return;
    // RFC 7559 §2: the interval doubles, give or take a tenth of the last one.
    const baseMs = this.intervalMs || SOLICITATION_INTERVAL_MS;
    this.intervalMs += iface.core.randomBetween(0.9 * baseMs, 1.1 * baseMs);
    this.timer.start(this.intervalMs);
  }

  /** Undefined if there is no room. One place stays free for a lease. */
  private assign(address: Ipv6Address, origin: AddressOrigin): Assignment | undefined {
    const { iface } = this;
    const hasRoom = iface.assigned.length + (iface.dhcp && !iface.lease ? 1 : 0) < iface.core.limits.addresses;
    return hasRoom ? iface.assign({ address, prefixLength: PREFIX_LENGTH, origin }) : undefined;
  }

  /** RFC 4862 §5.5.3. */
  private autoconfigure({ address: prefix, prefixLength, validMs, preferredMs }: AdvertisedPrefix): void {
    const { iface } = this;
    // §5.4.5: if the link-local address was a duplicate, so is every other one with its identifier.
    if (prefixLength !== PREFIX_LENGTH || preferredMs > validMs || !iface.assignment(this.linkLocal)) return;
    const address = addressIn(prefix as Ipv6Address, iface.mac);
    const nowMs = iface.core.timers.now();
    const known = iface.assignment(address);
    if (known ? known.origin !== "slaac" : validMs === 0) return;
    const own = known ?? this.assign(address, "slaac");
    if (!own) return void iface.core.counters.count("address.tableFull");
    own.preferredUntilMs = nowMs + preferredMs;
    // (e): an advertisement that anyone could have sent cannot cut what is left to under two hours.
    const leftMs = known ? own.expiry.deadlineMs - nowMs : 0;
    own.expiry.startAt(nowMs + Math.max(validMs, Math.min(leftMs, TWO_HOURS_MS)));
  }
}
