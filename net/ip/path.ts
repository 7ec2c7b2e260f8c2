import { type IpAddress, isMulticast } from "../address.ts";
import type { Core } from "../core.ts";
import { type NetDevice, TransmitFlag, type TransmitOptions } from "../device.ts";
import { DEFAULT_HOP_LIMIT, type Interface } from "../link/interface.ts";
import type { Neighbour } from "../link/neighbours.ts";
import { NO_OFFLOAD } from "../link/port.ts";
import { type Path, Protocol } from "../transport.ts";
import { viewOf } from "../wire/bytes.ts";
import {
  checksumOffset,
  fold,
  type IpHeader,
  Ipv4,
  Ipv6,
  MAX_IP_LENGTH,
  pseudoHeaderSum,
  writeIpHeader,
} from "../wire/ip.ts";
import { type Datagram, etherTypeOf, sendDatagram } from "./output.ts";
import { NO_BYTES, NO_VIEW } from "./packet.ts";

/**
 * The way to one peer. While nothing changes, a packet is built in the device's memory behind a copy of ready-made
 * headers. What cannot go that way (no route, an unresolved neighbour, fragments) is staged in memory of its own.
 */
export class IpPath implements Path {
  maxPacketBytes = 0;
  maxLinkPacketBytes = 0;
  maxSegmentationBytes = 0;
  scatterGather = false;
  bytes = NO_BYTES;
  view = NO_VIEW;

  /** Undefined while there is no route. */
  iface: Interface | undefined = undefined;
  nextHop: IpAddress;
  /** The core's epoch when the route was found, and when the headers were built. */
  routeEpoch = -1;
  private epoch = -1;
  private neighbour: Neighbour | undefined = undefined;
  private neighbourVersion = 0;
  private mac: Uint8Array | undefined = undefined;
  private dontFragment = false;

  /** The most that goes the short way; -1 while nothing does. */
  private maxDirectBytes = -1;
  private device: NetDevice | undefined = undefined;
  private headers = NO_BYTES;
  private headersBytes = 0;
  private readonly options: TransmitOptions = { ...NO_OFFLOAD };
  /** `TransmitFlag` bits for every packet. */
  private flags = 0;
  /** Of the IPv4 header, and of the pseudo-header, without what changes from packet to packet. */
  private ipSum = 0;
  private readonly pseudoSum: number;
  private readonly checksumAt: number;
  private readonly ipv4: boolean;
  /** Where the reservation starts; -1 if it is staged. */
  private frameAt = -1;

  constructor(
    private readonly core: Core,
    readonly protocol: Protocol,
    readonly local: IpAddress,
    readonly remote: IpAddress,
    readonly scope: number,
    readonly hopLimit: number,
    /** The next IPv4 identification. Paths between the same addresses share it, lest they repeat one (RFC 6864 §4.3). */
    readonly ids = { next: core.randomUint32() & 0xffff },
    private readonly dscp = 0,
  ) {
    this.nextHop = remote;
    this.ipv4 = typeof remote === "number";
    this.pseudoSum = pseudoHeaderSum(protocol, local, remote, 0);
    this.checksumAt = checksumOffset(protocol);
  }

  reserve(sizeBytes: number, payloadBytes = 0): number {
    const neighbour = this.neighbour;
    if (this.epoch !== this.core.epoch || (neighbour !== undefined && neighbour.version !== this.neighbourVersion)) {
      const { maxPacketBytes } = this;
      if (this.route()?.port.drain() === false) return -1;
      this.prepare();
      // The caller chose its sizes before it could know.
      if (this.maxPacketBytes < maxPacketBytes) return this.stage(sizeBytes + payloadBytes);
    }
    if (sizeBytes + payloadBytes > this.maxDirectBytes) return this.stage(sizeBytes + payloadBytes);
    const at = (this.device as NetDevice).reserve(
      this.headersBytes + sizeBytes + (this.scatterGather ? 0 : payloadBytes),
    );
    if (at < 0) return -1;
    this.frameAt = at;
    return at + this.headersBytes;
  }

