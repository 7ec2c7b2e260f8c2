/** The boundary between IP and the protocols above it. Both IP versions look the same from here. */

import type { IpAddress } from "./address.ts";
import type { Counters } from "./counters.ts";
import type { NetErrorCode } from "./errors.ts";
import type { Primitives } from "./primitives.ts";
import type { Timers } from "./timers.ts";

export const enum Protocol {
  Icmp = 1,
  Igmp = 2,
  Tcp = 6,
  Udp = 17,
  Icmpv6 = 58,
}

/**
 * One record, reused for every packet: it and its bytes are good only until `receive` returns. For TCP, IP has checked
 * that there are at least 20 bytes, that the checksum is right, and that both addresses are unicast.
 */
export interface InboundPacket {
  readonly bytes: Uint8Array;
  /** Covers the same memory as `bytes`. */
  readonly view: DataView;
  /** The transport's header and payload are `bytes[start, end)`. */
  readonly start: number;
  readonly end: number;
  readonly source: IpAddress;
  /** On a transparent interface, it may be anyone's. */
  readonly destination: IpAddress;
  /** The index of the interface that it came in on. Pass it to `path` when answering. */
  readonly interfaceIndex: number;
  /** When this batch of packets began. */
  readonly nowMs: number;
}

/**
 * The way from one of our addresses to a peer, with its link and IP headers built. It follows changes of route,
 * neighbour and path MTU by itself, is shared by all who ask for the same way, and needs no closing.
 *
 *     const at = path.reserve(headerBytes + dataBytes);
 *     if (at < 0) return waitForTransmitReady();
 *     // Write the header at path.view[at], with zero for its checksum, and the data after it.
 *     path.commit(headerBytes + dataBytes, headerBytes, 0, null);
 *
 * Nothing else may be sent between the two calls. While the neighbour is unresolved the packet is held; if there is no
 * route any more it is lost, as it might be further on.
 */
export interface Path {
  readonly local: IpAddress;
  readonly remote: IpAddress;
  /** The most transport header and payload in one packet, by the path MTU. */
  readonly maxPacketBytes: number;
  /** The same by the interface's MTU alone: what a maximum segment size is announced from. */
  readonly maxLinkPacketBytes: number;
  /** The most transport header and payload in one `commit` with an `mss`; 0 if the device cannot segment. */
  readonly maxSegmentationBytes: number;
  /** Whether the device reads a `payload` from where it lies. Otherwise `commit` copies it. */
  readonly scatterGather: boolean;
  /** The memory that the last `reserve` pointed into. Read these after it. */
  readonly bytes: Uint8Array;
  readonly view: DataView;

  /**
   * Finds room for `sizeBytes` of transport header and data, and returns where the header goes; or -1 if the device is
   * full, and then `Transport.transmitReady` follows. `payloadBytes` is the size of the `payload` that `commit` will get.
   */
  reserve(sizeBytes: number, payloadBytes?: number): number;
  /**
   * Finishes the headers and checksums, and queues the packet; the next `poll` sends it. `sizeBytes` were written, the
   * first `headerBytes` of them being the transport's header. `payload` follows them, and must not change until it is
   * sent. A non-zero `mss` has the data cut into TCP segments of that size.
   */
  commit(sizeBytes: number, headerBytes: number, mss: number, payload: Uint8Array | null): void;
  /** The peer acknowledged new data, so the next hop needs no probing (RFC 4861 §7.3.1). Once a second is plenty. */
  confirmReachable(nowMs: number): void;
  /** The peer has stopped acknowledging, so the next hop is checked, and replaced if it is dead (RFC 1122 §3.3.1.4). */
  doubtReachable(): void;

  /** The same way with this hop limit, where 0 is the default one, and this Diffserv code point. */
  marked(hopLimit: number, dscp: number): Path;

  /** Lowers the path MTU, for ten minutes, to `mtu` or the IP version's floor. Updates `maxPacketBytes`. */
  lowerMtu(mtu: number): void;
}

/** An ICMP error about a packet of ours, or the news that its next hop did not answer (EHOSTUNREACH). */
export interface PathError {
  /** EMSGSIZE for "packet too big". */
  readonly code: NetErrorCode;
  /** With EMSGSIZE, the next hop's MTU. Nothing has changed yet: check the quote (RFC 5927), then call `lowerMtu`. */
  readonly mtu: number;
  readonly local: IpAddress;
  readonly remote: IpAddress;
  readonly localPort: number;
  readonly remotePort: number;
  /** Bytes 4 to 7 of the quoted transport header, as a signed integer: TCP's sequence number. */
  readonly sequence: number;
}

/** What IP calls. */
export interface Transport {
  receive(packet: InboundPacket): void;
  /** Ends a batch of `receive` calls: the time to deliver merged data. A `poll` follows soon. */
  receiveDone(): void;
  receiveError(error: PathError): void;
  /** A device that refused a `reserve` has room again, or a link has come back. */
  transmitReady(): void;
  /** Called in every `poll`, after the timers and before the devices are flushed: the time to send what was put off. */
  flush(): void;
}

/** What a transport is given. */
export interface IpLayer {
  readonly timers: Timers;
  readonly counters: Counters;
  readonly primitives: Primitives;
  random(bytes: Uint8Array<ArrayBuffer>): void;
  /** An unsigned 32-bit number, from a pool that `random` fills. */
  randomUint32(): number;
  /** Asks for a `poll`, and so for `Transport.flush`. Cheap when one is already due. `commit` and timers do it themselves. */
  wake(): void;
  /**
   * The path to `remote`, or undefined if there is no route or no address to send from. Without `local` it picks one.
   * `interfaceIndex` settles the link for link-local addresses and on transparent interfaces. Costs one or two Map
   * look-ups when the path was used lately.
   */
  path(protocol: Protocol, remote: IpAddress, local?: IpAddress, interfaceIndex?: number): Path | undefined;
  /** Whether a socket may bind `address`: it is ours, or an interface is transparent. */
  canBind(address: IpAddress): boolean;
  /** Whether `address` is a multicast or broadcast address, which no connection can have. */
  isGroupAddress(address: IpAddress): boolean;
}
