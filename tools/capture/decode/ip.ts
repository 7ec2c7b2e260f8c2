import { type Dissection, hex, Malformed } from "./dissection.ts";
import { decodeIcmp, decodeIcmpv6, decodeIgmp } from "./icmp.ts";
import { decodeTcp, decodeUdp, type Envelope } from "./transport.ts";

const PROTOCOLS: Record<number, string> = { 1: "ICMP", 2: "IGMP", 6: "TCP", 17: "UDP", 58: "ICMPv6" };
const DECODERS: Record<number, (packet: Dissection, envelope: Envelope) => void> = {
  1: decodeIcmp,
  2: decodeIgmp,
  6: decodeTcp,
  17: decodeUdp,
  58: decodeIcmpv6,
};

const ROUTING_HEADER = 43;
const FRAGMENT_HEADER = 44;
const EXTENSION_HEADERS: Record<number, readonly [name: string, label: string]> = {
  0: ["ipv6.hopopts", "IPv6 hop-by-hop options"],
  [ROUTING_HEADER]: ["ipv6.routing", "IPv6 routing header"],
  [FRAGMENT_HEADER]: ["ipv6.fraghdr", "IPv6 fragment header"],
  60: ["ipv6.dstopts", "IPv6 destination options"],
};

/** RFC 791 §3.1. */
export function decodeIpv4(packet: Dissection): void {
  packet.layer("ip", "IPv4");
  const version = packet.add("ip.version", "Version", 0, 1, packet.read(0, 1) >> 4);
  if (version !== 4) throw new Malformed(`the IPv4 version is ${version}`);
  const headerBytes = packet.add("ip.hdr_len", "Header length", 0, 1, (packet.read(0, 1) & 15) * 4);
  packet.number("ip.dsfield", "Differentiated services", 1, 1);
  const totalBytes = packet.number("ip.len", "Total length", 2, 2);
  if (headerBytes < 20 || totalBytes < headerBytes) {
    throw new Malformed(`the IPv4 header length is ${headerBytes}, and the total length ${totalBytes}`);
  }
  const id = packet.number("ip.id", "Identification", 4, 2, hex);
  const flags = packet.add("ip.flags", "Flags", 6, 1, packet.read(6, 1) >> 5);
  packet.part("ip.flags.df", "Don't fragment", (flags & 2) !== 0);
  const more = packet.part("ip.flags.mf", "More fragments", (flags & 1) !== 0);
  const offsetBytes = packet.add("ip.frag_offset", "Fragment offset", 6, 2, packet.read(6, 2) & 0x1fff) * 8;
  packet.describe(`${offsetBytes} bytes`);
  packet.number("ip.ttl", "Time to live", 8, 1);
  const protocol = packet.number("ip.proto", "Protocol", 9, 1, PROTOCOLS);
  packet.checksum(10, packet.sum(0, headerBytes));
  const source = packet.ipv4("ip.src", "Source", 12);
  const destination = packet.ipv4("ip.dst", "Destination", 16);
  const whole = packet.limit(totalBytes, "the IPv4 total length");
  const addressSum = whole ? packet.sum(12, 8) : undefined;
  packet.start += headerBytes;
  decodePayload(packet, protocol, { source, destination, addressSum }, { id, offsetBytes, more });
}

/** RFC 8200 §3 and §4. */
export function decodeIpv6(packet: Dissection): void {
  packet.layer("ipv6", "IPv6");
  const version = packet.add("ipv6.version", "Version", 0, 1, packet.read(0, 1) >> 4);
  if (version !== 6) throw new Malformed(`the IPv6 version is ${version}`);
  packet.add("ipv6.tclass", "Traffic class", 0, 2, (packet.read(0, 2) >> 4) & 0xff);
  packet.add("ipv6.flow", "Flow label", 1, 3, packet.read(1, 3) & 0xfffff);
  const payloadBytes = packet.number("ipv6.plen", "Payload length", 4, 2);
  let protocol = packet.number("ipv6.nxt", "Next header", 6, 1, PROTOCOLS);
  packet.number("ipv6.hlim", "Hop limit", 7, 1);
  const source = packet.ipv6("ipv6.src", "Source", 8);
  const destination = packet.ipv6("ipv6.dst", "Destination", 24);
  let addressSum: number | undefined = packet.sum(8, 32);
  packet.start += 40;
  if (!packet.limit(payloadBytes, "the IPv6 payload length")) addressSum = undefined;

  let fragment: Fragment = { id: 0, offsetBytes: 0, more: false };
  while (protocol in EXTENSION_HEADERS && fragment.offsetBytes === 0) {
    const [name, label] = EXTENSION_HEADERS[protocol];
    packet.layer(name, label);
    const next = packet.number(`${name}.nxt`, "Next header", 0, 1, PROTOCOLS);
    const sizeBytes = protocol === FRAGMENT_HEADER ? 8 : (packet.number(`${name}.len`, "Length", 1, 1) + 1) * 8;
    if (protocol === FRAGMENT_HEADER) fragment = decodeFragmentHeader(packet);
    // Until the last hop, the checksum covers another destination than the header's (§8.1).
    if (protocol === ROUTING_HEADER && packet.read(3, 1) !== 0) addressSum = undefined;
    packet.start += packet.slice(0, sizeBytes).length;
    protocol = next;
  }
  decodePayload(packet, protocol, { source, destination, addressSum }, fragment);
}

interface Fragment {
  readonly id: number;
  readonly offsetBytes: number;
  readonly more: boolean;
}

function decodeFragmentHeader(packet: Dissection): Fragment {
  const offsetBytes = packet.add("ipv6.fraghdr.offset", "Offset", 2, 2, packet.read(2, 2) >> 3) * 8;
  packet.describe(`${offsetBytes} bytes`);
  const more = packet.add("ipv6.fraghdr.more", "More fragments", 3, 1, (packet.read(3, 1) & 1) !== 0);
  return { offsetBytes, more, id: packet.number("ipv6.fraghdr.ident", "Identification", 4, 4, hex) };
}

function decodePayload(packet: Dissection, protocol: number, envelope: Envelope, fragment: Fragment): void {
  const { id, offsetBytes, more } = fragment;
  packet.summary = `${PROTOCOLS[protocol] ?? `IP protocol ${protocol}`} ${envelope.source} > ${envelope.destination}`;
  if (more || offsetBytes > 0) {
    const range = `bytes ${offsetBytes} to ${offsetBytes + packet.leftBytes}`;
    packet.summary += ` ${more ? "fragment" : "last fragment"} of ${hex(id)}, ${range}`;
  } else DECODERS[protocol]?.(packet, envelope);
}