  commit(sizeBytes: number, headerBytes: number, mss: number, payload: Uint8Array | null): void {
    const { core, bytes, view, frameAt, options } = this;
    const total = payload === null ? sizeBytes : sizeBytes + payload.length;
    if (frameAt < 0) {
      if (payload !== null) bytes.set(payload, sizeBytes);
      this.epoch = -1;
      this.bytes = NO_BYTES;
      this.view = NO_VIEW;
      this.sendDatagram({ path: this, bytes: bytes.subarray(0, total), headerBytes, mss });
      return;
    }

    const at = frameAt + this.headersBytes;
    let written = sizeBytes;
    if (payload !== null && !this.scatterGather) {
      bytes.set(payload, at + sizeBytes);
      written = total;
    } else options.payload = payload;
    bytes.set(this.headers, frameAt);
    let flags = this.flags;
    if (this.ipv4) {
      const ids = this.ids;
      const id = ids.next;
      const length = total + Ipv4.HeaderBytes;
      // The device counts the identification up for each segment that it cuts.
      ids.next = (id + (mss === 0 ? 1 : Math.ceil((total - headerBytes) / mss))) & 0xffff;
      view.setInt32(at - Ipv4.HeaderBytes + Ipv4.LengthAt, (length << 16) | id);
      if ((flags & TransmitFlag.Ipv4Checksum) === 0) {
        view.setUint16(at - Ipv4.HeaderBytes + Ipv4.ChecksumAt, ~fold(this.ipSum + length + id));
      }
    } else view.setUint16(at - Ipv6.HeaderBytes + Ipv6.LengthAt, total);

    let sum = this.pseudoSum;
    if (mss !== 0) {
      flags |= TransmitFlag.Segment;
      options.mss = mss;
      options.payloadStart = this.headersBytes + headerBytes;
    } else if (this.protocol !== Protocol.Icmp) {
      sum += total;
      if (sum > 0xffff) sum -= 0xffff;
    }
    if ((flags & (TransmitFlag.TcpChecksum | TransmitFlag.UdpChecksum)) === 0) {
      sum = core.primitives.onesComplementSum(bytes, at, at + total, sum) ^ 0xffff;
      if (sum === 0 && this.protocol === Protocol.Udp) sum = 0xffff;
    }
    view.setUint16(at + this.checksumAt, sum);
    options.flags = flags;
    (this.device as NetDevice).commit(this.headersBytes + written, flags === 0 ? undefined : options);
    if (payload !== null) options.payload = null;
    if (!core.due) core.wake();
  }

  /** Sends a whole message whose checksum field is zero. False if the device is full. */
  send(message: Uint8Array): boolean {
    const at = this.reserve(message.length);
    if (at < 0) return false;
    this.bytes.set(message, at);
    this.commit(message.length, 0, 0, null);
    return true;
  }

  /** The long way: for what was staged, and again for what was held. */
  sendDatagram(datagram: Datagram): void {
    const iface = this.route();
    if (iface === undefined) return void this.core.counters.drop("ip.noRoute");
    this.resolve(iface);
    if (this.mac === undefined) iface.neighbours.hold(this.neighbour as Neighbour, datagram);
    else sendDatagram(iface, this.mac, this.header(iface), datagram);
  }

  confirmReachable(nowMs: number): void {
    this.neighbour?.cache.confirm(this.neighbour, nowMs);
  }

  doubtReachable(): void {
    if (this.neighbour?.state === "reachable") this.neighbour.cache.makeStale(this.neighbour);
  }

  marked(hopLimit: number, dscp: number): IpPath {
    if (hopLimit === this.hopLimit && dscp === this.dscp) return this;
    const path = new IpPath(this.core, this.protocol, this.local, this.remote, this.scope, hopLimit, this.ids, dscp);
    path.maxPacketBytes = this.maxPacketBytes;
    path.maxLinkPacketBytes = this.maxLinkPacketBytes;
    path.route();
    return path;
  }

  lowerMtu(mtu: number): void {
    this.core.destinations.lowerMtu(this.remote, mtu);
    this.route();
  }

  /** The identification of a staged packet. IPv6 has room for one that cannot be guessed (RFC 7739 §5.2). */
  nextId(): number {
    if (!this.ipv4) return this.core.randomUint32();
    const id = this.ids.next;
    this.ids.next = (id + 1) & 0xffff;
    return id;
  }

