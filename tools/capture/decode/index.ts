import { Dissection, hex, Malformed, type Packet } from "./dissection.ts";
import { decodeIpv4, decodeIpv6 } from "./ip.ts";

const enum EtherType {
  Ipv4 = 0x0800,
  Arp = 0x0806,
  Vlan = 0x8100,
  Ipv6 = 0x86dd,
  MacControl = 0x8808,
}

const ETHER_TYPES = {
  [EtherType.Ipv4]: "IPv4",
  [EtherType.Arp]: "ARP",
  [EtherType.Vlan]: "802.1Q",
  [EtherType.Ipv6]: "IPv6",
  [EtherType.MacControl]: "MAC control",
};

/**
 * Decodes an Ethernet frame that has no FCS. It never throws: what is wrong with the frame goes into `problems`. It
 * shares no parser with the stack, so that it shows what is on the wire and not what the stack makes of it.
 */
export function decodePacket(bytes: Uint8Array): Packet {
  const packet = new Dissection(bytes);
  packet.summary = `${bytes.length} bytes`;
  try {
    decodeEthernet(packet);
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    packet.problems.push(error.message);
  }
  const { layers, fields, problems } = packet;
  const vlan = fields.vlan ? `VLAN ${fields["vlan.id"] ?? "?"} ` : "";
  const summary = vlan + packet.summary + problems.map((problem) => ` [${problem}]`).join("");
  return { bytes, summary, layers, fields, problems };
}

function decodeEthernet(packet: Dissection): void {
  packet.layer("eth", "Ethernet");
  const destination = packet.mac("eth.dst", "Destination", 0);
  const source = packet.mac("eth.src", "Source", 6);
  let type = packet.number("eth.type", "Type", 12, 2, ETHER_TYPES);
  packet.start += 14;
  while (type === EtherType.Vlan) {
    packet.layer("vlan", "802.1Q");
    const tag = packet.read(0, 2);
    packet.add("vlan.priority", "Priority", 0, 1, tag >> 13);
    packet.add("vlan.id", "VLAN", 0, 2, tag & 0xfff);
    type = packet.number("vlan.etype", "Type", 2, 2, ETHER_TYPES);
    packet.start += 4;
  }
  packet.summary = `${source} > ${destination} type ${hex(type)}, ${packet.bytes.length} bytes`;
  if (type === EtherType.Ipv4) decodeIpv4(packet);
  else if (type === EtherType.Ipv6) decodeIpv6(packet);
  else if (type === EtherType.Arp) decodeArp(packet);
  else if (type === EtherType.MacControl) decodeMacControl(packet, source);
}

/** RFC 826, with the probes and announcements of RFC 5227. */
function decodeArp(packet: Dissection): void {
  packet.layer("arp", "ARP");
  packet.number("arp.hw.type", "Hardware type", 0, 2, { 1: "Ethernet" });
  packet.number("arp.proto.type", "Protocol type", 2, 2, ETHER_TYPES);
  const hardwareBytes = packet.number("arp.hw.size", "Hardware size", 4, 1);
  const protocolBytes = packet.number("arp.proto.size", "Protocol size", 5, 1);
  if (hardwareBytes !== 6 || protocolBytes !== 4) throw new Malformed("ARP is not for Ethernet and IPv4");
  const operation = packet.number("arp.opcode", "Operation", 6, 2, { 1: "request", 2: "reply" });
  const senderMac = packet.mac("arp.src.hw_mac", "Sender MAC address", 8);
  const sender = packet.ipv4("arp.src.proto_ipv4", "Sender address", 14);
  packet.mac("arp.dst.hw_mac", "Target MAC address", 18);
  const target = packet.ipv4("arp.dst.proto_ipv4", "Target address", 24);
  if (operation === 2) packet.summary = `ARP ${sender} is at ${senderMac}`;
  else if (operation !== 1) packet.summary = `ARP operation ${operation}`;
  else if (sender === "0.0.0.0") packet.summary = `ARP probe for ${target}`;
  else if (sender === target) packet.summary = `ARP announcement of ${sender} at ${senderMac}`;
  else packet.summary = `ARP who has ${target}? Tell ${sender}`;
}

/** IEEE 802.3 annex 31B. */
function decodeMacControl(packet: Dissection, source: string): void {
  packet.layer("macc", "MAC control");
  if (packet.number("macc.opcode", "Opcode", 0, 2, { 1: "PAUSE" }) !== 1) return;
  packet.summary = `PAUSE from ${source}, ${packet.number("macc.pause_time", "Quanta", 2, 2)} quanta`;
}
