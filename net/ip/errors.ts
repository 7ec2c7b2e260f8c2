/** Takes errors about our own packets to the protocol that sent them (RFC 1122 §3.2.2, RFC 4443 §2.4). */

import type { Core } from "../core.ts";
import { type PathError, Protocol } from "../transport.ts";
import { viewOf } from "../wire/bytes.ts";
import { ICMP_HEADER_BYTES } from "../wire/icmp.ts";
import { parseQuote, type Quote } from "../wire/ip.ts";
import type { Datagram } from "./output.ts";
import type { Packet } from "./packet.ts";

export type Verdict = Pick<PathError, "code" | "mtu">;

export const verdict = (code: PathError["code"], mtu = 0): Verdict => ({ code, mtu });

function dispatch(core: Core, view: DataView, quote: Quote, what: Verdict): void {
  const { protocol, transportAt } = quote;
  const error: PathError = {
    ...what,
    local: quote.source,
    remote: quote.destination,
    localPort: view.getUint16(transportAt),
    remotePort: view.getUint16(transportAt + 2),
    sequence: view.getInt32(transportAt + 4),
  };
  if (protocol === Protocol.Tcp) core.tcp.receiveError(error);
  else if (protocol === Protocol.Udp) core.udp.receiveError(error);
  else if (protocol === Protocol.Icmp || protocol === Protocol.Icmpv6) core.pings.receiveError(error);
  else core.counters.drop("icmp.badQuote");
}

/** `packet` is an ICMP error. */
export function reportIcmpError(core: Core, packet: Packet, what: Verdict): void {
  const { view, start, end, destination } = packet;
  const quote = parseQuote(view, start + ICMP_HEADER_BYTES, end, typeof destination === "number");
  if (packet.toGroup || quote?.source !== destination) return void core.counters.drop("icmp.badQuote");
  core.counters.count("icmp.errorsReceived");
  dispatch(core, view, quote, what);
}

/** The next hop of a packet that was held never answered (RFC 4861 §7.2.2). */
export function reportUnreachable(core: Core, { path, bytes }: Datagram): void {
  const quote = { protocol: path.protocol, source: path.local, destination: path.remote, transportAt: 0 };
  dispatch(core, viewOf(bytes), quote, verdict("EHOSTUNREACH"));
}