  /** Brings the interface, next hop and sizes up to date. Without a route the sizes stay as they were. */
  route(): Interface | undefined {
    const { core, ipv4 } = this;
    if (this.routeEpoch === core.epoch) return this.iface;
    this.routeEpoch = core.epoch;
    const hop = core.routes.find(this.remote, this.local, this.scope);
    this.iface = hop?.iface;
    if (hop === undefined) return undefined;
    this.nextHop = hop.nextHop;

    const { iface } = hop;
    const ipBytes = ipv4 ? Ipv4.HeaderBytes : Ipv6.HeaderBytes;
    const linkMtu = ipv4 ? iface.mtu : iface.ipv6Mtu;
    const pathMtu = core.destinations.mtuTo(this.remote);
    this.maxLinkPacketBytes = linkMtu - ipBytes;
    this.maxPacketBytes = Math.min(linkMtu, Math.max(pathMtu, Ipv4.MinMtu)) - ipBytes;
    // Only TCP can send the same data again in smaller packets. Below our floor, routers must fragment for it too.
    this.dontFragment = this.protocol === Protocol.Tcp && pathMtu >= Ipv4.MinMtu;

    const can = iface.port.device.capabilities;
    const offloadsTcp = this.protocol === Protocol.Tcp && can.transmitChecksum === true;
    const frameBytes = offloadsTcp ? ((ipv4 ? can.segmentationBytesIpv4 : can.segmentationBytesIpv6) ?? 0) : 0;
    this.maxSegmentationBytes = Math.max(0, Math.min(frameBytes - iface.linkHeaderBytes, MAX_IP_LENGTH) - ipBytes);
    this.scatterGather = offloadsTcp && can.scatterGather === true;
    return iface;
  }

  private stage(sizeBytes: number): number {
    this.frameAt = -1;
    // Should the reservation lapse, the next one must point at the device again.
    this.epoch = -1;
    this.bytes = new Uint8Array(sizeBytes);
    this.view = viewOf(this.bytes);
    return 0;
  }

  private resolve(iface: Interface): void {
    const fixed = iface.fixedMac(this.nextHop);
    this.neighbour = fixed === undefined ? iface.neighbours.use(this.nextHop, this.local) : undefined;
    this.neighbourVersion = this.neighbour?.version ?? 0;
    this.mac = fixed ?? this.neighbour?.mac;
  }

  private header(iface: Interface): IpHeader {
    const { protocol, local: source, remote: destination, dontFragment, dscp } = this;
    // RFC 1112 §6.1: multicast leaves the link only on request.
    const hopLimit =
      this.hopLimit || (isMulticast(destination) ? 1 : this.ipv4 ? DEFAULT_HOP_LIMIT : iface.ipv6HopLimit);
    return { protocol, source, destination, hopLimit, dontFragment, dscp };
  }

  /** Builds the headers for the short way, if it is open. */
  private prepare(): void {
    const { core, iface, ipv4, options, protocol } = this;
    this.epoch = core.epoch;
    this.maxDirectBytes = -1;
    if (iface === undefined) return;
    this.resolve(iface);
    if (this.mac === undefined || !iface.linkUp) return;

    const { device, view } = iface.port;
    const ipStart = iface.linkHeaderBytes;
    const headers = iface.newFrame(this.mac, etherTypeOf(this.remote), ipv4 ? Ipv4.HeaderBytes : Ipv6.HeaderBytes);
    writeIpHeader(viewOf(headers), ipStart, this.header(iface), 0);
    this.ipSum = core.primitives.onesComplementSum(
      headers,
      ipStart + Ipv4.FragmentAt,
      headers.length,
      0x4500 | (this.dscp << 2),
    );
    this.headers = headers;
    this.headersBytes = headers.length;
    this.device = device;
    this.bytes = device.transmitMemory;
    this.view = view;
    this.maxDirectBytes = Math.max(this.maxPacketBytes, this.maxSegmentationBytes);

    let flags = iface.offloadedVlanId === 0 ? 0 : TransmitFlag.Vlan;
    // A device may write a UDP checksum of zero, which means "none" and which IPv6 forbids (RFC 8200 §8.1).
    if (device.capabilities.transmitChecksum && (protocol === Protocol.Tcp || (protocol === Protocol.Udp && ipv4))) {
      flags |= ipv4 ? TransmitFlag.Ipv4Checksum : TransmitFlag.Ipv6;
      flags |= protocol === Protocol.Tcp ? TransmitFlag.TcpChecksum : TransmitFlag.UdpChecksum;
    }
    this.flags = flags;
    options.ipStart = ipStart;
    options.transportStart = headers.length;
    options.vlanTag = iface.offloadedVlanId;
  }
}
