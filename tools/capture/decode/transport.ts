import { decodeDhcp, decodeDns, decodeHttp } from "./application.ts";
import { type Dissection, Malformed } from "./dissection.ts";

/** What a transport needs from the IP header. */
export interface Envelope {
  readonly source: string;
  readonly destination: string;
  /** The addresses' share of the pseudo-header's sum; undefined if the checksum cannot be checked. */
  readonly addressSum: number | undefined;
}

/** From the lowest bit up. */
const TCP_FLAGS = [
  ["fin", "FIN"],
  ["syn", "SYN"],
  ["reset", "RST"],
  ["push", "PSH"],
  ["ack", "ACK"],
  ["urg", "URG"],
  ["ece", "ECE"],
  ["cwr", "CWR"],
] as const;

export function transportSum(packet: Dissection, { addressSum }: Envelope, protocol: number): number | undefined {
  if (addressSum === undefined) return undefined;
  return addressSum + protocol + packet.leftBytes + packet.sum(0, packet.leftBytes);
}

function decodePorts(packet: Dissection, protocol: string, envelope: Envelope): { ports: number[]; ends: string } {
  const ports = [
    packet.number(`${protocol}.srcport`, "Source port", 0, 2),
    packet.number(`${protocol}.dstport`, "Destination port", 2, 2),
  ];
  const ends = [envelope.source, envelope.destination].map(
    (address, index) => `${address.includes(":") ? `[${address}]` : address}:${ports[index]}`,
  );
  return { ports, ends: ends.join(" > ") };
}

/** RFC 768. */
export function decodeUdp(packet: Dissection, envelope: Envelope): void {
  packet.layer("udp", "UDP");
  const { ports, ends } = decodePorts(packet, "udp", envelope);
  const sizeBytes = packet.number("udp.length", "Length", 4, 2);
  if (sizeBytes < 8) throw new Malformed(`the UDP length is ${sizeBytes}`);
  packet.summary = `UDP ${ends} len=${sizeBytes - 8}`;
  const whole = packet.limit(sizeBytes, "the UDP length");
  const omitted = packet.read(6, 2) === 0 && !packet.fields.ipv6;
  packet.checksum(6, whole && !omitted ? transportSum(packet, envelope, 17) : undefined);
  packet.start += 8;
  if (ports.includes(67)) packet.summary = `DHCP ${ends} ${decodeDhcp(packet)}`;
  else if (ports.includes(53)) packet.summary = `DNS ${ends} ${decodeDns(packet)}`;
}

/** RFC 9293 §3.1. */
export function decodeTcp(packet: Dissection, envelope: Envelope): void {
  packet.layer("tcp", "TCP");
  const { ends } = decodePorts(packet, "tcp", envelope);
  const sequence = packet.number("tcp.seq_raw", "Sequence number", 4, 4);
  const acknowledgment = packet.number("tcp.ack_raw", "Acknowledgment number", 8, 4);
  const headerBytes = packet.add("tcp.hdr_len", "Header length", 12, 1, (packet.read(12, 1) >> 4) * 4);
  if (headerBytes < 20 || headerBytes > packet.leftBytes)
    throw new Malformed(`the TCP header length is ${headerBytes}`);
  const bits = packet.number("tcp.flags", "Flags", 13, 1);
  const flags = TCP_FLAGS.filter(([name, label], bit) => packet.part(`tcp.flags.${name}`, label, !!(bits & (1 << bit))))
    .map(([, label]) => label)
    .join(",");
  packet.describe(flags);
  const window = packet.number("tcp.window_size_value", "Window", 14, 2);
  packet.checksum(16, transportSum(packet, envelope, 6));
  packet.number("tcp.urgent_pointer", "Urgent pointer", 18, 2);
  const payloadBytes = packet.add("tcp.len", "Payload length", headerBytes, 0, packet.leftBytes - headerBytes);
  const acknowledged = packet.fields["tcp.flags.ack"] ? ` ack=${acknowledgment}` : "";
  packet.summary = `TCP ${ends} [${flags}] seq=${sequence}${acknowledged} win=${window} len=${payloadBytes}`;

  for (let at = 20; at < headerBytes && packet.read(at, 1) !== 0; ) {
    const kind = packet.read(at, 1);
    const sizeBytes = kind === 1 ? 1 : packet.read(at + 1, 1);
    if ((kind !== 1 && sizeBytes < 2) || at + sizeBytes > headerBytes) {
      throw new Malformed(`TCP option ${kind} has the length ${sizeBytes}`);
    }
    packet.summary += decodeTcpOption(packet, kind, at, sizeBytes);
    at += sizeBytes;
  }
  packet.start += headerBytes;
  packet.summary += decodeHttp(packet);
}

/** Returns the option's share of the summary. */
function decodeTcpOption(packet: Dissection, kind: number, at: number, sizeBytes: number): string {
  if (kind === 2 && sizeBytes === 4) {
    return ` mss=${packet.number("tcp.options.mss_val", "Maximum segment size", at + 2, 2)}`;
  }
  if (kind === 3 && sizeBytes === 3) {
    return ` wscale=${packet.number("tcp.options.wscale.shift", "Window scale", at + 2, 1)}`;
  }
  if (kind === 4) {
    packet.add("tcp.options.sack_perm", "SACK permitted", at, sizeBytes, true);
    return " sackOK";
  }
  if (kind === 8 && sizeBytes === 10) {
    packet.number("tcp.options.timestamp.tsval", "Timestamp", at + 2, 4);
    packet.number("tcp.options.timestamp.tsecr", "Timestamp echo", at + 6, 4);
  }
  let blocks = "";
  for (let edge = at + 2; kind === 5 && edge + 8 <= at + sizeBytes; edge += 8) {
    blocks += ` sack=${packet.number("tcp.options.sack_le", "SACK left edge", edge, 4)}`;
    blocks += `-${packet.number("tcp.options.sack_re", "SACK right edge", edge + 4, 4)}`;
  }
  return blocks;
}
