/** The headers of IPv4 (RFC 791 §3.1) and IPv6 (RFC 8200), and the checksums of what they carry. */

import { type IpAddress, readIpv6, writeAddress } from "../address.ts";
import { Protocol } from "../transport.ts";

export const enum Ipv4 {
  LengthAt = 2,
  IdAt = 4,
  FragmentAt = 6,
  TtlAt = 8,
  ProtocolAt = 9,
  ChecksumAt = 10,
  SourceAt = 12,
  DestinationAt = 16,
  HeaderBytes = 20,
  DontFragment = 0x4000,
  MoreFragments = 0x2000,
  OffsetMask = 0x1fff,
  /** The datagram that every host must take (RFC 1122 §3.3.2). */
  MinMtu = 576,
}

export const enum Ipv6 {
  LengthAt = 4,
  NextHeaderAt = 6,
  HopLimitAt = 7,
  SourceAt = 8,
  DestinationAt = 24,
  HeaderBytes = 40,
  FragmentHeaderBytes = 8,
  MinMtu = 1280,
}

export const enum Extension {
  HopByHop = 0,
  Routing = 43,
  Fragment = 44,
  None = 59,
  DestinationOptions = 60,
}

export const enum Udp {
  LengthAt = 4,
  ChecksumAt = 6,
  HeaderBytes = 8,
}

/** What the length field of either version can say. */
export const MAX_IP_LENGTH = 0xffff;

export interface IpHeader {
  readonly protocol: number;
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly hopLimit: number;
  /** RFC 2474. */
  readonly dscp?: number;
  /** RFC 2113 and RFC 2711, for IGMP and MLD. */
  readonly routerAlert?: boolean;
  /** IPv4 only. */
  readonly dontFragment?: boolean;
  readonly fragment?: { readonly id: number; readonly offsetBytes: number; readonly more: boolean };
}

/** Adds the carries of a sum below 2^31 back in (RFC 1071). */
export function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

function addressSum(address: IpAddress): number {
  if (typeof address === "number") return (address >>> 16) + (address & 0xffff);
  let sum = 0;
  for (let index = 1; index <= 8; index++) sum += address.charCodeAt(index);
  return sum;
}

/** The sum that a transport's checksum starts from. ICMP for IPv4 and IGMP have no pseudo-header. */
export const pseudoHeaderSum = (protocol: number, source: IpAddress, destination: IpAddress, length: number): number =>
  protocol <= Protocol.Igmp ? 0 : fold(addressSum(source) + addressSum(destination) + protocol + length);

export const checksumOffset = (protocol: number): number =>
  protocol === Protocol.Tcp ? 16 : protocol === Protocol.Udp ? Udp.ChecksumAt : 2;

export function ipHeaderBytes({ source, routerAlert, fragment }: IpHeader): number {
  if (typeof source === "number") return Ipv4.HeaderBytes + (routerAlert ? 4 : 0);
  return Ipv6.HeaderBytes + (routerAlert || fragment ? 8 : 0);
}

/** Writes into zeroed memory, and leaves the IPv4 checksum zero. A packet has a router alert or is a fragment, not both. */
export function writeIpHeader(view: DataView, at: number, header: IpHeader, payloadBytes: number): void {
  const { protocol, source, destination, hopLimit, dscp = 0, routerAlert, fragment } = header;
  const headerBytes = ipHeaderBytes(header);
  if (typeof source === "number") {
    view.setUint16(at, 0x4000 | (headerBytes << 6) | (dscp << 2));
    view.setUint16(at + Ipv4.LengthAt, headerBytes + payloadBytes);
    const flags = (header.dontFragment ? Ipv4.DontFragment : 0) | (fragment?.more ? Ipv4.MoreFragments : 0);
    view.setUint16(at + Ipv4.IdAt, fragment?.id ?? 0);
    view.setUint16(at + Ipv4.FragmentAt, flags | ((fragment?.offsetBytes ?? 0) / 8));
    view.setUint16(at + Ipv4.TtlAt, (hopLimit << 8) | protocol);
    view.setInt32(at + Ipv4.SourceAt, source);
    writeAddress(view, at + Ipv4.DestinationAt, destination);
    if (routerAlert) view.setUint32(at + Ipv4.HeaderBytes, 0x94040000);
    return;
  }
  const first = routerAlert ? Extension.HopByHop : fragment ? Extension.Fragment : protocol;
  view.setUint16(at, 0x6000 | (dscp << 6));
  view.setUint16(at + Ipv6.LengthAt, headerBytes - Ipv6.HeaderBytes + payloadBytes);
  view.setUint16(at + Ipv6.NextHeaderAt, (first << 8) | hopLimit);
  writeAddress(view, at + Ipv6.SourceAt, source);
  writeAddress(view, at + Ipv6.DestinationAt, destination);
  const extensionAt = at + Ipv6.HeaderBytes;
  if (routerAlert) {
    // The alert's value of 0 means MLD. A PadN of no length fills the header.
    view.setUint32(extensionAt, (protocol << 24) | 0x0502);
    view.setUint32(extensionAt + 4, 0x0100);
  } else if (fragment) {
    view.setUint32(extensionAt, (protocol << 24) | fragment.offsetBytes | (fragment.more ? 1 : 0));
    view.setUint32(extensionAt + 4, fragment.id);
  }
}

