import { type Clock, type ClockEvent, type EthernetPort, seededRandom } from "../../hw-sim/index.ts";
import { type AddressLike, formatAddress, formatMac, toAddress } from "../../net/address.ts";
import { Stack } from "../../net/index.ts";
import { UserError } from "../errors.ts";
import { FIRST_GUEST, GATEWAY_MAC, HOST_LOOPBACK, NAME_SERVER, type Outbound, ROUTER, SUBNET } from "./addresses.ts";
import { serveDhcp } from "./dhcp-server.ts";
import { type DialCallback, Dialer } from "./dialer.ts";
import { serveDns } from "./dns-server.ts";
import type { HostBinding, HostNetwork } from "./host.ts";
import { Leases } from "./leases.ts";
import { DEFAULT_LIMITS, type GatewayLimits } from "./limits.ts";
import { PortDevice } from "./port-device.ts";
import { TcpRelay } from "./tcp-relay.ts";
import { UdpRelay } from "./udp-relay.ts";

export interface GatewayOptions {
  readonly clock: Clock;
  /** Without it, as in a browser, no port can be published and guests reach nothing outside. */
  readonly host?: HostNetwork;
  /** Default "none". */
  readonly outbound?: Outbound;
  /** IPv4 addresses that the name server gives for these names, whatever `outbound` is. */
  readonly names?: Readonly<Record<string, string>>;
  /** Makes ports and sequence numbers repeat from run to run. */
  readonly seed?: number;
  readonly limits?: Partial<GatewayLimits>;
}

/** A port of the host that leads to a port of a guest. */
export interface Publication {
  readonly protocol: "tcp" | "udp";
  /** On the host. Default 127.0.0.1. */
  readonly address?: string;
  /** On the host. 0 picks a free one. */
  readonly port: number;
  /** Default 10.0.2.15. */
  readonly guestAddress?: AddressLike;
  readonly guestPort: number;
}

const MIB = 2 ** 20;

/** A guest's way out and the host's way in: router, DHCP server and name server on one Ethernet port. */
export class Gateway {
  /** Where the cable goes. */
  readonly port: EthernetPort;
  /** For talking to guests from the router's address. */
  readonly stack: Stack;

  private readonly clock: Clock;
  private readonly host: HostNetwork | undefined;
  private readonly limits: GatewayLimits;
  private readonly device: PortDevice;
  private readonly leases: Leases;
  private readonly tcpRelay: TcpRelay;
  private readonly udpRelay: UdpRelay;
  private readonly dialers = new Map<string, Dialer>();
  private readonly bindings = new Set<HostBinding>();
  private nextRun: ClockEvent | undefined;
  private nextRunNs = Infinity;
  private closed = false;

  constructor({ clock, host, outbound = "none", names = {}, seed, limits }: GatewayOptions) {
    this.clock = clock;
    this.host = host;
    this.limits = { ...DEFAULT_LIMITS, ...limits };
    const wake = (): void => this.runAt(clock.nowNs());
    this.port = this.device = new PortDevice(GATEWAY_MAC, clock, wake);
    this.stack = new Stack({
      now: () => clock.nowNs() / 1e6,
      random: randomBytes(seed),
      onWake: wake,
      tcp: { connections: 2 * this.limits.tcpFlows, receiveMemoryBytes: 256 * MIB, sendMemoryBytes: 256 * MIB },
    });
    const link = this.stack.addInterface(this.device, {
      addresses: [ROUTER, NAME_SERVER].map((address) => `${formatAddress(address)}/${SUBNET.prefixLength}`),
      ipv6: false,
      conflictDetection: "off",
      transparent: true,
    });
    this.leases = new Leases(clock);
    serveDhcp(this.stack.udp, link, this.leases, this.limits.leaseSeconds);
    serveDns(this.stack.udp, { names, host: outbound === "any" ? host : undefined, mostLookups: this.limits.lookups });
    this.tcpRelay = new TcpRelay(this.stack.tcp, host, outbound, this.limits.tcpFlows);
    this.udpRelay = new UdpRelay(this.stack.udp, clock, host, outbound, this.limits);
    wake();
  }

  /** TCP connections and UDP flows that are being relayed now. */
  get flowCount(): number {
    return this.tcpRelay.flowCount + this.udpRelay.flowCount;
  }

  /** Sets an address aside for a MAC address: `fixed`, or one that is then known before the guest asks for it. */
  reserve(mac: Uint8Array, fixed?: string): string {
    const client = formatMac(mac);
    const address = fixed === undefined ? this.leases.choose(client) : toAddress(fixed);
    if (typeof address !== "number") throw new UserError(`the gateway has no IPv4 address left for ${client}`);
    this.leases.hold(address, client, Infinity);
    return formatAddress(address);
  }

  /** Connects to a guest, and waits for one that is still booting. The result gives up. */
  dial(address: AddressLike, port: number, callback: DialCallback): () => void {
    return this.dialer(address, port).dial(callback);
  }

  /** Rejects with a message for the user if the host's port cannot be had. */
  async publish(publication: Publication): Promise<HostBinding> {
    const { protocol, address = HOST_LOOPBACK, port, guestAddress = FIRST_GUEST, guestPort } = publication;
    if (!this.host) throw new UserError("this gateway has no host to publish a port on");
    const guest = { address: toAddress(guestAddress), port: guestPort };
    let binding: HostBinding;
    if (protocol === "tcp") {
      const dialer = this.dialer(guest.address, guestPort);
      binding = await this.host.listenTcp({ address, port }, (stream) => this.tcpRelay.openInbound(stream, dialer));
    } else {
      const socket = await this.host.bindUdp({ address, port }, (data, from) =>
        this.udpRelay.sendInbound(data, from, socket, guest),
      );
      binding = socket;
    }
    if (this.closed) binding.close();
    else this.bindings.add(binding);
    return binding;
  }

  /** Frees the published ports and ends all flows. What a guest had finished sending still reaches the host. */
  close(): void {
    if (this.closed) return;
    this.run();
    this.closed = true;
    this.nextRun?.cancel();
    for (const binding of this.bindings) binding.close();
    for (const dialer of this.dialers.values()) dialer.close();
    this.tcpRelay.close();
    this.udpRelay.close();
  }

  private dialer(addressLike: AddressLike, port: number): Dialer {
    const address = toAddress(addressLike);
    const key = `${address} ${port}`;
    const dialer = this.dialers.get(key) ?? new Dialer(this.stack.tcp, this.clock, this.limits, address, port);
    this.dialers.set(key, dialer);
    return dialer;
  }

  private runAt(dueNs: number): void {
    if (dueNs >= this.nextRunNs || this.closed) return;
    this.nextRun?.cancel();
    this.nextRunNs = dueNs;
    this.nextRun = this.clock.schedule(dueNs - this.clock.nowNs(), this.run);
  }

  private readonly run = (): void => {
    this.nextRun?.cancel();
    // What is asked for while frames are delivered is done by the poll that follows.
    this.nextRunNs = -Infinity;
    this.device.deliver();
    this.nextRunNs = Infinity;
    // A nanosecond late, so that rounding cannot leave a timer not quite due on a clock that then stands still.
    this.runAt(Math.min(Math.ceil(this.stack.poll() * 1e6) + 1, this.device.resumeNs));
  };
}

function randomBytes(seed: number | undefined): (bytes: Uint8Array) => void {
  if (seed === undefined) return (bytes) => bytes.set(crypto.getRandomValues(new Uint8Array(bytes.length)));
  // Not the sequence that a guest with the same seed draws.
  const random = seededRandom(~seed);
  return (bytes) => bytes.set(bytes.map(() => random() * 256));
}
