/** Receives IPv6 and its extension headers (RFC 8200). */

import { ANY_IPV6, groupOf, type Ipv6Address, isMulticast, readIpv6 } from "../address.ts";
import type { CounterName } from "../counters.ts";
import { isHostAddress } from "../ip/assignment.ts";
import { deliver } from "../ip/deliver.ts";
import { Accept, type Packet, PacketFlag } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { viewOf } from "../wire/bytes.ts";
import { Complaint, Icmpv6 } from "../wire/icmp.ts";
import { Extension, extensionBytes, Ipv6, isExtension, MAX_IP_LENGTH, parseQuote } from "../wire/ip.ts";
import { TcpSize } from "../wire/tcp.ts";

/** Bounds on the work for one packet (RFC 8504 §5.3). */
const MAX_EXTENSIONS = 8;
const MAX_OPTIONS = 16;
const TCP_OFFSET_AT = 12;

export function receiveIpv6(
  iface: Interface,
  bytes: Uint8Array,
  view: DataView,
  at: number,
  frameEnd: number,
  flags: number,
): void {
  const { core, accepts } = iface;
  if (!iface.settings.ipv6) return void core.counters.drop("ipv6.disabled");
  const start = at + Ipv6.HeaderBytes;
  if (start > frameEnd) return void core.counters.drop("ipv6.truncated");
  if (bytes[at] >> 4 !== 6) return void core.counters.drop("ipv6.badHeader");
  const end = start + view.getUint16(at + Ipv6.LengthAt);
  if (end > frameEnd) return void core.counters.drop("ipv6.truncated");

  const source = readIpv6(view, at + Ipv6.SourceAt);
  const destination = readIpv6(view, at + Ipv6.DestinationAt);
  const accept = accepts.get(destination);
  const protocol = bytes[at + Ipv6.NextHeaderAt];
  if (!iface.loopback) {
    if (accept !== Accept.Unicast && !acceptsOther(iface, destination, accept))
      return void core.counters.drop("ipv6.otherHost");
    // A host without an address yet sends to groups from the unspecified one.
    const isFromHost = source === ANY_IPV6 ? accept === Accept.Group : isHostAddress(source) && !accepts.has(source);
    // One that has taken our address says so from that address (RFC 4862 §5.4.4).
    if (!isFromHost && !(accepts.get(source) === Accept.Unicast && isAdvertisement(protocol, bytes[start])))
      return void core.counters.drop("ipv6.badSource");
  }

  const { packet } = core;
  packet.bytes = bytes;
  packet.view = view;
  packet.ipStart = at;
  packet.start = start;
  packet.end = end;
  packet.source = source;
  packet.destination = destination;
  packet.interfaceIndex = iface.index;
  packet.toGroup = accept === Accept.Group || (flags & PacketFlag.LinkGroup) !== 0;
  if (protocol === Protocol.Tcp) deliver(iface, packet, protocol, flags);
  else followChain(iface, packet, flags);
}

const isAdvertisement = (protocol: number, type: number): boolean =>
  protocol === Protocol.Icmpv6 && type === Icmpv6.NeighbourAdvertisement;

function acceptsOther(iface: Interface, destination: Ipv6Address, accept: Accept | undefined): boolean {
  // RFC 4291 §2.7: the scopes below a link's never cross one.
  if (accept === Accept.Group) return (groupOf(destination, 0) & 0xf) >= 2;
  return iface.transparent && isHostAddress(destination) && !iface.assignment(destination);
}

/** Drops the packet, and points its sender at the byte that is at fault. */
function reject({ core }: Interface, packet: Packet, reason: CounterName, complaint: Complaint, at: number): false {
  core.counters.drop(reason);
  core.complaints.send(packet, complaint, at - packet.ipStart);
  return false;
}

