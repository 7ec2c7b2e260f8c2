import { formatAddress } from "../address.ts";
import type { PingOptions } from "../ping.ts";
import type { Stack } from "../stack.ts";
import type { TcpConn } from "./conn.ts";
import { connect, type TcpConnectOptions } from "./connect.ts";
import { DatagramConn, type UdpListenOptions } from "./datagram.ts";
import { Listener, type TcpListenOptions } from "./listener.ts";
import { addressesOf, type DnsRecords, type ResolveOptions, resolveDns } from "./names.ts";
import {
  type NetworkCounters,
  type NetworkInterfaceInfo,
  networkCounters,
  networkInterfaces,
  type PingResult,
  ping,
} from "./status.ts";
import type { Abortable } from "./waiting.ts";

/** Sockets on promises and web streams. The functions need no `this`. They fail with a `NetError`. */
export interface Sockets {
  /** Listens for TCP connections. Throws EADDRINUSE or EADDRNOTAVAIL. */
  listen(options: TcpListenOptions): Listener;
  /** Opens a TCP connection, trying each address of a name. Rejects with ECONNREFUSED, EHOSTUNREACH, ETIMEDOUT… */
  connect(options: TcpConnectOptions): Promise<TcpConn>;
  /** Opens a UDP socket. Throws EADDRINUSE or EADDRNOTAVAIL. */
  listenDatagram(options?: UdpListenOptions): DatagramConn;
  /** The addresses of a name, best first. Rejects with ENOTFOUND, or with EAI_AGAIN if no server answers. */
  lookup(hostname: string, options?: ResolveOptions): Promise<string[]>;
  /** The DNS records of one type. Rejects as `lookup` does, and with ENODATA if the name has none. */
  resolveDns<Type extends keyof DnsRecords>(name: string, type: Type, options?: Abortable): Promise<DnsRecords[Type][]>;
  /** Sends one echo request. Rejects with ETIMEDOUT or EHOSTUNREACH. */
  ping(hostname: string, options?: PingOptions & ResolveOptions): Promise<PingResult>;
  /** Each interface, with its addresses and its device's counters. */
  networkInterfaces(): NetworkInterfaceInfo[];
  /** What the stack has dropped and why, and what TCP holds. */
  networkCounters(): NetworkCounters;
}

/**
 * The sockets of `stack`, which the caller goes on polling. `hold` is called when there is something to stay alive for,
 * and its result once that is over.
 */
export function createSockets(stack: Stack, hold: () => () => void = () => () => {}): Sockets {
  const host = { stack, hold };
  return {
    listen: (options) => new Listener(host, options),
    connect: (options) => connect(host, options),
    listenDatagram: (options = {}) => new DatagramConn(host, options),
    lookup: async (hostname, options = {}) => (await addressesOf(host, hostname, options)).map(formatAddress),
    resolveDns: (name, type, options = {}) => resolveDns(host, name, type, options),
    ping: (hostname, options = {}) => ping(host, hostname, options),
    networkInterfaces: () => networkInterfaces(host),
    networkCounters: () => networkCounters(host),
  };
}
