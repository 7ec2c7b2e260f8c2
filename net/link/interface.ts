import {
  type AddressLike,
  ANY_IPV6,
  BROADCAST_IPV4,
  commonPrefixLength,
  formatAddress,
  formatMac,
  groupOf,
  type IpAddress,
  type Ipv6Address,
  ipv4Mask,
  isLinkLocal,
  isMulticast,
  networkOf,
  toAddress,
  toPrefix,
} from "../address.ts";
import type {
  ConflictDetection,
  InterfaceAddress,
  InterfaceEvent,
  Lease,
  NeighbourInfo,
  NetworkInterface,
} from "../configuration.ts";
import type { Core } from "../core.ts";
import type { DhcpClient } from "../dhcp/client.ts";
import { NetError } from "../errors.ts";
import { Assignment, checkHostAddress, checkOwnPrefix } from "../ip/assignment.ts";
import { Membership } from "../ip/membership.ts";
import { Accept, isLinkScoped } from "../ip/packet.ts";
import type { RouterDiscovery } from "../ipv6/routers.ts";
import { BROADCAST_MAC, Ethernet, isUnicastMac, multicastMac, writeEthernet } from "../wire/ethernet.ts";
import { Ipv6 } from "../wire/ip.ts";
import { Expiring } from "./expiring.ts";
import { Neighbours } from "./neighbours.ts";
import type { Port } from "./port.ts";

export interface InterfaceSettings {
  readonly name: string;
  readonly vlanId: number;
  readonly ipv6: boolean;
  readonly transparent: boolean;
  readonly conflictDetection: ConflictDetection;
  readonly dns: readonly IpAddress[];
}

/** RFC 1700 and RFC 4861 §6.3.2. */
export const DEFAULT_HOP_LIMIT = 64;

/** From the default policy table of RFC 6724 §2.1, without the rows that no interface's address can match. */
function labelOf(address: Ipv6Address): number {
  const first = groupOf(address, 0);
  if (first === 0x2002) return 2;
  if (first === 0x2001 && groupOf(address, 1) === 0) return 5;
  if (first === 0x3ffe) return 12;
  if ((first & 0xffc0) === 0xfec0) return 11;
  if ((first & 0xfe00) === 0xfc00) return 13;
  return first === 0 && commonPrefixLength(address, ANY_IPV6) >= 96 ? 3 : 1;
}

/** One link as IP sees it: its addresses, groups and neighbours. */
export class Interface implements NetworkInterface {
  readonly name: string;
  readonly index: number;
  readonly loopback: boolean;
  readonly transparent: boolean;
  readonly vlanId: number;
  /** `vlanId` if the device inserts the tag, and otherwise 0. */
  readonly offloadedVlanId: number;
  readonly linkHeaderBytes: number;
  /** DHCP can lower it. */
  mtu: number;
  /** A router's, for IPv6. */
  advertisedMtu = Infinity;
  ipv6HopLimit = DEFAULT_HOP_LIMIT;

  /** Its addresses, with those that are still being checked. */
  assigned: Assignment[] = [];
  /** Every destination that it takes packets for. */
  readonly accepts = new Map<IpAddress, Accept>();
  readonly neighbours: Neighbours;
  readonly igmp: Membership;
  readonly mld: Membership;
  readonly nameServers: Expiring<IpAddress>;
  readonly searchDomains: Expiring<string>;
  dhcp: DhcpClient | undefined = undefined;
  routers: RouterDiscovery | undefined = undefined;

  constructor(
    readonly core: Core,
    readonly port: Port,
    readonly settings: InterfaceSettings,
  ) {
    this.name = settings.name;
    this.index = core.interfaces.length + 1;
    this.loopback = this.index === 1;
    this.transparent = settings.transparent;
    this.vlanId = settings.vlanId;
    this.offloadedVlanId = port.device.capabilities.vlanInsertion ? this.vlanId : 0;
    this.linkHeaderBytes = Ethernet.HeaderBytes + (this.vlanId === this.offloadedVlanId ? 0 : Ethernet.TagBytes);
    this.mtu = port.device.mtu;
    this.neighbours = new Neighbours(this);
    this.igmp = new Membership(this, true);
    this.mld = new Membership(this, false);
    this.nameServers = new Expiring(core.timers.now);
    this.searchDomains = new Expiring(core.timers.now);
  }

  get mac(): Uint8Array {
    return this.port.device.mac;
  }

  get linkUp(): boolean {
    return this.port.device.linkUp;
  }

  /** RFC 2464 §2: an MTU from DHCP holds for IPv6 too, as far as that can go. */
  get ipv6Mtu(): number {
    return Math.max(Math.min(this.mtu, this.advertisedMtu), Ipv6.MinMtu);
  }

  get addresses(): InterfaceAddress[] {
    return this.assigned.filter(({ usable }) => usable).map((own) => own.describe());
  }

  get lease(): Lease | undefined {
    return this.dhcp?.lease;
  }

  addAddress(text: string): void {
    const prefix = checkOwnPrefix(toPrefix(text), this.settings.ipv6);
    if (this.assignment(prefix.address)) throw new NetError("EADDRINUSE", `${this.name} has ${text} already`);
    if (!this.assign({ ...prefix, origin: "static" })) {
      throw new NetError("ENOBUFS", `${this.name} has the limit of ${this.core.limits.addresses} addresses`);
    }
  }

