/** The DHCP client: the state machine of RFC 2131 §4.4. */

import { ANY_IPV4, BROADCAST_IPV4, type Ipv4Address } from "../address.ts";
import type { Lease } from "../configuration.ts";
import { type Assignment, isHostAddress } from "../ip/assignment.ts";
import { sendOnLink } from "../ip/output.ts";
import { DEFAULT_HOP_LIMIT, type Interface } from "../link/interface.ts";
import type { Timer } from "../timers.ts";
import { Protocol } from "../transport.ts";
import { sameBytes, Writer } from "../wire/bytes.ts";
import { type DhcpMessage, DhcpOption, DhcpPort, DhcpType, encodeDhcp, parseDhcp } from "../wire/dhcp.ts";
import { Udp } from "../wire/ip.ts";
import { applyGrant, type Grant, grantOf } from "./lease.ts";

type State = "init" | "selecting" | "requesting" | "bound" | "renewing" | "rebinding" | "rebooting";

/** §4.1 suggests 4 s for a 10 Mb/s network. A lost first frame should not cost a boot that much. */
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 64_000;
const MAX_REQUESTS = 4;
/** §4.4.5. */
const LEAST_RENEWAL_RETRY_MS = 60_000;
/** §3.1, step 5; and RFC 5227 §2.1.1 for a host that meets conflict after conflict. */
const DECLINE_WAIT_MS = 10_000;
const MAX_CONFLICTS = 10;
const RATE_LIMIT_MS = 60_000;

/** RFC 2132 §9.10. */
const LEAST_MESSAGE_SIZE = 576;

/** RFC 3442 wants the classless routes before the routers. */
const PARAMETERS = Uint8Array.of(
  DhcpOption.SubnetMask,
  DhcpOption.ClasslessRoutes,
  DhcpOption.Routers,
  DhcpOption.DnsServers,
  DhcpOption.DomainName,
  DhcpOption.DomainSearch,
  DhcpOption.Mtu,
  DhcpOption.RenewalTime,
  DhcpOption.RebindingTime,
);

export class DhcpClient {
  private state: State = "init";
  private xid = 0;
  private tries = 0;
  private secs = 0;
  /** When this exchange began, and when the client was last left without a lease. */
  private beganMs = 0;
  private waitingSinceMs: number;
  /** §4.4.1: a lease counts from the request, not from the answer. */
  private requestedMs = 0;
  /** NAKs and conflicts since the last lease that lasted. */
  private setbacks = 0;
  private offer: DhcpMessage | undefined;
  private grant: Grant | undefined;
  private own: Assignment | undefined;
  private readonly timer: Timer;
  private readonly expiry: Timer;

  constructor(
    private readonly iface: Interface,
    private readonly hostName: string | undefined,
  ) {
    const { timers } = iface.core;
    this.timer = timers.create(() => this.timeOut());
    this.expiry = timers.create(() => this.lose("expired", 0));
    this.waitingSinceMs = timers.now();
    this.timer.start(0);
  }

  get lease(): Lease | undefined {
    return this.own?.usable ? this.grant?.lease : undefined;
  }

  receive(bytes: Uint8Array, fromPort: number): void {
    const { state, iface, offer } = this;
    const { counters } = iface.core;
    const message = parseDhcp(bytes);
    if (!message || fromPort !== DhcpPort.Server) return void counters.drop("dhcp.malformed");
    if (message.xid !== this.xid || !sameBytes(message.chaddr, iface.mac))
      return void counters.drop("dhcp.otherClient");
    const { type, serverId } = message;
    if (type === DhcpType.Offer && state === "selecting") {
      if (!isHostAddress(message.yiaddr ?? ANY_IPV4) || !isHostAddress(serverId ?? ANY_IPV4))
        return void counters.drop("dhcp.unusable");
      this.offer = message;
      return void this.enter("requesting");
    }
    const asked = state === "requesting" ? offer?.serverId : state === "renewing" ? this.grant?.lease.server : serverId;
    const isAwaited = state !== "init" && state !== "selecting" && state !== "bound" && (serverId ?? asked) === asked;
    if (isAwaited && type === DhcpType.Ack) this.accept({ serverId: asked ?? this.grant?.lease.server, ...message });
    // The wait grows, or a server that refuses its own offers would be asked without pause.
    else if (isAwaited && type === DhcpType.Nak)
      this.lose("refused", this.setbacks++ === 0 ? 0 : this.backOffMs(this.setbacks - 2));
    else counters.drop("dhcp.unexpected");
  }