/** §4: takes the headers in order, and moves `packet.start` past each. */
function followChain(iface: Interface, packet: Packet, deviceFlags: number): void {
  const { counters } = iface.core;
  let flags = deviceFlags;
  let nextAt = packet.ipStart + Ipv6.NextHeaderAt;
  let next = packet.bytes[nextAt];
  for (let count = 0; isExtension(next) && (next !== Extension.HopByHop || count === 0); count++) {
    const { bytes, view, start } = packet;
    if (count === MAX_EXTENSIONS) return void counters.drop("ipv6.tooManyExtensions");
    const end = start + 8 > packet.end ? Infinity : start + extensionBytes(next, view, start);
    if (end > packet.end) return void counters.drop("ipv6.truncated");
    packet.start = end;
    // What the device says of a checksum behind extension headers is not to be trusted.
    flags &= PacketFlag.Reassembled;
    if (next === Extension.Fragment) {
      if (flags & PacketFlag.Reassembled) return void counters.drop("ipv6.badFragment");
      if (!reassemble(iface, packet)) return;
      flags = PacketFlag.Reassembled;
      nextAt = packet.start - Ipv6.FragmentHeaderBytes;
    } else if (next === Extension.Routing) {
      // §4.4, RFC 5095: a header with segments left would have us forward the packet.
      if (bytes[start + 3] !== 0)
        return void reject(iface, packet, "ipv6.routingHeader", Complaint.Ipv6Field, start + 2);
      nextAt = start;
    } else if (acceptsOptions(iface, packet, start + 2, end)) nextAt = start;
    else return;
    next = packet.bytes[nextAt];
  }
  if (next === Extension.None) counters.drop("ipv6.noNextHeader");
  else if (!deliver(iface, packet, next, flags))
    reject(iface, packet, "ipv6.unknownProtocol", Complaint.Ipv6NextHeader, nextAt);
}

/** §4.2: the top two bits of an option's type say what to do if it is unknown. Those that we know all say "skip". */
function acceptsOptions(iface: Interface, packet: Packet, start: number, end: number): boolean {
  const { bytes } = packet;
  const [skip, complainAlways, complainToUnicast] = [0, 2, 3];
  for (let at = start, count = 0; at < end; count++) {
    const type = bytes[at];
    const action = type >> 6;
    const optionEnd = type === 0 ? at + 1 : at + 1 < end ? at + 2 + bytes[at + 1] : Infinity;
    const isMalformed = optionEnd > end || count === MAX_OPTIONS;
    if (
      !isMalformed &&
      (action === complainAlways || (action === complainToUnicast && !isMulticast(packet.destination)))
    ) {
      return reject(iface, packet, "ipv6.unknownOption", Complaint.Ipv6Option, at);
    }
    if (isMalformed || action !== skip) {
      iface.core.counters.drop(isMalformed ? "ipv6.badOption" : "ipv6.unknownOption");
      return false;
    }
    at = optionEnd;
  }
  return true;
}

/** RFC 7112 §5: the transport's header is part of the chain. */
function hasWholeChain({ bytes, view, ipStart, end }: Packet): boolean {
  const quote = parseQuote(view, ipStart, end, false);
  if (quote?.protocol !== Protocol.Tcp) return quote !== undefined;
  const leftBytes = end - quote.transportAt;
  return leftBytes >= TcpSize.Header && leftBytes >= (bytes[quote.transportAt + TCP_OFFSET_AT] >> 4) * 4;
}

/** §4.5. True if `packet` is now the whole datagram, with the header of an only fragment just before `packet.start`. */
function reassemble(iface: Interface, packet: Packet): boolean {
  const { view, ipStart, start, end } = packet;
  const headerAt = start - Ipv6.FragmentHeaderBytes;
  const offset = view.getUint16(headerAt + 2) & ~7;
  const more = (view.getUint16(headerAt + 2) & 1) !== 0;
  // RFC 6946: an only fragment has nothing to do with others that share its identification.
  if (offset === 0 && !more) return true;
  if (start === end || (more && (end - start) % 8 !== 0)) {
    return reject(iface, packet, "ipv6.badFragment", Complaint.Ipv6Field, ipStart + Ipv6.LengthAt);
  }
  if (headerAt - ipStart - Ipv6.HeaderBytes + offset + end - start > MAX_IP_LENGTH) {
    return reject(iface, packet, "ipv6.badFragment", Complaint.Ipv6Field, headerAt + 2);
  }
  if (offset === 0 && !hasWholeChain(packet)) {
    return reject(iface, packet, "ipv6.badFragment", Complaint.Ipv6IncompleteChain, ipStart);
  }
  const whole = iface.core.reassembly.add(packet, view.getUint32(headerAt + 4), offset, more);
  if (!whole) return false;
  const { bytes, headerBytes } = whole;
  Object.assign(packet, { bytes, view: viewOf(bytes), ipStart: 0, start: headerBytes, end: bytes.length });
  // An ICMP error may quote these headers.
  packet.view.setUint16(Ipv6.LengthAt, Math.min(bytes.length - Ipv6.HeaderBytes, MAX_IP_LENGTH));
  packet.view.setUint16(headerBytes - Ipv6.FragmentHeaderBytes + 2, 0);
  return true;
}
