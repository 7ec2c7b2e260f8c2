import {
  type AddressLike,
  ANY_IPV4,
  ANY_IPV6,
  formatAddress,
  formatEndpoint,
  type IpAddress,
  isInterfaceLocal,
  isMulticast,
  isUnspecified,
  toAddress,
} from "../address.ts";
import type { Core } from "../core.ts";
import { NetError, type NetErrorCode } from "../errors.ts";
import type { IpPath } from "../ip/path.ts";
import { checkInteger } from "../limits.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { maxTransportBytes, Udp } from "../wire/ip.ts";
import { ALL_HOSTS_IPV4 } from "../wire/membership.ts";
import { ALL_NODES } from "../wire/ndp.ts";
import type { DatagramInfo, UdpBindOptions, UdpDestination, UdpOptions, UdpSocket } from "./socket.ts";

interface Peer extends UdpDestination {
  readonly address: IpAddress;
}

interface Joined {
  readonly iface: Interface;
  readonly group: IpAddress;
}

/** The way that the last datagram went, and what was asked for. Most sockets ask for the same again. */
interface Way {
  readonly epoch: number;
  readonly address: AddressLike;
  readonly localAddress: AddressLike | undefined;
  readonly interfaceIndex: number | undefined;
  readonly path: IpPath;
  readonly loopsBack: boolean;
  /** For an IPv6 group whose scope is the interface (RFC 4291 §2.7). */
  readonly staysInside: boolean;
}

const covers = (bound: IpAddress, address: IpAddress): boolean =>
  bound === address || bound === ANY_IPV6 || (bound === ANY_IPV4 && typeof address === "number");

const membershipOf = ({ iface, group }: Joined) => (typeof group === "number" ? iface.igmp : iface.mld);

/** One UDP socket. */
export class Endpoint implements UdpSocket {
  peer: Peer | undefined = undefined;
  closed = false;
  private settings: Required<UdpOptions> = {
    broadcast: false,
    hopLimit: 0,
    dscp: 0,
    multicastHopLimit: 1,
    multicastLoopback: true,
    multicastInterfaceIndex: 0,
  };
  private joined: Joined[] = [];
  private way: Way | undefined = undefined;

  constructor(
    private readonly core: Core,
    readonly address: IpAddress,
    readonly port: number,
    readonly callbacks: UdpBindOptions,
  ) {
    this.configure(callbacks);
  }

  send(data: Uint8Array, to: UdpDestination | undefined = this.peer): boolean {
    const { core } = this;
    if (this.closed) throw new NetError("EBADF", "send");
    if (to === undefined) throw new NetError("EDESTADDRREQ", "send on a socket that is not connected");
    if (!(data instanceof Uint8Array || ArrayBuffer.isView(data)) || data.length !== data.byteLength) {
      throw new NetError("EINVAL", "send takes a Uint8Array");
    }
    const port = checkInteger("port", to.port, 1, 0xffff);
    const localPort = this.port || checkInteger("localPort", to.localPort as number, 1, 0xffff);
    const { path, loopsBack, staysInside } = this.wayTo(to);
    const sizeBytes = Udp.HeaderBytes + data.length;
    if (sizeBytes > path.maxPacketBytes && sizeBytes > maxTransportBytes(path.remote)) {
      throw new NetError(
        "EMSGSIZE",
        `${data.length} bytes, of at most ${maxTransportBytes(path.remote) - Udp.HeaderBytes}`,
      );
    }
    if (!staysInside) {
      const at = path.reserve(sizeBytes);
      if (at < 0) {
        core.udp.blocked.add(this);
        return false;
      }
      path.view.setInt32(at, (localPort << 16) | port);
      path.view.setInt32(at + Udp.LengthAt, sizeBytes << 16);
      path.bytes.set(data, at + Udp.HeaderBytes);
      path.commit(sizeBytes, Udp.HeaderBytes, 0, null);
    }
    if (loopsBack) {
      const interfaceIndex = path.iface?.index ?? 0;
      core.udp.loopBack(data, {
        address: path.local,
        port: localPort,
        localAddress: path.remote,
        localPort: port,
        interfaceIndex,
      });
    }
    return true;
  }

  connect(address: AddressLike, port: number, interfaceIndex?: number): void {
    this.checkOpen("connect");
    const peer = { address: toAddress(address), port: checkInteger("port", port, 1, 0xffff), interfaceIndex };
    this.wayTo(peer);
    this.peer = peer;
  }

  disconnect(): void {
    this.checkOpen("disconnect");
    this.peer = undefined;
  }

  configure(options: UdpOptions): void {
    this.checkOpen("configure");
    const { settings, core } = this;
    const { hopLimit, multicastHopLimit = settings.multicastHopLimit, multicastInterfaceIndex: index } = options;
    this.settings = {
      broadcast: options.broadcast ?? settings.broadcast,
      hopLimit: hopLimit === undefined ? settings.hopLimit : checkInteger("hopLimit", hopLimit, 1, 255),
      dscp: checkInteger("dscp", options.dscp ?? settings.dscp, 0, 63),
      multicastHopLimit: checkInteger("multicastHopLimit", multicastHopLimit, 0, 255),
      multicastLoopback: options.multicastLoopback ?? settings.multicastLoopback,
      multicastInterfaceIndex: index === undefined ? settings.multicastInterfaceIndex : core.interfaceAt(index).index,
    };
    this.way = undefined;
  }

