import { ReceiveFlag } from "../device.ts";
import { receiveIcmp } from "../ipv4/icmp.ts";
import { receiveIcmpv6 } from "../ipv6/icmp.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { ICMP_HEADER_BYTES } from "../wire/icmp.ts";
import { pseudoHeaderSum, Udp } from "../wire/ip.ts";
import { TcpSize } from "../wire/tcp.ts";
import type { Packet } from "./packet.ts";

function checksumIsGood(iface: Interface, packet: Packet, protocol: Protocol, end: number): boolean {
  const initial = pseudoHeaderSum(protocol, packet.source, packet.destination, end - packet.start);
  return iface.core.primitives.onesComplementSum(packet.bytes, packet.start, end, initial) === 0xffff;
}

/** Checks a whole datagram's size and checksum, and hands it to its protocol. False if we do not have that. */
export function deliver(iface: Interface, packet: Packet, protocol: number, flags: number): boolean {
  const core = iface.core;
  const { start, end } = packet;
  const checked = (flags & ReceiveFlag.TransportChecksumGood) !== 0;
  if (protocol === Protocol.Tcp) {
    if (end - start < TcpSize.Header) core.counters.drop("tcp.truncated");
    else if (packet.toGroup) core.counters.drop("tcp.toGroup");
    else if (checked || checksumIsGood(iface, packet, protocol, end)) core.tcp.receive(packet);
    else core.counters.drop("tcp.badChecksum");
    return true;
  }

  const ipv4 = typeof packet.source === "number";
  if (protocol === Protocol.Udp) {
    const udpEnd = end - start < Udp.HeaderBytes ? start : start + packet.view.getUint16(start + Udp.LengthAt);
    if (udpEnd - start < Udp.HeaderBytes || udpEnd > end) core.counters.drop("udp.truncated");
    // Zero means that there is no checksum, which only IPv4 allows (RFC 8200 §8.1).
    else if (
      packet.view.getUint16(start + Udp.ChecksumAt) === 0
        ? ipv4
        : (checked && udpEnd === end) || checksumIsGood(iface, packet, protocol, udpEnd)
    ) {
      core.udp.receive(iface, packet, udpEnd);
    } else core.counters.drop("udp.badChecksum");
    return true;
  }

  if (ipv4 ? protocol !== Protocol.Icmp && protocol !== Protocol.Igmp : protocol !== Protocol.Icmpv6) return false;
  const isIgmp = protocol === Protocol.Igmp;
  if (end - start < ICMP_HEADER_BYTES) core.counters.drop(isIgmp ? "igmp.malformed" : "icmp.truncated");
  else if (!checksumIsGood(iface, packet, protocol, end))
    core.counters.drop(isIgmp ? "igmp.badChecksum" : "icmp.badChecksum");
  else if (isIgmp) iface.igmp.receive(packet);
  else if (ipv4) receiveIcmp(iface, packet);
  else receiveIcmpv6(iface, packet, flags);
  return true;
}
