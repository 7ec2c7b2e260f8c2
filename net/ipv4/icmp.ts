/** Receives ICMP (RFC 792, RFC 1122 §3.2.2). */

import { inPrefix } from "../address.ts";
import { reportIcmpError, type Verdict, verdict } from "../ip/errors.ts";
import type { Packet } from "../ip/packet.ts";
import type { Interface } from "../link/interface.ts";
import { ICMP_HEADER_BYTES, Icmp } from "../wire/icmp.ts";
import { Ipv4, parseQuote } from "../wire/ip.ts";

/** The codes of "destination unreachable" that need telling apart (RFC 1812 §5.2.7.1). */
const enum Unreachable {
  Network = 0,
  Protocol = 2,
  Port = 3,
  FragmentationNeeded = 4,
  NetworkUnknown = 6,
  NetworkProhibited = 9,
  NetworkForService = 11,
}

/** RFC 1191 §7. */
const PLATEAUS = [32_000, 17_914, 8166, 4352, 2002, 1492, 1006, 508, 296, 68];

/** A router from before RFC 1191 names no MTU, so it is guessed from the size that was too much (§5). */
function nextHopMtu(iface: Interface, { view, start, end }: Packet): number {
  const named = view.getUint16(start + 6);
  const quoteAt = start + ICMP_HEADER_BYTES;
  const quote = parseQuote(view, quoteAt, end, true);
  if (named !== 0 || !quote) return named;
  let refusedBytes = view.getUint16(quoteAt + Ipv4.LengthAt);
  // Some count the header twice, and the guess would then stay on one plateau for ever.
  if (refusedBytes > Math.min(iface.mtu, iface.core.destinations.mtuTo(quote.destination)))
    refusedBytes -= quote.transportAt - quoteAt;
  return PLATEAUS.find((mtu) => mtu < refusedBytes) ?? 0;
}

function unreachable(iface: Interface, packet: Packet): Verdict {
  switch (packet.bytes[packet.start + 1]) {
    case Unreachable.Network:
    case Unreachable.NetworkUnknown:
    case Unreachable.NetworkProhibited:
    case Unreachable.NetworkForService:
      return verdict("ENETUNREACH");
    case Unreachable.Protocol:
      return verdict("ENOPROTOOPT");
    case Unreachable.Port:
      return verdict("ECONNREFUSED");
    case Unreachable.FragmentationNeeded:
      return verdict("EMSGSIZE", nextHopMtu(iface, packet));
    default:
      return verdict("EHOSTUNREACH");
  }
}

/** RFC 1122 §3.2.2.2: the new gateway must be on our own network. */
function redirect(iface: Interface, { view, start, end, source, destination }: Packet): void {
  const quote = parseQuote(view, start + ICMP_HEADER_BYTES, end, true);
  const gateway = view.getInt32(start + 4);
  const isPlausible = quote?.source === destination && iface.assigned.some((own) => inPrefix(gateway, own));
  if (!isPlausible || !iface.core.routes.redirect(iface, source, quote.destination, gateway)) {
    iface.core.counters.drop("icmp.badRedirect");
  }
}

export function receiveIcmp(iface: Interface, packet: Packet): void {
  const { core } = iface;
  switch (packet.bytes[packet.start]) {
    case Icmp.EchoRequest:
      return void core.pings.answer(packet);
    case Icmp.EchoReply:
      return void core.pings.receiveReply(packet);
    case Icmp.Unreachable:
      return void reportIcmpError(core, packet, unreachable(iface, packet));
    case Icmp.TimeExceeded:
      return void reportIcmpError(core, packet, verdict("EHOSTUNREACH"));
    case Icmp.ParameterProblem:
      return void reportIcmpError(core, packet, verdict("EPROTO"));
    case Icmp.Redirect:
      return void redirect(iface, packet);
    default:
      // Source quench among them (RFC 6633).
      core.counters.drop("icmp.unknownType");
  }
}
