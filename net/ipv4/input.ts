/** Receives IPv4 (RFC 791, RFC 1122 §3.2.1). The stack is a host: it forwards nothing. */

import { ANY_IPV4, type Ipv4Address } from "../address.ts";
import { ReceiveFlag } from "../device.ts";
import { isHostAddress } from "../ip/assignment.ts";
import { deliver } from "../ip/deliver.ts";
import { Accept, type Packet, PacketFlag } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { viewOf } from "../wire/bytes.ts";
import { DhcpPort } from "../wire/dhcp.ts";
import { Complaint } from "../wire/icmp.ts";
import { checkIpv4Options, Ipv4, MAX_IP_LENGTH, Udp } from "../wire/ip.ts";

/** Version 4, and a header without options. */
const PLAIN = 0x45;

export function receiveIpv4(
  iface: Interface,
  bytes: Uint8Array,
  view: DataView,
  at: number,
  frameEnd: number,
  flags: number,
): void {
  const core = iface.core;
  if (frameEnd - at < Ipv4.HeaderBytes) return void core.counters.drop("ipv4.truncated");
  const first = bytes[at];
  if (first < PLAIN || first > 0x4f) return void core.counters.drop("ipv4.badHeader");
  const start = at + (first & 0xf) * 4;
  const end = at + view.getUint16(at + Ipv4.LengthAt);
  if (end > frameEnd || end < start) return void core.counters.drop("ipv4.truncated");
  if (
    (flags & ReceiveFlag.Ipv4ChecksumGood) === 0 &&
    core.primitives.onesComplementSum(bytes, at, start, 0) !== 0xffff
  ) {
    return void core.counters.drop("ipv4.badChecksum");
  }

  const { packet } = core;
  const { accepts } = iface;
  const source = view.getInt32(at + Ipv4.SourceAt);
  const destination = view.getInt32(at + Ipv4.DestinationAt);
  const protocol = bytes[at + Ipv4.ProtocolAt];
  packet.bytes = bytes;
  packet.view = view;
  packet.ipStart = at;
  packet.start = start;
  packet.end = end;
  packet.source = source;
  packet.destination = destination;
  packet.interfaceIndex = iface.index;
  packet.toGroup = false;
  if (accepts.get(destination) !== Accept.Unicast || flags & PacketFlag.LinkGroup) {
    if (!acceptsOther(iface, packet, protocol, flags)) return void core.counters.drop("ipv4.otherHost");
  }
  const network = source >>> 24;
  if ((network === 0 || network === 127 || network >= 224 || accepts.has(source)) && !iface.loopback) {
    // RFC 1122 §3.2.1.3: a host that is still asking for its address sends from 0.0.0.0, and so may a switch's IGMP querier.
    if (source !== ANY_IPV4 || !packet.toGroup) return void core.counters.drop("ipv4.badSource");
  }
  // Nor is another link's broadcast address a source. Every such address ends in two ones.
  if (core.interfaces.length > 2 && (source & 3) === 3 && core.isGroupAddress(source))
    return void core.counters.drop("ipv4.badSource");

  const fragment = view.getUint16(at + Ipv4.FragmentAt) & (Ipv4.MoreFragments | Ipv4.OffsetMask);
  if (first !== PLAIN && !acceptsOptions(iface, packet, fragment)) return;
  if (fragment !== 0 && !reassemble(iface, packet, protocol, fragment)) return;
  if (deliver(iface, packet, protocol, fragment === 0 ? flags : PacketFlag.Reassembled)) return;
  core.counters.drop("ipv4.unknownProtocol");
  core.complaints.send(packet, Complaint.Ipv4Protocol);
}

/** For all but a frame to our MAC address with a packet to one of the interface's addresses. */
function acceptsOther(iface: Interface, packet: Packet, protocol: number, flags: number): boolean {
  const destination = packet.destination as Ipv4Address;
  packet.toGroup = iface.accepts.get(destination) === Accept.Group;
  if (packet.toGroup || iface.loopback) return true;
  packet.toGroup = (flags & PacketFlag.LinkGroup) !== 0;
  // RFC 2131 §4.1: a server may send to the address that it is only offering.
  const isUdp = protocol === Protocol.Udp && packet.end - packet.start >= Udp.HeaderBytes;
  const isWhole = (packet.view.getUint16(packet.ipStart + Ipv4.FragmentAt) & ~Ipv4.DontFragment) === 0;
  if (iface.dhcp && isUdp && isWhole && packet.view.getUint16(packet.start + 2) === DhcpPort.Client) return true;
  // RFC 1122 §3.3.6: a frame for everyone must not carry a packet for one host.
  return iface.transparent && !packet.toGroup && isHostAddress(destination);
}

/**
 * Options are skipped (RFC 1122 §3.2.1.8). Source routes serve only to get round filters, and are refused here as they
 * are by routers (RFC 7126 §4.3, §4.4).
 */
function acceptsOptions(iface: Interface, packet: Packet, fragment: number): boolean {
  const { complaints, counters } = iface.core;
  const fault = checkIpv4Options(packet.bytes, packet.ipStart + Ipv4.HeaderBytes, packet.start);
  if (!fault) return true;
  counters.drop(fault.sourceRoute ? "ipv4.sourceRoute" : "ipv4.badOption");
  if (!fault.sourceRoute && (fragment & Ipv4.OffsetMask) === 0) {
    complaints.send(packet, Complaint.Ipv4Parameter, (fault.at - packet.ipStart) << 24);
  }
  return false;
}

/** True if the fragment completes its datagram, which `packet` then is. */
function reassemble({ core }: Interface, packet: Packet, protocol: number, fragment: number): boolean {
  const offset = (fragment & Ipv4.OffsetMask) * 8;
  const more = (fragment & Ipv4.MoreFragments) !== 0;
  const sizeBytes = packet.end - packet.start;
  if (sizeBytes === 0 || (more && sizeBytes % 8 !== 0) || Ipv4.HeaderBytes + offset + sizeBytes > MAX_IP_LENGTH) {
    core.counters.drop("ipv4.badFragment");
    return false;
  }
  const whole = core.reassembly.add(
    packet,
    (protocol << 16) | packet.view.getUint16(packet.ipStart + Ipv4.IdAt),
    offset,
    more,
  );
  if (!whole) return false;
  const { bytes, headerBytes } = whole;
  const view = viewOf(bytes);
  // An ICMP error may quote this header.
  view.setUint16(Ipv4.LengthAt, bytes.length);
  view.setUint16(Ipv4.FragmentAt, 0);
  view.setUint16(Ipv4.ChecksumAt, 0);
  view.setUint16(Ipv4.ChecksumAt, ~core.primitives.onesComplementSum(bytes, 0, headerBytes, 0));
  Object.assign(packet, { bytes, view, ipStart: 0, start: headerBytes, end: bytes.length });
  return true;
}
