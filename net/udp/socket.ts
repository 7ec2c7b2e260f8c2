import type { AddressLike, IpAddress } from "../address.ts";
import type { NetError } from "../errors.ts";

/** Where a datagram came from and went to. Pass it to `send` to answer from the address that was asked. */
export interface DatagramInfo {
  readonly address: IpAddress;
  readonly port: number;
  /** Its destination, which may be a multicast or broadcast address. */
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly interfaceIndex: number;
}

/** Where a datagram goes, and from where. */
export interface UdpDestination {
  readonly address: AddressLike;
  readonly port: number;
  /** By default, and in place of a group address, the socket's own or the route's choice. */
  readonly localAddress?: AddressLike;
  /** Needed on a socket that is bound to "any". */
  readonly localPort?: number;
  /** The link, for a link-local, multicast or broadcast address. */
  readonly interfaceIndex?: number;
}

/** How a UDP socket sends. */
export interface UdpOptions {
  /** Allows sending to broadcast addresses. Default false. */
  broadcast?: boolean;
  /** The TTL or hop limit of unicast. Default 64, or what an IPv6 router advertises. */
  hopLimit?: number;
  /** The Diffserv code point, 0 to 63. Default 0. */
  dscp?: number;
  /** Default 1. */
  multicastHopLimit?: number;
  /** Whether this host's own members of a group get what the socket sends to it. Default true. */
  multicastLoopback?: boolean;
  /** Where multicast leaves. By default the routes choose. */
  multicastInterfaceIndex?: number;
}

/** The callbacks never run inside a call to the socket. */
export interface UdpBindOptions extends UdpOptions {
  /** By default, and for 0, a random free one. "any" takes each unicast datagram that no other socket wants. */
  port?: number | "any";
  /** By default, and for "::", every address of both IP versions; for "0.0.0.0", every one of IPv4. */
  address?: AddressLike;
  /** Shares the port with other sockets that say so. All get multicast and broadcast, and the newest gets unicast. */
  reuseAddress?: boolean;
  /** `data` is the receiver's to keep. */
  onMessage(data: Uint8Array, info: DatagramInfo): void;
  /** Gets what ICMP says about the peer of a connected socket, such as ECONNREFUSED. The socket stays open. */
  onError?(error: NetError): void;
  /** There is room again, after `send` returned false. */
  onDrain?(): void;
}

/** A bound UDP socket, on callbacks. */
export interface UdpSocket {
  readonly address: IpAddress;
  /** 0 if it is bound to "any". */
  readonly port: number;
  /** Copies `data`, and sends it in the next poll. False if the device is full: nothing is sent, and `onDrain` follows. */
  send(data: Uint8Array, to?: UdpDestination): boolean;
  /** Makes that peer the default destination, and the only one that is heard. */
  connect(address: AddressLike, port: number, interfaceIndex?: number): void;
  disconnect(): void;
  /** Changes the options that are present. */
  configure(options: UdpOptions): void;
  /** By default on the interface that multicast leaves by. */
  joinGroup(group: AddressLike, interfaceIndex?: number): void;
  leaveGroup(group: AddressLike, interfaceIndex?: number): void;
  /** Leaves its groups. Any later call but `close` throws EBADF. */
  close(): void;
}

/** What `stack.udp` offers. */
export interface UdpSockets {
  /** Throws EADDRINUSE, EADDRNOTAVAIL or EMFILE. */
  bind(options: UdpBindOptions): UdpSocket;
}
