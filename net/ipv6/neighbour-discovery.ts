/** Neighbour solicitations, advertisements and redirects (RFC 4861 §7, §8). The cache is in link/neighbours.ts. */

import { ANY_IPV6, type IpAddress, type Ipv6Address, isLinkLocal, isMulticast } from "../address.ts";
import { isHostAddress } from "../ip/assignment.ts";
import { sendOnLink } from "../ip/output.ts";
import { hopLimitOf, type Packet, PacketFlag } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { copyOf, sameBytes } from "../wire/bytes.ts";
import { Ethernet, isUnicastMac } from "../wire/ethernet.ts";
import { Icmpv6 } from "../wire/icmp.ts";
import {
  AdvertisementFlag,
  ALL_NODES,
  encodeNdp,
  NDP_HOP_LIMIT,
  type NdpMessage,
  parseNdp,
  redirectedDestination,
  routerParameters,
  solicitedNode,
} from "../wire/ndp.ts";

export function sendNdp(
  iface: Interface,
  source: IpAddress,
  destination: IpAddress,
  message: Uint8Array,
  mac?: Uint8Array,
): void {
  sendOnLink(iface, { protocol: Protocol.Icmpv6, source, destination, hopLimit: NDP_HOP_LIMIT }, message, mac);
}

/** With `mac` it goes to that host alone. From the unspecified address, it is a probe for a duplicate. */
export function solicitNeighbour(iface: Interface, source: IpAddress, target: Ipv6Address, mac?: Uint8Array): void {
  const message = encodeNdp(Icmpv6.NeighbourSolicitation, 0, target, source === ANY_IPV6 ? undefined : iface.mac);
  sendNdp(iface, source, mac ? target : solicitedNode(target), message, mac);
}

const senderMacOf = ({ bytes, frameStart }: Packet): Uint8Array =>
  copyOf(bytes, frameStart + Ethernet.SourceAt, frameStart + Ethernet.TypeAt);

export function receiveNdp(iface: Interface, packet: Packet, flags: number): void {
  const { counters } = iface.core;
  if (hopLimitOf(packet) !== NDP_HOP_LIMIT) return void counters.drop("ndp.offLink");
  // RFC 6980 §5.
  if (flags & PacketFlag.Reassembled) return void counters.drop("ndp.fragmented");
  const bytes = packet.bytes.subarray(packet.start, packet.end);
  const message = parseNdp(bytes);
  const type = bytes[0];
  if (!message || (type !== Icmpv6.RouterAdvertisement && !isHostAddress(message.target)))
    return void counters.drop("ndp.malformed");
  if (type === Icmpv6.NeighbourSolicitation) return void receiveSolicitation(iface, packet, message);
  if (type === Icmpv6.NeighbourAdvertisement) return void receiveAdvertisement(iface, packet, message);
  // §6.1.2, §8.1: routers go by their link-local addresses.
  if (!isLinkLocal(packet.source)) return void counters.drop("ndp.offLink");
  if (type === Icmpv6.Redirect) receiveRedirect(iface, packet, message, redirectedDestination(bytes));
  else iface.routers?.receive(packet.source, routerParameters(bytes), message);
}

/** §7.1.1, §7.2.3, §7.2.4. */
function receiveSolicitation(iface: Interface, packet: Packet, { target, sourceMac }: NdpMessage): void {
  const { counters } = iface.core;
  const isProbe = packet.source === ANY_IPV6;
  const mac = sourceMac ?? senderMacOf(packet);
  if (!isUnicastMac(mac) || (isProbe && (sourceMac || packet.destination !== solicitedNode(target)))) {
    return void counters.drop("ndp.malformed");
  }
  const own = iface.assignment(target);
  // RFC 4862 §5.4.3.
  if (own && !own.usable && isProbe) return void own.conflict(mac);
  if (!own?.usable) return void counters.drop("ndp.otherHost");
  const flags = AdvertisementFlag.Override | (isProbe ? 0 : AdvertisementFlag.Solicited);
  const answer = encodeNdp(Icmpv6.NeighbourAdvertisement, flags, target, iface.mac);
  if (isProbe) return void sendNdp(iface, target, ALL_NODES, answer);
  sendNdp(iface, target, packet.source, answer, mac);
  if (sourceMac) iface.neighbours.learn(packet.source, sourceMac, true);
}

/** §7.1.2, §7.2.5. */
function receiveAdvertisement(iface: Interface, packet: Packet, { target, targetMac, flags }: NdpMessage): void {
  const { core, neighbours } = iface;
  const solicited = (flags & AdvertisementFlag.Solicited) !== 0;
  if (solicited && isMulticast(packet.destination)) return void core.counters.drop("ndp.malformed");
  // RFC 4862 §5.4.4.
  const own = iface.assignment(target);
  if (own) return void own.conflict(targetMac ?? senderMacOf(packet));
  const entry = neighbours.find(target);
  if (!entry || !(entry.mac ?? targetMac)) return void core.counters.drop("ndp.unsolicited");
  if (entry.mac && targetMac && !(flags & AdvertisementFlag.Override) && !sameBytes(entry.mac, targetMac)) {
    if (entry.state === "reachable") neighbours.makeStale(entry);
    return;
  }
  if (solicited) neighbours.confirm(entry, packet.nowMs, targetMac);
  else if (targetMac) neighbours.learn(target, targetMac, false);
  if (flags & AdvertisementFlag.Router) return;
  core.routes.removeAll(iface, "advertised", target);
  core.routes.removeAll(iface, "redirect", target);
}

/** §8.1, §8.3. */
function receiveRedirect(
  iface: Interface,
  packet: Packet,
  { target, targetMac }: NdpMessage,
  destination: Ipv6Address,
): void {
  const { counters, routes } = iface.core;
  const isPlausible = isLinkLocal(target) || target === destination;
  if (!isPlausible || !routes.redirect(iface, packet.source, destination, target)) counters.drop("icmp.badRedirect");
  else if (targetMac) iface.neighbours.learn(target, targetMac, true);
}
