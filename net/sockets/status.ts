/** What the stack's interfaces are, what they have done, and whether a host answers. */

import { familyOf, formatAddress, formatMac } from "../address.ts";
import type { AddressOrigin } from "../configuration.ts";
import type { PingOptions, PingReply } from "../ping.ts";
import type { TcpStatistics } from "../tcp/socket.ts";
import type { SocketHost } from "./host.ts";
import { addressesOf, type ResolveOptions } from "./names.ts";
import { request } from "./waiting.ts";

/** A `PingReply` with its address as text. */
export interface PingResult extends Omit<PingReply, "address"> {
  readonly address: string;
}

export interface InterfaceAddressInfo {
  readonly family: "IPv4" | "IPv6";
  readonly address: string;
  readonly prefixLength: number;
  readonly origin: AddressOrigin;
}

/** A snapshot of an interface. */
export interface NetworkInterfaceInfo {
  readonly name: string;
  readonly index: number;
  readonly mac: string;
  readonly mtu: number;
  readonly linkUp: boolean;
  readonly loopback: boolean;
  readonly addresses: InterfaceAddressInfo[];
  /** The device's own, by name. */
  readonly counters: Record<string, number>;
}

/** A snapshot of the stack's counters. A name that never came up is absent. */
export interface NetworkCounters {
  /** Packets thrown away, by reason, such as "ipv4.badChecksum". */
  readonly drops: Record<string, number>;
  /** Other rare events, such as "tcp.retransmittedSegments". */
  readonly events: Record<string, number>;
  readonly tcp: TcpStatistics;
}

export async function ping(
  host: SocketHost,
  hostname: string,
  options: PingOptions & ResolveOptions,
): Promise<PingResult> {
  const [address] = await addressesOf(host, hostname, options);
  return request(host, options.signal, (done) =>
    host.stack.ping(address, options, (error, reply) =>
      done(error, reply && { ...reply, address: formatAddress(reply.address) }),
    ),
  );
}

export const networkInterfaces = ({ stack }: SocketHost): NetworkInterfaceInfo[] =>
  stack.interfaces.map((iface) => ({
    name: iface.name,
    index: iface.index,
    mac: formatMac(iface.mac),
    mtu: iface.mtu,
    linkUp: iface.linkUp,
    loopback: iface.loopback,
    addresses: iface.addresses.map(({ address, prefixLength, origin }) => ({
      family: `IPv${familyOf(address)}`,
      address: formatAddress(address),
      prefixLength,
      origin,
    })),
    counters: { ...iface.counters() },
  }));

export const networkCounters = ({ stack }: SocketHost): NetworkCounters => ({
  drops: { ...stack.counters.drops },
  events: { ...stack.counters.events },
  tcp: stack.tcp.statistics(),
});
