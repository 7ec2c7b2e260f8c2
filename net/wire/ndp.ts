/** Neighbour discovery's messages (RFC 4861 §4), with the options of RFC 4191 and RFC 8106. */

import {
  ANY_IPV6,
  groupOf,
  type Ipv6Address,
  ipv6,
  isMulticast,
  networkOf,
  type Prefix,
  readIpv6,
} from "../address.ts";
import { copyOf, viewOf, Writer } from "./bytes.ts";
import { parseNameList } from "./dns.ts";
import { isUnicastMac } from "./ethernet.ts";
import { Icmpv6 } from "./icmp.ts";

export const ALL_NODES = ipv6(0xff02, 0, 0, 0, 0, 0, 0, 1);
export const ALL_ROUTERS = ipv6(0xff02, 0, 0, 0, 0, 0, 0, 2);
/** Proves that no router has forwarded the message (§3.1). */
export const NDP_HOP_LIMIT = 255;

/** RFC 4291 §2.7.1. */
export const solicitedNode = (address: Ipv6Address): Ipv6Address =>
  ipv6(0xff02, 0, 0, 0, 0, 1, 0xff00 | groupOf(address, 6), groupOf(address, 7));

export const enum AdvertisementFlag {
  Router = 0x80,
  Solicited = 0x40,
  Override = 0x20,
}

const enum Option {
  SourceMac = 1,
  TargetMac = 2,
  Prefix = 3,
  Mtu = 5,
  Route = 24,
  DnsServers = 25,
  DnsSearch = 31,
}

export interface AdvertisedPrefix extends Prefix {
  readonly onLink: boolean;
  readonly autonomous: boolean;
  readonly validMs: number;
  readonly preferredMs: number;
}

export interface AdvertisedRoute extends Prefix {
  /** 1 is high, 0 medium and -1 low. */
  readonly preference: number;
  readonly lifetimeMs: number;
}

export interface Advertised<Value> {
  readonly value: Value;
  readonly lifetimeMs: number;
}

export interface NdpOptions {
  sourceMac?: Uint8Array;
  targetMac?: Uint8Array;
  mtu?: number;
  readonly prefixes: AdvertisedPrefix[];
  readonly routes: AdvertisedRoute[];
  readonly dnsServers: Advertised<Ipv6Address>[];
  readonly dnsSearch: Advertised<string>[];
}

export interface NdpMessage extends NdpOptions {
  /** A neighbour advertisement's `AdvertisementFlag` bits. */
  readonly flags: number;
  /** Unspecified in a router advertisement. */
  readonly target: Ipv6Address;
}

/** A router advertisement's own fields. Zero means that the router does not say. */
export interface RouterParameters {
  readonly hopLimit: number;
  readonly defaultRoute: AdvertisedRoute;
  readonly reachableMs: number;
  readonly retransmitMs: number;
}

function lifetimeMs(view: DataView, at: number): number {
  const seconds = view.getUint32(at);
  return seconds === 0xffffffff ? Infinity : seconds * 1000;
}

/** RFC 4191 §2.1: two bits with a sign, of which -2 is reserved. */
const preferenceOf = (flags: number): number => (flags << 27) >> 30;

/**
 * False if it makes the whole message unfit. An option that is unknown or of the wrong size is skipped, and so is the
 * link-layer option that is not the message's `macOption` (§4.6.1).
 */
function readOption(option: Uint8Array, macOption: Option, options: NdpOptions): boolean {
  const view = viewOf(option);
  const [type, units, prefixLength, flags] = option;
  if (type === macOption && units === 1) {
    const mac = copyOf(option, 2, 8);
    options[type === Option.SourceMac ? "sourceMac" : "targetMac"] = mac;
    return isUnicastMac(mac);
  }
  if (type === Option.Mtu && units === 1) options.mtu = view.getUint32(4);
  else if (type === Option.Prefix && units === 4 && prefixLength <= 128) {
    options.prefixes.push({
      address: networkOf({ address: readIpv6(view, 16), prefixLength }),
      prefixLength,
      onLink: (flags & 0x80) !== 0,
      autonomous: (flags & 0x40) !== 0,
      validMs: lifetimeMs(view, 4),
      preferredMs: lifetimeMs(view, 8),
    });
  } else if (type === Option.Route && units <= 3 && prefixLength <= (units - 1) * 64 && preferenceOf(flags) !== -2) {
    const padded = new Writer().bytes(option.subarray(8)).padTo(16).finish();
    const address = networkOf({ address: readIpv6(viewOf(padded), 0), prefixLength });
    options.routes.push({ address, prefixLength, preference: preferenceOf(flags), lifetimeMs: lifetimeMs(view, 4) });
  } else if (type === Option.DnsServers && units % 2 === 1) {
    const servers = Array.from({ length: units >> 1 }, (_, index) => readIpv6(view, 8 + index * 16));
    // RFC 8106 §5.3.1: one address that is not unicast spoils the option.
    if (servers.some((server) => server === ANY_IPV6 || isMulticast(server))) return true;
    for (const value of servers) options.dnsServers.push({ value, lifetimeMs: lifetimeMs(view, 4) });
  } else if (type === Option.DnsSearch) {
    for (const value of parseNameList(option.subarray(8)) ?? []) {
      options.dnsSearch.push({ value, lifetimeMs: lifetimeMs(view, 4) });
    }
  }
  return true;
}

/** A solicitation or advertisement of a neighbour, a router advertisement or a redirect; undefined if malformed. */
export function parseNdp(message: Uint8Array): NdpMessage | undefined {
  const fromRouter = message[0] === Icmpv6.RouterAdvertisement;
  let at = fromRouter ? 16 : message[0] === Icmpv6.Redirect ? 40 : 24;
  if (message.length < at || message[1] !== 0) return undefined;
  const target = fromRouter ? ANY_IPV6 : readIpv6(viewOf(message), 8);
  const parsed: NdpMessage = { flags: message[4], target, prefixes: [], routes: [], dnsServers: [], dnsSearch: [] };
  const macOption = fromRouter || message[0] === Icmpv6.NeighbourSolicitation ? Option.SourceMac : Option.TargetMac;
  while (at < message.length) {
    const end = at + (message[at + 1] ?? 0) * 8;
    if (end === at || end > message.length || !readOption(message.subarray(at, end), macOption, parsed))
      return undefined;
    at = end;
  }
  return parsed;
}

/** Of a message that `parseNdp` has taken. */
export function routerParameters(message: Uint8Array): RouterParameters {
  const view = viewOf(message);
  const preference = preferenceOf(message[5]) === -2 ? 0 : preferenceOf(message[5]);
  return {
    hopLimit: message[4],
    defaultRoute: { address: ANY_IPV6, prefixLength: 0, preference, lifetimeMs: view.getUint16(6) * 1000 },
    reachableMs: view.getUint32(8),
    retransmitMs: view.getUint32(12),
  };
}

/** Of a message that `parseNdp` has taken. */
export const redirectedDestination = (message: Uint8Array): Ipv6Address => readIpv6(viewOf(message), 24);

/** A solicitation of a router or a neighbour, or a neighbour advertisement. */
export function encodeNdp(type: Icmpv6, flags: number, target?: Ipv6Address, mac?: Uint8Array): Uint8Array {
  const writer = new Writer().u32(type << 24).u32(flags << 24);
  if (target !== undefined) writer.address(target);
  const option = type === Icmpv6.NeighbourAdvertisement ? Option.TargetMac : Option.SourceMac;
  if (mac) writer.u8(option).u8(1).bytes(mac);
  return writer.finish();
}