/** What is wrong with IPv4 options, and the offset of the byte at fault. */
export interface OptionFault {
  readonly sourceRoute: boolean;
  readonly at: number;
}

export function checkIpv4Options(bytes: Uint8Array, start: number, end: number): OptionFault | undefined {
  const [endOfList, noOperation, looseRoute, strictRoute] = [0, 1, 131, 137];
  for (let at = start; at < end && bytes[at] !== endOfList; ) {
    const type = bytes[at];
    if (type === noOperation) at++;
    else if (at + 1 === end || bytes[at + 1] < 2 || at + bytes[at + 1] > end) return { sourceRoute: false, at };
    else if (type === looseRoute || type === strictRoute) return { sourceRoute: true, at };
    else at += bytes[at + 1];
  }
  return undefined;
}

/** Whether the IPv6 packet at `ipStart`, whose headers are known to be whole, has the option of RFC 2711. */
export function hasRouterAlert(bytes: Uint8Array, ipStart: number): boolean {
  if (bytes[ipStart + Ipv6.NextHeaderAt] !== Extension.HopByHop) return false;
  const [pad1, routerAlert] = [0, 5];
  const start = ipStart + Ipv6.HeaderBytes;
  const end = start + (bytes[start + 1] + 1) * 8;
  for (let at = start + 2; at < end; at += bytes[at] === pad1 ? 1 : 2 + bytes[at + 1]) {
    if (bytes[at] === routerAlert) return true;
  }
  return false;
}

export const isExtension = (nextHeader: number): boolean =>
  nextHeader === Extension.HopByHop ||
  nextHeader === Extension.Routing ||
  nextHeader === Extension.Fragment ||
  nextHeader === Extension.DestinationOptions;

export const extensionBytes = (nextHeader: number, view: DataView, at: number): number =>
  nextHeader === Extension.Fragment ? Ipv6.FragmentHeaderBytes : (view.getUint8(at + 1) + 1) * 8;

/** The start of a packet: its addresses, and where its transport header is. */
export interface Quote {
  readonly protocol: number;
  readonly source: IpAddress;
  readonly destination: IpAddress;
  readonly transportAt: number;
}

/** Undefined unless the first 8 bytes of the transport header are there, as they are not in a later fragment. */
export function parseQuote(view: DataView, at: number, end: number, ipv4: boolean): Quote | undefined {
  if (end - at < (ipv4 ? Ipv4.HeaderBytes : Ipv6.HeaderBytes)) return undefined;
  const first = view.getUint8(at);
  if (first >> 4 !== (ipv4 ? 4 : 6)) return undefined;
  if (ipv4) {
    const transportAt = at + (first & 0xf) * 4;
    if (first < 0x45 || transportAt + 8 > end || view.getUint16(at + Ipv4.FragmentAt) & Ipv4.OffsetMask)
      return undefined;
    const [source, destination] = [view.getInt32(at + Ipv4.SourceAt), view.getInt32(at + Ipv4.DestinationAt)];
    return { protocol: view.getUint8(at + Ipv4.ProtocolAt), source, destination, transportAt };
  }
  let protocol = view.getUint8(at + Ipv6.NextHeaderAt);
  let transportAt = at + Ipv6.HeaderBytes;
  while (transportAt + 8 <= end && isExtension(protocol)) {
    if (protocol === Extension.Fragment && view.getUint16(transportAt + 2) >> 3 !== 0) return undefined;
    const next = view.getUint8(transportAt);
    transportAt += extensionBytes(protocol, view, transportAt);
    protocol = next;
  }
  if (transportAt + 8 > end) return undefined;
  const [source, destination] = [readIpv6(view, at + Ipv6.SourceAt), readIpv6(view, at + Ipv6.DestinationAt)];
  return { protocol, source, destination, transportAt };
}

/** The most transport header and data in one datagram, however it is fragmented. */
export const maxTransportBytes = (address: IpAddress): number =>
  typeof address === "number" ? MAX_IP_LENGTH - Ipv4.HeaderBytes : MAX_IP_LENGTH;
