/** Receives ICMPv6 (RFC 4443). */

import { reportIcmpError, type Verdict, verdict } from "../ip/errors.ts";
import type { Packet } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { Icmpv6 } from "../wire/icmp.ts";
import { Ipv6 } from "../wire/ip.ts";
import { receiveNdp } from "./neighbour-discovery.ts";

/** §3.1. */
const enum Unreachable {
  NoRoute = 0,
  Prohibited = 1,
  Port = 4,
  SourcePolicy = 5,
  RejectRoute = 6,
}

/** §3.4. */
const UNKNOWN_NEXT_HEADER = 1;

/** An error of an unknown type goes to the layer above too (§2.4). */
function verdictOf({ bytes, view, start }: Packet): Verdict {
  const type = bytes[start];
  const code = bytes[start + 1];
  if (type === Icmpv6.PacketTooBig) return verdict("EMSGSIZE", view.getUint32(start + 4));
  if (type === Icmpv6.TimeExceeded) return verdict("EHOSTUNREACH");
  if (type === Icmpv6.ParameterProblem && code === UNKNOWN_NEXT_HEADER) return verdict("ENOPROTOOPT");
  if (type !== Icmpv6.Unreachable) return verdict("EPROTO");
  if (code === Unreachable.NoRoute) return verdict("ENETUNREACH");
  if (code === Unreachable.Port) return verdict("ECONNREFUSED");
  const isPolicy =
    code === Unreachable.Prohibited || code === Unreachable.SourcePolicy || code === Unreachable.RejectRoute;
  return isPolicy ? verdict("EACCES") : verdict("EHOSTUNREACH");
}

export function receiveIcmpv6(iface: Interface, packet: Packet, flags: number): void {
  const { core } = iface;
  const type = packet.bytes[packet.start];
  // RFC 8201 §4.
  const isTooSmall = type === Icmpv6.PacketTooBig && packet.view.getUint32(packet.start + 4) < Ipv6.MinMtu;
  if (isTooSmall) core.counters.drop("icmp.mtuTooSmall");
  else if (type < Icmpv6.EchoRequest) reportIcmpError(core, packet, verdictOf(packet));
  else if (type === Icmpv6.EchoRequest) core.pings.answer(packet);
  else if (type === Icmpv6.EchoReply) core.pings.receiveReply(packet);
  else if (type <= Icmpv6.ListenerDone) iface.mld.receive(packet);
  else if (type >= Icmpv6.RouterAdvertisement && type <= Icmpv6.Redirect) receiveNdp(iface, packet, flags);
  else core.counters.drop("icmp.unknownType");
}