  joinGroup(address: AddressLike, interfaceIndex?: number): void {
    this.checkOpen("joinGroup");
    const { core } = this;
    const group = toAddress(address);
    const doing = `join ${formatAddress(group)}`;
    if (!isMulticast(group)) throw new NetError("EINVAL", `${doing}: not a multicast address`);
    const index = interfaceIndex ?? (this.settings.multicastInterfaceIndex || undefined);
    const iface =
      index === undefined
        ? (core.routes.find(group, undefined, 0)?.iface ?? core.interfaces[1])
        : core.interfaceAt(index);
    if (!iface || (typeof group !== "number" && !iface.settings.ipv6)) throw new NetError("ENODEV", doing);
    const joined = { iface, group };
    if (this.joined.some((known) => known.group === group && known.iface === iface))
      throw new NetError("EADDRINUSE", doing);
    if (!membershipOf(joined).hasRoomFor(group))
      throw new NetError("ENOBUFS", `${doing}: the limit is ${core.limits.groups} groups`);
    this.joined.push(joined);
    membershipOf(joined).join(group);
  }

  leaveGroup(address: AddressLike, interfaceIndex?: number): void {
    this.checkOpen("leaveGroup");
    const group = toAddress(address);
    const joined = this.joined.find(
      (known) => known.group === group && known.iface.index === (interfaceIndex ?? known.iface.index),
    );
    if (!joined) throw new NetError("EADDRNOTAVAIL", `leave ${formatAddress(group)}: not a member`);
    this.joined = this.joined.filter((known) => known !== joined);
    membershipOf(joined).leave(group);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    for (const joined of this.joined.splice(0)) membershipOf(joined).leave(joined.group);
    this.core.udp.unbind(this);
  }

  clashesWith(other: Endpoint): boolean {
    if (this.callbacks.reuseAddress && other.callbacks.reuseAddress) return false;
    return covers(this.address, other.address) || covers(other.address, this.address);
  }

  /** How closely it matches a datagram for its port; 0 if not at all. */
  fit({ address, port, localAddress }: DatagramInfo): number {
    const { peer } = this;
    if (!covers(this.address, localAddress) || (peer !== undefined && (peer.address !== address || peer.port !== port)))
      return 0;
    return (peer === undefined ? 1 : 3) + (this.address === localAddress ? 1 : 0);
  }

  /** Whether it is in the group that a datagram went to. */
  hears({ localAddress, interfaceIndex }: DatagramInfo): boolean {
    if (localAddress === ALL_HOSTS_IPV4 || localAddress === ALL_NODES) return true;
    return this.joined.some(({ group, iface }) => group === localAddress && iface.index === interfaceIndex);
  }

  private checkOpen(doing: string): void {
    if (this.closed) throw new NetError("EBADF", doing);
  }

  private wayTo(to: UdpDestination): Way {
    const { core, way } = this;
    const { address, localAddress, interfaceIndex } = to;
    const isSame =
      way?.address === address && way.localAddress === localAddress && way.interfaceIndex === interfaceIndex;
    if (isSame && way.epoch === core.epoch) return way;

    const { broadcast, hopLimit, multicastHopLimit, multicastInterfaceIndex, multicastLoopback } = this.settings;
    const remote = toAddress(address);
    const fail = (code: NetErrorCode, why = "") => new NetError(code, `send ${formatEndpoint(remote, to.port)}${why}`);
    const multicast = isMulticast(remote);
    const isBroadcast = !multicast && core.isGroupAddress(remote);
    if (isUnspecified(remote)) throw fail("EINVAL");
    if (isBroadcast && !broadcast) throw fail("EACCES", ": set the option `broadcast`");
    const isSource = (own: IpAddress) => !isUnspecified(own) && !core.isGroupAddress(own);
    const local = [localAddress === undefined ? ANY_IPV6 : toAddress(localAddress), this.address].find(isSource);
    if (typeof (local ?? (this.address === ANY_IPV6 ? remote : this.address)) !== typeof remote) {
      throw fail("EINVAL", ": the socket's address is of the other IP version");
    }
    if (local !== undefined && !core.canBind(local)) throw fail("EADDRNOTAVAIL", ` from ${formatAddress(local)}`);
    const scope =
      interfaceIndex === undefined ? (multicast ? multicastInterfaceIndex : 0) : core.interfaceAt(interfaceIndex).index;
    const hops = multicast ? multicastHopLimit : hopLimit;
    const path = core.path(Protocol.Udp, remote, local, scope, hops)?.marked(hops, this.settings.dscp);
    if (!path) throw fail("ENETUNREACH");
    const staysInside = multicast && (multicastHopLimit === 0 || isInterfaceLocal(remote));
    const loopsBack = (multicast ? multicastLoopback : isBroadcast) && !path.iface?.loopback;
    this.way = { epoch: core.epoch, address, localAddress, interfaceIndex, path, loopsBack, staysInside };
    return this.way;
  }
}