  removeAddress(address: AddressLike): void {
    const own = this.assignment(toAddress(address));
    if (!own) throw new NetError("EADDRNOTAVAIL", `${this.name} has no ${formatAddress(toAddress(address))}`);
    if (own.origin === "dhcp") this.releaseLease();
    else own.remove();
  }

  addNeighbour(address: AddressLike, mac: Uint8Array): void {
    if (!isUnicastMac(mac)) throw new NetError("EINVAL", `${formatMac(mac)} is not the MAC address of one host`);
    this.neighbours.pin(checkHostAddress("a neighbour", toAddress(address)), Uint8Array.from(mac));
  }

  removeNeighbour(address: AddressLike): void {
    this.neighbours.forget(toAddress(address));
  }

  listNeighbours(): NeighbourInfo[] {
    return this.neighbours.list();
  }

  releaseLease(): void {
    this.dhcp?.release();
    this.dhcp = undefined;
  }

  counters(): Record<string, number> {
    return this.port.device.counters?.() ?? {};
  }

  assignment(address: IpAddress): Assignment | undefined {
    return this.assigned.find((own) => own.address === address);
  }

  /** Undefined if the interface has all the addresses that it may. */
  assign(address: InterfaceAddress): Assignment | undefined {
    if (this.assigned.length >= this.core.limits.addresses) return undefined;
    const own = new Assignment(this, address);
    this.assigned.push(own);
    own.start();
    return own;
  }

  /** Brings `accepts` and the routes to its own networks into line with the addresses and groups. */
  reconfigure(): void {
    const { accepts } = this;
    const { routes } = this.core;
    accepts.clear();
    for (const group of [BROADCAST_IPV4, ...this.igmp.groups(), ...this.mld.groups()]) accepts.set(group, Accept.Group);
    routes.removeAll(this, "connected");
    for (const own of this.assigned) {
      const { address, prefixLength } = own;
      if (!own.usable) continue;
      accepts.set(address, Accept.Unicast);
      // RFC 3021: a network of two addresses has no broadcast address.
      if (typeof address === "number" && prefixLength < 31)
        accepts.set(address | ~ipv4Mask(prefixLength), Accept.Group);
      // RFC 5942 §4: a router says separately whether the prefix of such an address is on the link.
      if (own.origin === "slaac") continue;
      const network = { address: networkOf(own), prefixLength };
      routes.set({ ...network, gateway: undefined, iface: this, metric: 0, origin: "connected" }, Infinity);
    }
    this.core.epoch++;
  }

  /** The address to send from: by scope, not deprecated, by label, by longest match (RFC 6724 §5, rules 2, 3, 6, 8). */
  sourceFor(remote: IpAddress, nextHop = remote): IpAddress | undefined {
    const ipv4 = typeof remote === "number";
    const wantsLinkLocal = ipv4 ? isLinkLocal(remote) : isLinkScoped(remote);
    const nowMs = this.core.timers.now();
    let best: IpAddress | undefined;
    let bestScore = -1;
    for (const { address, prefixLength, usable, preferredUntilMs } of this.assigned) {
      if (!usable || typeof address !== typeof remote) continue;
      const inScope = isLinkLocal(address) === wantsLinkLocal;
      if (!ipv4 && !inScope && !wantsLinkLocal) continue;
      const shared = commonPrefixLength(address, ipv4 ? nextHop : remote);
      // A match ends with the prefix (§2.2), and of two that are as long, the one that is whole wins.
      const match = shared >= prefixLength ? 2 * prefixLength + 1 : ipv4 ? 0 : 2 * shared;
      const isAlike = !ipv4 && labelOf(address as Ipv6Address) === labelOf(remote);
      const score = (inScope ? 2048 : 0) + (nowMs < preferredUntilMs ? 1024 : 0) + (isAlike ? 512 : 0) + match;
      if (score > bestScore) [best, bestScore] = [address, score];
    }
    return best;
  }

  /** The MAC address of a destination that needs no resolving. */
  fixedMac(destination: IpAddress): Uint8Array | undefined {
    if (this.loopback) return this.mac;
    if (isMulticast(destination)) return multicastMac(destination);
    return this.accepts.get(destination) === Accept.Group ? BROADCAST_MAC : undefined;
  }

  /** A frame with its link header written, and zeroed room for `packetBytes`. */
  newFrame(mac: Uint8Array, etherType: number, packetBytes: number): Uint8Array {
    const frame = new Uint8Array(this.linkHeaderBytes + packetBytes);
    writeEthernet(frame, mac, this.mac, this.vlanId - this.offloadedVlanId, etherType);
    return frame;
  }

  emit(event: InterfaceEvent): void {
    if (!this.loopback) this.core.emit({ ...event, interface: this });
  }

  /** The cable may lead to another network now, so all that was learnt on it is checked again. */
  linkChanged(up: boolean): void {
    this.emit({ type: "link", up });
    this.neighbours.linkChanged(up);
    for (const own of this.assigned) own.check();
    if (!up) return;
    this.igmp.announceAll();
    this.mld.announceAll();
    this.routers?.start();
    this.dhcp?.linkCameUp();
  }
}
