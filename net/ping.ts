import { formatAddress, type IpAddress, isInterfaceLocal, isMulticast, isUnspecified } from "./address.ts";
import type { Core } from "./core.ts";
import { NetError, type NetErrorCode } from "./errors.ts";
import { hopLimitOf, type Packet } from "./ip/packet.ts";
import { checkInteger } from "./limits.ts";
import { type PathError, Protocol } from "./transport.ts";
import { sameBytes, viewOf } from "./wire/bytes.ts";
import { ICMP_HEADER_BYTES, Icmp, Icmpv6 } from "./wire/icmp.ts";
import { maxTransportBytes } from "./wire/ip.ts";

/** How an echo request is sent, and how long its reply may take. */
export interface PingOptions {
  /** Bytes of data. Default 56. */
  sizeBytes?: number;
  /** Default 5,000. */
  timeoutMs?: number;
  hopLimit?: number;
  /** The link, for a link-local or multicast address. */
  interfaceIndex?: number;
}

/** The answer to an echo request. */
export interface PingReply {
  /** Who answered: for a group, the first of its members. */
  readonly address: IpAddress;
  readonly sizeBytes: number;
  readonly roundTripMs: number;
  /** What was left of the reply's. */
  readonly hopLimit: number;
}

/** Gets a reply, or an error such as ETIMEDOUT and none. */
export type PingCallback = (error: NetError | null, reply?: PingReply) => void;

interface Echo {
  readonly remote: IpAddress;
  readonly data: Uint8Array;
  readonly sentMs: number;
  finish(outcome: NetErrorCode | PingReply): void;
}

export const icmpFor = (address: IpAddress): Protocol =>
  typeof address === "number" ? Protocol.Icmp : Protocol.Icmpv6;

/** Both sides of ICMP echo, for both IP versions (RFC 792, RFC 4443 §4). */
export class Pings {
  /** By identifier and sequence number, which together are one random word. */
  private readonly echoes = new Map<number, Echo>();

  constructor(private readonly core: Core) {}

  start(remote: IpAddress, options: PingOptions, callback: PingCallback): () => void {
    const { core, echoes } = this;
    const doing = `ping ${formatAddress(remote)}`;
    const mostBytes = maxTransportBytes(remote) - ICMP_HEADER_BYTES;
    const sizeBytes = checkInteger("sizeBytes", options.sizeBytes ?? 56, 0, mostBytes);
    const timeoutMs = checkInteger("timeoutMs", options.timeoutMs ?? 5000, 1, 2 ** 31);
    const hopLimit = options.hopLimit === undefined ? 0 : checkInteger("hopLimit", options.hopLimit, 1, 255);
    const scope = options.interfaceIndex === undefined ? 0 : core.interfaceAt(options.interfaceIndex).index;
    if (isUnspecified(remote)) throw new NetError("EINVAL", doing);
    if (isInterfaceLocal(remote)) throw new NetError("EINVAL", `${doing}: that group does not reach a link`);
    if (echoes.size >= core.limits.pings) throw new NetError("ENOBUFS", `${doing}: ${echoes.size} are under way`);
    const path = core.path(icmpFor(remote), remote, undefined, scope, hopLimit);
    if (!path) throw new NetError("ENETUNREACH", doing);

    let key = core.randomUint32() | 0;
    while (echoes.has(key)) key = (key + 1) | 0;
    const message = new Uint8Array(ICMP_HEADER_BYTES + sizeBytes).map((_, index) => index);
    viewOf(message).setInt32(0, (typeof remote === "number" ? Icmp.EchoRequest : Icmpv6.EchoRequest) << 24);
    viewOf(message).setInt32(4, key);
    if (!path.send(message)) throw new NetError("ENOBUFS", `${doing}: the device is full`);

    const timer = core.timers.create(() => finish("ETIMEDOUT"));
    const cancel = (): void => {
      if (timer.armed) echoes.delete(key);
      timer.release();
    };
    const finish = (outcome: NetErrorCode | PingReply): void => {
      echoes.delete(key);
      timer.release();
      if (typeof outcome === "string") callback(new NetError(outcome, doing));
      else callback(null, outcome);
    };
    timer.start(timeoutMs);
    echoes.set(key, { remote, data: message.subarray(ICMP_HEADER_BYTES), sentMs: core.timers.now(), finish });
    return cancel;
  }

  answer(packet: Packet): void {
    const { core } = this;
    const { source, destination, toGroup, interfaceIndex } = packet;
    const ipv4 = typeof source === "number";
    // IPv4 hosts may stay silent (RFC 1122 §3.2.2.6), and so cannot be used to multiply traffic.
    if (toGroup && ipv4) return void core.counters.drop("icmp.echoToGroup");
    // RFC 4443 §4.2: the reply comes from the address that was asked, or for a group from the interface that heard it.
    const local = isMulticast(destination) ? core.interfaceAt(interfaceIndex).sourceFor(source) : destination;
    if (local === undefined) return void core.counters.drop("icmp.noRouteBack");
    // A transparent interface cannot know whether another host is up.
    if (!core.ownerOf(local)) return void core.counters.drop("icmp.echoForOtherHost");
    const path = core.path(icmpFor(source), source, local, interfaceIndex);
    if (!path) return void core.counters.drop("icmp.noRouteBack");
    const sizeBytes = packet.end - packet.start;
    const at = path.reserve(sizeBytes);
    if (at < 0) return void core.counters.drop("link.deviceFull");
    core.primitives.copy(packet.bytes, packet.start, packet.end, path.bytes, at);
    path.view.setInt32(at, (ipv4 ? Icmp.EchoReply : Icmpv6.EchoReply) << 24);
    path.commit(sizeBytes, ICMP_HEADER_BYTES, 0, null);
  }

  receiveReply(packet: Packet): void {
    const { core } = this;
    const echo = this.echoes.get(packet.view.getInt32(packet.start + 4));
    const data = packet.bytes.subarray(packet.start + ICMP_HEADER_BYTES, packet.end);
    const expected = echo && (echo.remote === packet.source || core.isGroupAddress(echo.remote));
    if (!expected || !sameBytes(data, echo.data)) return void core.counters.drop("icmp.unexpectedReply");
    const roundTripMs = core.timers.now() - echo.sentMs;
    echo.finish({ address: packet.source, sizeBytes: data.length, roundTripMs, hopLimit: hopLimitOf(packet) });
  }

  receiveError(error: PathError): void {
    const { core } = this;
    const echo = this.echoes.get(error.sequence);
    const isPending = echo?.remote === error.remote;
    if (error.code === "EMSGSIZE") {
      // RFC 8201 §4. A reply leaves no state to check the quote against, but only IPv6 can find one too big.
      const isIpv6Reply = typeof error.remote !== "number" && error.localPort >> 8 === Icmpv6.EchoReply;
      if (!isPending && !isIpv6Reply) return void core.counters.drop("icmp.badQuote");
      core.destinations.lowerMtu(error.remote, error.mtu);
    }
    if (isPending) echo.finish(error.code);
  }
}
