/** UDP (RFC 768, RFC 1122 §4.1): which socket has which port, and who gets each datagram. */

import { ANY_IPV6, formatEndpoint, isMulticast, isUnspecified, toAddress } from "../address.ts";
import type { Core } from "../core.ts";
import { NetError } from "../errors.ts";
import type { Packet } from "../ip/packet.ts";
import { checkInteger, OVERHEAD_BYTES } from "../limits.ts";
import type { Interface } from "../link/interface.ts";
import type { PathError } from "../transport.ts";
import { copyOf } from "../wire/bytes.ts";
import { DhcpPort } from "../wire/dhcp.ts";
import { Complaint } from "../wire/icmp.ts";
import { Udp } from "../wire/ip.ts";
import { Endpoint } from "./endpoint.ts";
import type { DatagramInfo, UdpBindOptions, UdpSocket, UdpSockets } from "./socket.ts";

const enum Ephemeral {
  First = 32_768,
  Count = 32_768,
}

/** The key of sockets that are bound to "any". */
const ANY_PORT = 0;

export class UdpLayer implements UdpSockets {
  /** The newest of each port comes first. A list is replaced, never changed, so a callback cannot upset a delivery. */
  private readonly byPort = new Map<number, readonly Endpoint[]>();
  private socketCount = 0;
  private loopedBytes = 0;
  /** The sockets that found their device full. */
  readonly blocked = new Set<Endpoint>();

  constructor(private readonly core: Core) {}

  bind(options: UdpBindOptions): UdpSocket {
    const { core } = this;
    const address = options.address === undefined ? ANY_IPV6 : toAddress(options.address);
    const wanted = options.port === "any" ? ANY_PORT : checkInteger("port", options.port ?? 0, 0, 0xffff);
    const fail = (code: NetError["code"]) => new NetError(code, `bind ${formatEndpoint(address, wanted)}`);
    if (typeof options.onMessage !== "function") throw new NetError("EINVAL", "bind needs the function `onMessage`");
    if (!isUnspecified(address) && !core.canBind(address) && !core.isGroupAddress(address)) throw fail("EADDRNOTAVAIL");
    if (this.socketCount >= core.limits.udpSockets) throw fail("EMFILE");
    const port = options.port === "any" ? ANY_PORT : wanted || this.freePort();
    if (port === undefined) throw fail("EADDRINUSE");
    const socket = new Endpoint(core, address, port, options);
    const others = this.byPort.get(port) ?? [];
    if (others.some((other) => other.clashesWith(socket))) throw fail("EADDRINUSE");
    this.byPort.set(port, [socket, ...others]);
    this.socketCount++;
    return socket;
  }

  unbind(socket: Endpoint): void {
    const others = (this.byPort.get(socket.port) ?? []).filter((other) => other !== socket);
    if (others.length > 0) this.byPort.set(socket.port, others);
    else this.byPort.delete(socket.port);
    this.blocked.delete(socket);
    this.socketCount--;
  }

  /** The checksum is good, and the datagram ends at `end`. */
  receive(iface: Interface, packet: Packet, end: number): void {
    const { core } = this;
    const { view, start, source: address, destination: localAddress } = packet;
    const port = view.getUint16(start);
    const localPort = view.getUint16(start + 2);
    if (localPort === 0) return void core.counters.drop("udp.portZero");
    if (localPort === DhcpPort.Client && iface.dhcp && typeof address === "number") {
      return void iface.dhcp.receive(packet.bytes.subarray(start + Udp.HeaderBytes, end), port);
    }
    const info = { address, port, localAddress, localPort, interfaceIndex: iface.index };
    if (packet.toGroup) {
      if (!this.deliverToAll(packet.bytes.subarray(start + Udp.HeaderBytes, end), info))
        core.counters.drop("udp.closedPort");
      return;
    }
    const socket = this.find(localPort, info) ?? this.find(ANY_PORT, info);
    if (socket) return void socket.callbacks.onMessage(copyOf(packet.bytes, start + Udp.HeaderBytes, end), info);
    core.counters.drop("udp.closedPort");
    core.complaints.send(packet, typeof address === "number" ? Complaint.Ipv4Port : Complaint.Ipv6Port);
  }

  /** Gives this host's own sockets what one of them has sent to a group. */
  loopBack(data: Uint8Array, info: DatagramInfo): void {
    const { core } = this;
    const costBytes = data.length + OVERHEAD_BYTES;
    if (!this.byPort.has(info.localPort)) return;
    if (this.loopedBytes + costBytes > core.limits.backlogBytes) return void core.counters.drop("udp.loopbackFull");
    const copy = copyOf(data, 0, data.length);
    this.loopedBytes += costBytes;
    core.defer(() => {
      this.loopedBytes -= costBytes;
      this.deliverToAll(copy, info);
    });
  }

  receiveError(error: PathError): void {
    const { local: localAddress, localPort, remote: address, remotePort: port } = error;
    const info = { address, port, localAddress, localPort, interfaceIndex: 0 };
    const socket = this.find(localPort, info) ?? this.find(ANY_PORT, info);
    if (!socket) return void this.core.counters.drop("udp.implausibleIcmp");
    if (error.code === "EMSGSIZE") this.core.destinations.lowerMtu(address, error.mtu);
    if (socket.peer) socket.callbacks.onError?.(new NetError(error.code, `send ${formatEndpoint(address, port)}`));
  }

  transmitReady(): void {
    for (const socket of this.blocked) this.core.defer(() => socket.closed || socket.callbacks.onDrain?.());
    this.blocked.clear();
  }

  /** The closest match: a connected socket before one with an address, and that before one without. */
  private find(port: number, info: DatagramInfo): Endpoint | undefined {
    const sockets = this.byPort.get(port);
    if (sockets === undefined) return undefined;
    let best: Endpoint | undefined;
    let bestFit = 0;
    for (let index = 0; index < sockets.length; index++) {
      const fit = sockets[index].fit(info);
      if (fit <= bestFit) continue;
      best = sockets[index];
      bestFit = fit;
    }
    return best;
  }

  private deliverToAll(data: Uint8Array, info: DatagramInfo): boolean {
    const multicast = isMulticast(info.localAddress);
    let delivered = false;
    for (const socket of this.byPort.get(info.localPort) ?? []) {
      if (socket.closed || socket.fit(info) === 0 || (multicast && !socket.hears(info))) continue;
      delivered = true;
      try {
        socket.callbacks.onMessage(copyOf(data, 0, data.length), info);
      } catch (error) {
        this.core.report(error);
      }
    }
    return delivered;
  }

  /** From a random start, in a random odd stride, which visits every port (RFC 6056 §3.3). */
  private freePort(): number | undefined {
    const random = this.core.randomUint32();
    for (let step = 0; step < Ephemeral.Count; step++) {
      const port = Ephemeral.First + ((random + step * ((random >>> 16) | 1)) % Ephemeral.Count);
      if (!this.byPort.has(port)) return port;
    }
    return undefined;
  }
}