  /** §3.7: with a lease, asks whether it holds on this network too. */
  linkCameUp(): void {
    this.begin(this.grant ? "rebooting" : "selecting");
  }

  /** The leased address has passed its check, or needs none. */
  addressReady(): void {
    const { iface, grant } = this;
    if (!grant) return;
    applyGrant(iface, undefined, grant);
    iface.emit({ type: "dhcp-bound", lease: grant.lease });
  }

  /** Another host has the leased address. */
  decline(): void {
    const { lease } = this.grant as Grant;
    const message = "address in use";
    this.send({ type: DhcpType.Decline, requestedAddress: lease.address, serverId: lease.server, message });
    this.lose("conflict", ++this.setbacks >= MAX_CONFLICTS ? RATE_LIMIT_MS : DECLINE_WAIT_MS);
  }

  /** §4.4.6. The client is of no more use afterwards. */
  release(): void {
    const { lease } = this;
    if (lease) {
      // The address is about to go, so the message cannot wait for the server's MAC address to be found.
      const hop = this.iface.core.routes.find(lease.server, lease.address, this.iface.index);
      const mac = hop && this.iface.neighbours.find(hop.nextHop)?.mac;
      const fields = { ciaddr: lease.address, serverId: lease.server, message: "no longer needed" };
      this.send({ type: DhcpType.Release, ...fields }, mac && lease.server, mac);
    }
    this.unconfigure();
    this.timer.release();
  }

  private begin(state: State, beganMs = this.iface.core.timers.now()): void {
    this.xid = this.iface.core.randomUint32();
    this.beganMs = beganMs;
    this.enter(state);
  }

  private enter(state: State): void {
    this.state = state;
    this.tries = 0;
    this.requestedMs = this.iface.core.timers.now();
    this.transmit();
  }

  private timeOut(): void {
    const { state, grant, iface } = this;
    const nowMs = iface.core.timers.now();
    if (state === "init") this.begin("selecting");
    else if (!grant) {
      iface.emit({ type: "dhcp-waiting", elapsedMs: nowMs - this.waitingSinceMs });
      if (state === "requesting" && this.tries >= MAX_REQUESTS) this.begin("selecting");
      else this.transmit();
    } else if (state === "rebooting") {
      // §3.2: if no server answers, the lease may be used until it ends.
      if (this.tries < MAX_REQUESTS) this.transmit();
      else this.rest(grant);
    } else {
      const due = nowMs >= grant.rebindMs ? "rebinding" : "renewing";
      this.setbacks = 0;
      // Requests may be hours apart, and a lease counts from the one that is answered (§4.4.5): each has its own xid.
      this.begin(due, state === due ? this.beganMs : nowMs);
    }
  }

