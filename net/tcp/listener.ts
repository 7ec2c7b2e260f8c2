import { ANY_IPV4, ANY_IPV6, type IpAddress } from "../address.ts";
import { checkInteger } from "../limits.ts";
import type { InboundPacket, Path } from "../transport.ts";
import { TcpFlag, type TcpSegment } from "../wire/tcp.ts";
import { reset, terminate } from "./closing.ts";
import { Connection } from "./connection.ts";
import { adoptSyn, type PeerSyn, startHandshake } from "./handshake.ts";
import type { Tcp } from "./index.ts";
import { receiveSegment } from "./input.ts";
import { wrap } from "./sequence.ts";
import { DEFAULT_SETTINGS, type Settings, withOptions } from "./settings.ts";
import type { ConnectionRequest, ListenOptions, TcpListener } from "./socket.ts";
import { State } from "./state.ts";
import { COOKIE_LIFETIME_MS, openCookie, sendCookie } from "./syn-cookies.ts";
import type { TimeWaitRecord } from "./time-wait.ts";
import { startWaiting } from "./timeouts.ts";
import { refuseSegment } from "./transmit.ts";

export const DEFAULT_BACKLOG = 256;

/** How far past its forerunner's last sequence number a connection starts when it reopens one in TIME-WAIT. */
const REOPEN_GAP = 0x10000;

const mayCarryCookie = ({ flags }: TcpSegment): boolean => (flags & ~(TcpFlag.Psh | TcpFlag.Fin)) === TcpFlag.Ack;

/** A passive open, from its SYN until the listener's user is given the socket. */
export class Request implements ConnectionRequest {
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  onAbandoned: (() => void) | null = null;

  constructor(
    readonly listener: Listener,
    private readonly tcb: Connection,
  ) {
    this.localAddress = tcb.localAddress;
    this.localPort = tcb.localPort;
    this.remoteAddress = tcb.remoteAddress;
    this.remotePort = tcb.remotePort;
  }

  accept(): void {
    if (this.tcb.state === State.Held) startHandshake(this.tcb, State.SynReceived);
  }

  refuse(): void {
    if (this.tcb.state !== State.Held) return;
    this.onAbandoned = null;
    reset(this.tcb, "ECONNREFUSED");
  }
}

/** The LISTEN state (RFC 9293 §3.10.7.2). */
export class Listener implements TcpListener {
  paused = false;
  closed = false;
  /** The backlog: connections that are held, or in SYN-RECEIVED. */
  readonly handshakes = new Set<Connection>();
  private readonly backlog: number;
  private readonly settings: Settings;
  /** Cookies are looked for only while some are out, which leaves no time to guess one otherwise. */
  private cookiesUntilMs = -Infinity;

  /** `ANY_IPV6` stands for both families, and port 0 for every port. */
  constructor(
    private readonly tcp: Tcp,
    readonly address: IpAddress,
    readonly port: number,
    readonly options: ListenOptions,
  ) {
    this.backlog = checkInteger("backlog", options.backlog ?? DEFAULT_BACKLOG, 1, 65_535);
    this.settings = withOptions(DEFAULT_SETTINGS, options);
  }

  covers(address: IpAddress): boolean {
    return (
      this.address === ANY_IPV6 ||
      this.address === address ||
      (this.address === ANY_IPV4 && typeof address === "number")
    );
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.tcp.ports.removeListener(this);
    for (const tcb of [...this.handshakes]) reset(tcb, "ECONNABORTED");
  }

  /** `forerunner` is the connection in TIME-WAIT that a SYN may replace, once its handshake is complete. */
  receive(packet: InboundPacket, segment: TcpSegment, forerunner: TimeWaitRecord | null): void {
    const { counters } = this.tcp.ip;
    const control = segment.flags & ~TcpFlag.Psh;
    if (control === TcpFlag.Syn) this.receiveSyn(packet, segment, forerunner);
    else if (mayCarryCookie(segment) && packet.nowMs < this.cookiesUntilMs) {
      this.receiveCookie(packet, segment);
    } else {
      counters.drop("tcp.noConnection");
      if (control & TcpFlag.Ack) refuseSegment(this.tcp, packet, segment);
    }
  }

