/** How users set up interfaces and routes, and what they hear about them. */

import type { AddressLike, IpAddress, Ipv4Address, Prefix } from "./address.ts";

/**
 * How a new address is checked against the link's other hosts. "strict" holds an IPv4 address back for the 4 to 7
 * seconds of RFC 5227; "optimistic" uses it while it is checked. Both hold an IPv6 address back (RFC 4862 §5.4).
 */
export type ConflictDetection = "optimistic" | "strict" | "off";

/** What `stack.addInterface` takes. Without `addresses` or `dhcp` there is no IPv4 address. */
export interface InterfaceOptions {
  /** By default `eth0`, `eth1` and so on, or `eth0.7` for VLAN 7. */
  name?: string;
  /** Such as "10.0.2.15/24" or "fd00::15/64". */
  addresses?: readonly string[];
  /** The default router. */
  gateway?: AddressLike;
  /** Name servers, tried before those that the network announces. */
  dns?: readonly AddressLike[];
  /** Leases an IPv4 address. Default false. */
  dhcp?: boolean;
  /** Sent to the DHCP server. */
  hostName?: string;
  /** Makes a link-local address and follows router advertisements. Default true, unless `transparent`. */
  ipv6?: boolean;
  /** Takes TCP and UDP for any unicast address, and lets sockets answer from it, as a proxy that plays a router does. */
  transparent?: boolean;
  /** An 802.1Q VLAN, 1 to 4094. One device can carry several, and one interface without a tag. */
  vlan?: number;
  /** Default "optimistic". */
  conflictDetection?: ConflictDetection;
}

/** Where an address came from. */
export type AddressOrigin = "static" | "dhcp" | "link-local" | "slaac";

/** An address that an interface has. */
export interface InterfaceAddress extends Prefix {
  readonly origin: AddressOrigin;
}

/** What a DHCP server has granted. */
export interface Lease extends Prefix {
  readonly address: Ipv4Address;
  readonly server: Ipv4Address;
  readonly gateway: Ipv4Address | undefined;
  readonly dns: readonly Ipv4Address[];
  /** Infinity if it never ends. */
  readonly leaseSeconds: number;
}

/** The states of RFC 4861 §7.3.2, which ARP entries have too. */
export type NeighbourState = "incomplete" | "reachable" | "stale" | "delay" | "probe" | "permanent";

/** An entry of an interface's neighbour cache. It has no `mac` until the neighbour answers. */
export interface NeighbourInfo {
  readonly address: IpAddress;
  readonly mac: Uint8Array | undefined;
  readonly state: NeighbourState;
}

/** One link of a stack, with its addresses and neighbours. */
export interface NetworkInterface {
  readonly name: string;
  /** From 1, which is the loopback interface. */
  readonly index: number;
  readonly mac: Uint8Array;
  readonly mtu: number;
  readonly linkUp: boolean;
  readonly loopback: boolean;
  /** Those that can be used now. */
  readonly addresses: readonly InterfaceAddress[];
  readonly lease: Lease | undefined;

  /** Takes `ADDRESS/LENGTH`. An `address` event follows once it can be used. */
  addAddress(prefix: string): void;
  removeAddress(address: AddressLike): void;
  /** Pins a neighbour's MAC address, so that it is never asked for. */
  addNeighbour(address: AddressLike, mac: Uint8Array): void;
  removeNeighbour(address: AddressLike): void;
  listNeighbours(): NeighbourInfo[];
  /** Gives the lease back and stops the DHCP client. */
  releaseLease(): void;
  /** The device's own counters, by name. */
  counters(): Record<string, number>;
}

/** What `stack.addRoute` takes. */
export interface RouteOptions {
  /** Such as "192.168.0.0/16", or "::/0" for a default route. */
  destination: string;
  /** Without one, the destination is on the link. */
  gateway?: AddressLike;
  /** By default, the interface whose network has the gateway. */
  interfaceIndex?: number;
  /** Between routes with prefixes of the same length, the lowest wins. Default 0. */
  metric?: number;
}

/** Where a route came from. A "connected" one leads to the network of one of our addresses. */
export type RouteOrigin = "connected" | "static" | "dhcp" | "advertised" | "redirect";

/** An entry of the routing table. Without a gateway, its destination is on the link. */
export interface RouteInfo extends Prefix {
  readonly gateway: IpAddress | undefined;
  readonly interfaceIndex: number;
  readonly metric: number;
  readonly origin: RouteOrigin;
}

/** What has happened to an interface. */
export type InterfaceEvent =
  | { readonly type: "link"; readonly up: boolean }
  | ({ readonly type: "address" | "address-removed" } & InterfaceAddress)
  /** The host with `mac` claims the address too. An `address-removed` follows if that costs an address in use. */
  | { readonly type: "address-conflict"; readonly address: IpAddress; readonly mac: Uint8Array }
  /** For a new lease and for each renewal. */
  | { readonly type: "dhcp-bound"; readonly lease: Lease }
  /** For each request that went unanswered while there is no lease, also while the link is down. */
  | { readonly type: "dhcp-waiting"; readonly elapsedMs: number }
  | { readonly type: "dhcp-lost"; readonly reason: "expired" | "refused" | "conflict" };

/** What `onEvent` gets: an event, and the interface that it happened to. */
export type StackEvent = InterfaceEvent & { readonly interface: NetworkInterface };
