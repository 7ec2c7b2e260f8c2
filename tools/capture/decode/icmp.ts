import type { Dissection } from "./dissection.ts";
import { type Envelope, transportSum } from "./transport.ts";

const ICMP_TYPES: Record<number, string> = {
  0: "echo reply",
  3: "unreachable",
  5: "redirect",
  8: "echo request",
  11: "time exceeded",
  12: "parameter problem",
};
const UNREACHABLE_CODES = ["network", "host", "protocol", "port", "fragmentation needed"];

const ICMPV6_TYPES: Record<number, string> = {
  1: "unreachable",
  2: "packet too big",
  3: "time exceeded",
  4: "parameter problem",
  128: "echo request",
  129: "echo reply",
  130: "multicast listener query",
  131: "multicast listener report",
  132: "multicast listener done",
  133: "router solicitation",
  134: "router advertisement",
  135: "neighbour solicitation",
  136: "neighbour advertisement",
  137: "redirect",
  143: "multicast listener report",
};

const IGMP_TYPES: Record<number, string> = { 17: "query", 18: "v1 report", 22: "report", 23: "leave", 34: "v3 report" };

/** RFC 792. */
export function decodeIcmp(packet: Dissection, envelope: Envelope): void {
  packet.layer("icmp", "ICMP");
  const type = decodeType(packet, "icmp", ICMP_TYPES);
  const code = packet.number("icmp.code", "Code", 1, 1);
  packet.checksum(2, plainSum(packet, envelope));
  if (type === 0 || type === 8) decodeEcho(packet, "icmp.ident", "icmp.seq");
  if (type !== 3) return;
  packet.summary += `: ${UNREACHABLE_CODES[code] ?? `code ${code}`}`;
  if (code === 4) packet.summary += `, MTU ${packet.number("icmp.mtu", "MTU of the next hop", 6, 2)}`;
}

/** RFC 4443 and RFC 4861 §4. */
export function decodeIcmpv6(packet: Dissection, envelope: Envelope): void {
  packet.layer("icmpv6", "ICMPv6");
  const type = decodeType(packet, "icmpv6", ICMPV6_TYPES);
  packet.number("icmpv6.code", "Code", 1, 1);
  packet.checksum(2, transportSum(packet, envelope, 58));
  if (type === 128 || type === 129) decodeEcho(packet, "icmpv6.echo.identifier", "icmpv6.echo.sequence_number");
  if (type === 2) packet.summary += `, MTU ${packet.number("icmpv6.mtu", "MTU", 4, 4)}`;
  if (type === 135 || type === 136) {
    packet.summary += ` for ${packet.ipv6(`icmpv6.nd.${type === 135 ? "ns" : "na"}.target_address`, "Target", 8)}`;
  }
}

/** RFC 2236 §2 and RFC 3376 §4. */
export function decodeIgmp(packet: Dissection, envelope: Envelope): void {
  packet.layer("igmp", "IGMP");
  const type = decodeType(packet, "igmp", IGMP_TYPES);
  packet.checksum(2, plainSum(packet, envelope));
  packet.summary += ` for ${packet.ipv4("igmp.maddr", "Group", type === 34 ? 12 : 4)}`;
}

const plainSum = (packet: Dissection, envelope: Envelope): number | undefined =>
  envelope.addressSum === undefined ? undefined : packet.sum(0, packet.leftBytes);

function decodeType(packet: Dissection, protocol: string, names: Record<number, string>): number {
  const type = packet.number(`${protocol}.type`, "Type", 0, 1, names);
  packet.summary += ` ${names[type] ?? `type ${type}`}`;
  return type;
}

function decodeEcho(packet: Dissection, idName: string, sequenceName: string): void {
  const id = packet.number(idName, "Identifier", 4, 2);
  const sequence = packet.number(sequenceName, "Sequence number", 6, 2);
  packet.summary += ` id=${id} seq=${sequence} len=${packet.leftBytes - 8}`;
}