  /** Table 4 and table 5 of the RFC. */
  private transmit(): void {
    const { state, offer, grant, timer } = this;
    const nowMs = this.iface.core.timers.now();
    // §3.1, step 3: a request repeats the discovery's time, so that relays treat both alike.
    if (state !== "requesting") this.secs = Math.min(Math.floor((nowMs - this.beganMs) / 1000), 0xffff);
    // §3.5: unless told otherwise, a server leaves out what does not fit the least size.
    const maxMessageBytes = Math.max(this.iface.mtu, LEAST_MESSAGE_SIZE);
    const { secs, hostName } = this;
    const request = { type: DhcpType.Request, secs, parameters: PARAMETERS, hostName, maxMessageBytes };
    if (grant && state !== "rebooting") {
      const { address, server } = grant.lease;
      this.send({ ...request, ciaddr: address }, state === "renewing" ? server : undefined);
      const untilMs = state === "renewing" ? grant.rebindMs : Infinity;
      const waitMs = Math.max((Math.min(untilMs, grant.endMs) - nowMs) / 2, LEAST_RENEWAL_RETRY_MS);
      return void timer.startAt(Math.min(nowMs + waitMs, untilMs));
    }
    if (grant) this.send({ ...request, requestedAddress: grant.lease.address });
    else if (state === "requesting")
      this.send({ ...request, requestedAddress: offer?.yiaddr, serverId: offer?.serverId });
    else this.send({ ...request, type: DhcpType.Discover });
    timer.start(this.backOffMs(this.tries++));
  }

  /** §4.1: it doubles, and is spread by up to a second either way. */
  private backOffMs(tries: number): number {
    const waitMs = Math.min(FIRST_RETRY_MS * 2 ** tries, LONGEST_RETRY_MS);
    const spreadMs = Math.min(waitMs / 4, 1000);
    return this.iface.core.randomBetween(waitMs - spreadMs, waitMs + spreadMs);
  }

  /** Without `server` it is broadcast. With `mac` it needs no route. */
  private send(fields: Omit<DhcpMessage, "xid" | "chaddr">, server?: Ipv4Address, mac?: Uint8Array): void {
    const { iface } = this;
    if (!iface.linkUp) return;
    const message = encodeDhcp({ ...fields, xid: this.xid, chaddr: iface.mac });
    const header = new Writer()
      .u16(DhcpPort.Client)
      .u16(DhcpPort.Server)
      .u16(Udp.HeaderBytes + message.length)
      .u16(0);
    const bytes = header.bytes(message).finish();
    const source = fields.ciaddr ?? ANY_IPV4;
    if (server === undefined || mac) {
      const destination = server ?? BROADCAST_IPV4;
      return void sendOnLink(
        iface,
        { protocol: Protocol.Udp, source, destination, hopLimit: DEFAULT_HOP_LIMIT },
        bytes,
        mac,
      );
    }
    // The long way round waits for a full device, where `send` would give up.
    const path = iface.core.path(Protocol.Udp, server, source, iface.index);
    if (path) path.sendDatagram({ path, bytes, headerBytes: Udp.HeaderBytes, mss: 0 });
    else iface.core.counters.drop("ip.noRoute");
  }

  private accept(ack: DhcpMessage): void {
    const { iface, grant: before } = this;
    const grant = grantOf(ack, this.requestedMs, before);
    const holder = grant && iface.assignment(grant.lease.address);
    if (!grant || (holder && holder !== this.own)) return void iface.core.counters.drop("dhcp.unusable");
    const { address, prefixLength } = grant.lease;
    if (this.own?.address === address && this.own.prefixLength === prefixLength) applyGrant(iface, before, undefined);
    else this.unconfigure();
    this.grant = grant;
    this.expiry.startAt(grant.endMs);
    this.rest(grant);
    if (this.own?.usable) this.addressReady();
    this.own ??= iface.assign({ address, prefixLength, origin: "dhcp" });
    if (this.own) return;
    iface.core.counters.count("address.tableFull");
    this.lose("refused", RATE_LIMIT_MS);
  }

  private rest(grant: Grant): void {
    this.state = "bound";
    this.timer.startAt(grant.renewMs);
  }

  private lose(reason: "expired" | "refused" | "conflict", waitMs: number): void {
    const { iface, lease } = this;
    this.unconfigure();
    if (lease) {
      iface.emit({ type: "dhcp-lost", reason });
      this.waitingSinceMs = iface.core.timers.now();
    }
    this.state = "init";
    this.timer.start(waitMs);
  }

  private unconfigure(): void {
    applyGrant(this.iface, this.grant, undefined);
    this.own?.remove();
    this.own = this.grant = undefined;
    this.expiry.release();
  }
}
