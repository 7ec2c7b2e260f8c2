/** The types that both `barewire` and `barewire/net` export. */

export type { TcpConn } from "./conn.ts";
export type { TcpConnectOptions } from "./connect.ts";
export type { Datagram, DatagramConn, Destination, UdpListenOptions } from "./datagram.ts";
export type { NetAddr } from "./host.ts";
export type { Listener, TcpListenOptions } from "./listener.ts";
export type { DnsRecords, ResolveOptions } from "./names.ts";
export type { NetworkCounters, NetworkInterfaceInfo, PingResult } from "./status.ts";
export type { Abortable } from "./waiting.ts";
