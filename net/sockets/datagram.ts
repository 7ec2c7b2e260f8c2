import { ANY_IPV6, familyOf, parseAddress, toAddress } from "../address.ts";
import { NetError } from "../errors.ts";
import { checkInteger } from "../limits.ts";
import type { UdpSocket } from "../udp/socket.ts";
import { checkBytes, type NetAddr, netAddr, Resource, type SocketHost } from "./host.ts";
import { addressesOf, bindAddress } from "./names.ts";
import { type Abortable, onAbort, untilClosed, WaitQueue } from "./waiting.ts";

/** Where a datagram goes. A `NetAddr` will do. */
export interface Destination {
  /** A name or an address. */
  hostname: string;
  port: number;
}

/** Where a UDP socket is bound, and how it sends. */
export interface UdpListenOptions {
  /** By default a free one. */
  port?: number;
  /** One of our addresses, or "0.0.0.0" for all of IPv4. By default, all of both families. */
  hostname?: string;
  /** Talks only to this address and port, and hears the ICMP errors about it. */
  peer?: Destination;
  /** Allows sending to broadcast addresses. */
  broadcast?: boolean;
  /** Shares the port with other sockets that ask for that. */
  reuseAddress?: boolean;
  /** Of unicast datagrams. Default 64. */
  hopLimit?: number;
  /** The Diffserv code point, 0 to 63. Default 0. */
  dscp?: number;
  /** Default 1. */
  multicastHopLimit?: number;
  /** Whether our own sockets hear the multicast that this one sends. Default true. */
  loopback?: boolean;
  /** How much may wait for `receive`. Default 256 KiB. */
  receiveBufferBytes?: number;
  /** Closes the socket. */
  signal?: AbortSignal;
}

/** Its data, and where it came from. */
export type Datagram = [data: Uint8Array, from: NetAddr];

const DEFAULT_RECEIVE_BUFFER_BYTES = 256 * 1024;

/** What a waiting datagram is charged beside its data, so that empty ones are bounded too. */
const OVERHEAD_BYTES = 256;

/** A datagram may be waiting for its next hop's address, so the program outlives the last one by this much. */
const LINGER_MS = 500;

/** A UDP socket. `for await` gives its datagrams until it is closed. */
export class DatagramConn extends Resource {
  readonly addr: NetAddr;
  private readonly socket: UdpSocket;
  private readonly peer: Destination | undefined;
  private readonly inbox: Datagram[] = [];
  private roomBytes: number;
  private readonly receives = new WaitQueue<Datagram>();
  private readonly drains = new WaitQueue<void>();
  private readonly detach: () => void;
  /** An ICMP error that no `receive` has reported yet. */
  private error: NetError | null = null;
  private sentMs = -Infinity;
  private closed = false;

  /** @internal */
  constructor(host: SocketHost, options: UdpListenOptions) {
    super(host);
    const { port, peer, broadcast, reuseAddress, hopLimit, dscp, multicastHopLimit, loopback, signal } = options;
    signal?.throwIfAborted();
    const roomBytes = options.receiveBufferBytes ?? DEFAULT_RECEIVE_BUFFER_BYTES;
    this.roomBytes = checkInteger("receiveBufferBytes", roomBytes, 1, 2 ** 30);
    this.peer = peer;
    this.socket = host.stack.udp.bind({
      port,
      address: bindAddress(options.hostname),
      broadcast,
      reuseAddress,
      onMessage: (data, from) => this.arrived([data, netAddr("udp", from.address, from.port)]),
      onError: (error) => {
        const receive = this.receives.waiting.shift();
        if (receive === undefined) this.error = error;
        else receive.reject(error);
      },
      onDrain: () => {
        for (const drain of this.drains.waiting.splice(0)) drain.resolve();
      },
    });
    try {
      this.socket.configure({ hopLimit, dscp, multicastHopLimit, multicastLoopback: loopback });
      if (peer !== undefined) this.socket.connect(bindAddress(peer.hostname), peer.port);
    } catch (error) {
      this.socket.close();
      throw error;
    }
    this.addr = netAddr("udp", this.socket.address, this.socket.port);
    this.detach = onAbort(signal, () => this.close());
    this.setBusy(true);
  }

  /** Waits for the next datagram. Rejects with EBADF once the socket is closed. */
  async receive(options: Abortable = {}): Promise<Datagram> {
    options.signal?.throwIfAborted();
    const error = this.closed ? new NetError("EBADF", "receive") : this.error;
    this.error = null;
    if (error !== null) throw error;
    const datagram = this.inbox.shift();
    if (datagram === undefined) return this.receives.wait(undefined, options.signal);
    this.roomBytes += datagram[0].length + OVERHEAD_BYTES;
    return datagram;
  }

  /** Gives `data.length` once the device has taken the datagram. A socket with a `peer` needs no destination. */
  async send(data: Uint8Array, to: Destination | undefined = this.peer, options: Abortable = {}): Promise<number> {
    checkBytes(data, "the data to send");
    options.signal?.throwIfAborted();
    if (to === undefined) throw new NetError("EDESTADDRREQ", "send");
    const own = this.socket.address;
    const family = own === ANY_IPV6 ? undefined : familyOf(own);
    // With an address the datagram leaves before this returns, so a `close` right after it loses nothing.
    const address =
      parseAddress(String(to.hostname)) ?? (await addressesOf(this.host, to.hostname, { ...options, family }))[0];
    while (!this.socket.send(data, { address, port: to.port })) await this.drains.wait(undefined, options.signal);
    this.sentMs = this.host.stack.timers.now();
    return data.length;
  }

  /** Receives what is sent to a multicast group: on the interface with that index, or on the one that routes it. */
  joinMulticast(group: string, interfaceIndex?: number): void {
    this.socket.joinGroup(toAddress(group), interfaceIndex);
  }

  leaveMulticast(group: string, interfaceIndex?: number): void {
    this.socket.leaveGroup(toAddress(group), interfaceIndex);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.socket.close();
    this.inbox.length = 0;
    this.receives.rejectAll(new NetError("EBADF", "receive"));
    this.drains.rejectAll(new NetError("EBADF", "send"));
    this.detach();
    const { timers } = this.host.stack;
    if (timers.now() >= this.sentMs + LINGER_MS) this.setBusy(false);
    else timers.create(() => this.setBusy(false)).startAt(this.sentMs + LINGER_MS);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Datagram> {
    return untilClosed(this, () => this.receive());
  }

  private arrived(datagram: Datagram): void {
    const receive = this.receives.waiting.shift();
    if (receive !== undefined) receive.resolve(datagram);
    else if (this.roomBytes <= 0) this.host.stack.counters.drop("udp.receiveBufferFull");
    else {
      this.roomBytes -= datagram[0].length + OVERHEAD_BYTES;
      this.inbox.push(datagram);
    }
  }
}