  /**
   * A SYN that came twice may have had a cookie the first time, and a place in the backlog the second. The peer takes
   * the first answer, so `tcb` must give way to it. True if `ack` was that case.
   */
  receiveEarlierCookie(tcb: Connection, packet: InboundPacket, ack: TcpSegment): boolean {
    if (packet.nowMs >= this.cookiesUntilMs || ack.acknowledgment === wrap(tcb.iss + 1)) return false;
    if (!mayCarryCookie(ack) || openCookie(this.tcp, packet, ack) === null) return false;
    terminate(tcb, "ECONNABORTED");
    this.receiveCookie(packet, ack);
    return true;
  }

  private receiveSyn(packet: InboundPacket, syn: TcpSegment, forerunner: TimeWaitRecord | null): void {
    const { tcp } = this;
    const path = this.admit(packet, syn);
    if (path === undefined) return;
    const isFull = this.handshakes.size >= this.backlog;
    if (isFull && this.options.onRequest) {
      tcp.ip.counters.drop("tcp.backlogFull");
      return;
    }
    // A cookie could not start past a forerunner's numbers. Those are bounded, so their successors may overfill the backlog.
    if (isFull && forerunner === null) {
      this.cookiesUntilMs = packet.nowMs + COOKIE_LIFETIME_MS;
      sendCookie(tcp, path, packet, syn);
      return;
    }
    // RFC 9293 §3.6.1: a reopened connection starts past every number that the old one used.
    const iss =
      forerunner === null
        ? tcp.secrets.initialSequence(path.local, path.remote, syn.ports, packet.nowMs)
        : wrap(forerunner.sndNxt + REOPEN_GAP + (tcp.ip.randomUint32() >>> 12));
    const tcb = this.open(path, syn.ports, iss, syn, packet.nowMs);
    if (this.options.onRequest) {
      startWaiting(tcb, packet.nowMs);
      this.options.onRequest(tcb.request as Request);
    } else startHandshake(tcb, State.SynReceived);
  }

  private receiveCookie(packet: InboundPacket, ack: TcpSegment): void {
    const { tcp } = this;
    const syn = openCookie(tcp, packet, ack);
    if (syn === null) {
      tcp.ip.counters.drop("tcp.badCookie");
      // It may have overtaken the segment that does fit the cookie, and a reset would end a good connection.
      if (ack.dataBytes === 0 && !(ack.flags & TcpFlag.Fin)) refuseSegment(tcp, packet, ack);
      return;
    }
    const path = this.admit(packet, ack);
    if (path === undefined) return;
    tcp.ip.counters.count("tcp.cookiesAccepted");
    const tcb = this.open(path, ack.ports, wrap(ack.acknowledgment - 1), syn, packet.nowMs);
    startHandshake(tcb, State.SynReceived);
    // The SYN-ACK has been sent, at a time that we do not know.
    tcb.sndNxt = 1;
    tcb.sentMs = -1;
    receiveSegment(tcb, ack, packet.bytes, packet.nowMs);
  }

  /** The path for a new connection, if there may be one. */
  private admit(packet: InboundPacket, segment: TcpSegment): Path | undefined {
    const { tcp } = this;
    if (this.paused) tcp.ip.counters.drop("tcp.listenerPaused");
    else if (tcp.connections.size >= tcp.limits.connections) {
      tcp.ip.counters.drop("tcp.tooManyConnections");
      refuseSegment(tcp, packet, segment);
    } else return tcp.pathBack(packet)?.marked(this.settings.hopLimit, this.settings.dscp);
    return undefined;
  }

  private open(path: Path, ports: number, iss: number, syn: PeerSyn, nowMs: number): Connection {
    const tcb = new Connection(this.tcp, path, ports, iss, this.settings);
    tcb.state = State.Held;
    tcb.request = new Request(this, tcb);
    adoptSyn(tcb, syn, nowMs);
    this.tcp.connections.add(tcb);
    this.handshakes.add(tcb);
    return tcb;
  }
}
