import { isMulticast, isUnspecified } from "../address.ts";
import type { Core } from "../core.ts";
import { icmpFor } from "../ping.ts";
import { Protocol } from "../transport.ts";
import { Writer } from "../wire/bytes.ts";
import { Complaint, ICMP_HEADER_BYTES, Icmp, Icmpv6 } from "../wire/icmp.ts";
import { Ipv4, Ipv6, parseQuote } from "../wire/ip.ts";
import type { Packet } from "./packet.ts";

function isIcmpError({ bytes, view, ipStart, end, source }: Packet): boolean {
  const quote = parseQuote(view, ipStart, end, typeof source === "number");
  const type = quote && bytes[quote.transportAt];
  if (quote?.protocol === Protocol.Icmp) return type !== Icmp.EchoRequest && type !== Icmp.EchoReply;
  return quote?.protocol === Protocol.Icmpv6 && ((type as number) < Icmpv6.EchoRequest || type === Icmpv6.Redirect);
}

/** RFC 4443 §2.4 (e.3): the one error that a packet for a group may draw, about an option whose type starts with 10. */
const isDemanded = ({ bytes, ipStart }: Packet, complaint: Complaint, pointer: number): boolean =>
  complaint === Complaint.Ipv6Option && bytes[ipStart + pointer] >> 6 === 0b10;

/** Sends ICMP errors, by the rules of RFC 1122 §3.2.2 and RFC 4443 §2.4, through a token bucket. */
export class Complaints {
  private tokens = 0;
  private filledMs = -Infinity;

  constructor(private readonly core: Core) {}

  /** `word` is the message's second: a pointer, for a parameter problem. */
  send(about: Packet, complaint: Complaint, word = 0): void {
    const { core } = this;
    const { source, destination, toGroup, ipStart } = about;
    if ((toGroup && !isDemanded(about, complaint, word)) || isUnspecified(source) || isIcmpError(about)) return;
    if (!this.takeToken()) return void core.counters.count("icmp.errorsRateLimited");
    // RFC 4443 §2.2.
    const local = isMulticast(destination) ? undefined : destination;
    const path = core.path(icmpFor(source), source, local, about.interfaceIndex);
    if (!path) return void core.counters.drop("icmp.noRouteBack");
    const roomBytes = typeof source === "number" ? Ipv4.MinMtu - Ipv4.HeaderBytes : Ipv6.MinMtu - Ipv6.HeaderBytes;
    const quote = about.bytes.subarray(ipStart, Math.min(about.end, ipStart + roomBytes - ICMP_HEADER_BYTES));
    if (path.send(new Writer().u16(complaint).u16(0).u32(word).bytes(quote).finish()))
      core.counters.count("icmp.errorsSent");
    else core.counters.drop("link.deviceFull");
  }

  private takeToken(): boolean {
    const rate = this.core.limits.icmpErrorsPerSecond;
    const nowMs = this.core.timers.now();
    this.tokens = Math.min(rate, this.tokens + ((nowMs - this.filledMs) * rate) / 1000);
    this.filledMs = nowMs;
    if (this.tokens < 1) return false;
    this.tokens--;
    return true;
  }
}
