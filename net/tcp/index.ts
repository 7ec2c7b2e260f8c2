import { ANY_IPV6, formatAddress, formatEndpoint, type IpAddress, isUnspecified, toAddress } from "../address.ts";
import { NetError } from "../errors.ts";
import { checkInteger } from "../limits.ts";
import type { Primitives } from "../primitives.ts";
import { type InboundPacket, type IpLayer, type Path, type PathError, Protocol, type Transport } from "../transport.ts";
import { TcpSegment } from "../wire/tcp.ts";
import { reset } from "./closing.ts";
import { Connection } from "./connection.ts";
import { deliver } from "./delivery.ts";
import { startHandshake } from "./handshake.ts";
import { receivePathError } from "./icmp.ts";
import { receivePredicted, receiveSegment } from "./input.ts";
import { resolveLimits, type TcpLimits } from "./limits.ts";
import { Listener } from "./listener.ts";
import { MemoryBudget } from "./memory.ts";
import { output } from "./output.ts";
import { Ports } from "./ports.ts";
import { Reclaimer } from "./reclaim.ts";
import { Secrets } from "./secrets.ts";
import { DEFAULT_SETTINGS, withOptions } from "./settings.ts";
import type {
  ConnectOptions,
  ListenOptions,
  StreamHandler,
  TcpListener,
  TcpSocket,
  TcpSockets,
  TcpStatistics,
} from "./socket.ts";
import { type Pending, State } from "./state.ts";
import { FlowTable } from "./table.ts";
import { TimeWait } from "./time-wait.ts";
import { Train } from "./train.ts";
import { refuseSegment } from "./transmit.ts";

/**
 * TCP (RFC 9293). The work is done in three phases, so that a batch of segments costs little more than one:
 *
 * 1. `receive` takes each segment into its connection's state.
 * 2. `receiveDone` tells each connection's user, once, what the batch brought.
 * 3. `flush` lets each connection send, once, what all of that and the user's writes call for.
 */
export class Tcp implements Transport, TcpSockets {
  readonly limits: TcpLimits;
  readonly copy: Primitives["copy"];
  readonly secrets: Secrets;
  readonly connections: FlowTable<Connection>;
  readonly timeWait: TimeWait;
  readonly ports: Ports;
  readonly sendMemory: MemoryBudget;
  readonly receiveMemory: MemoryBudget;
  readonly reclaimer: Reclaimer;
  readonly train: Train;
  segmentsSent = 0;
  private segmentsReceived = 0;
  private segmentsUnpredicted = 0;

  private readonly segment = new TcpSegment();
  private batchMs = 0;
  /** Two queues, linked through the connections themselves. */
  private firstPending: Connection | null = null;
  private lastPending: Connection | null = null;
  private firstOutput: Connection | null = null;
  private lastOutput: Connection | null = null;
  /** The connections that found their device full. */
  private readonly blocked = new Set<Connection>();

  constructor(
    readonly ip: IpLayer,
    limits: Partial<TcpLimits> = {},
  ) {
    const randomUint32 = () => ip.randomUint32();
    this.limits = resolveLimits(limits);
    this.copy = ip.primitives.copy;
    this.secrets = new Secrets(randomUint32);
    this.connections = new FlowTable(randomUint32);
    this.timeWait = new TimeWait(this);
    this.ports = new Ports(randomUint32);
    this.sendMemory = new MemoryBudget(this.limits.sendMemoryBytes);
    this.receiveMemory = new MemoryBudget(this.limits.receiveMemoryBytes);
    this.reclaimer = new Reclaimer(this);
    this.train = new Train(ip.primitives, this.segment);
  }

  listen(options: ListenOptions): TcpListener {
    const address = options.address === undefined ? ANY_IPV6 : toAddress(options.address);
    if (!isUnspecified(address) && !this.ip.canBind(address)) {
      throw new NetError("EADDRNOTAVAIL", `listen ${formatAddress(address)}`);
    }
    let port = options.port === "any" ? 0 : checkInteger("port", options.port, 0, 0xffff);
    if (options.port === 0) {
      port = this.ports.pick(() => true);
      if (port === 0) throw new NetError("EADDRINUSE", "listen: no port is free");
    }
    const listener = new Listener(this, address, port, options);
    this.ports.addListener(listener);
    return listener;
  }

  connect(options: ConnectOptions, handler: StreamHandler): TcpSocket {
    const remote = toAddress(options.address);
    const remotePort = checkInteger("port", options.port, 1, 0xffff);
    const wantedPort = checkInteger("localPort", options.localPort ?? 0, 0, 0xffff);
    const settings = withOptions(DEFAULT_SETTINGS, options);
    const doing = `connect ${formatEndpoint(remote, remotePort)}`;
    if (this.connections.size >= this.limits.connections) throw new NetError("EMFILE", doing);
    const path = this.pathTo(remote, options, doing).marked(settings.hopLimit, settings.dscp);

    const portsWith = (port: number) => (remotePort << 16) | port;
    const isFree = (port: number) =>
      this.connections.find(path.local, remote, portsWith(port)) === null &&
      this.timeWait.find(path.local, remote, portsWith(port)) === null;
    if (wantedPort !== 0 && !isFree(wantedPort)) throw new NetError("EADDRINUSE", `${doing} from port ${wantedPort}`);
    const localPort = wantedPort || this.ports.pick(isFree);
    if (localPort === 0) throw new NetError("EADDRNOTAVAIL", `${doing}: no port is free`);

    const ports = portsWith(localPort);
    const iss = this.secrets.initialSequence(path.local, remote, ports, this.ip.timers.now());
    const tcb = new Connection(this, path, ports, iss, settings);
    tcb.handler = handler;
    this.connections.add(tcb);
    startHandshake(tcb, State.SynSent);
    return tcb;
  }

  statistics(): TcpStatistics {
    return {
      listeners: this.ports.listenerCount,
      connections: this.connections.size,
      timeWaitConnections: this.timeWait.size,
      sendMemoryBytes: this.sendMemory.usedBytes,
      receiveMemoryBytes: this.receiveMemory.usedBytes,
      segmentsSent: this.segmentsSent,
      segmentsReceived: this.segmentsReceived + this.train.segments,
      segmentsPredicted: this.segmentsReceived + this.train.segments - this.segmentsUnpredicted,
      segmentsMerged: this.train.segments,
    };
  }

  receive(packet: InboundPacket): void {
    const segment = this.segment;
    if (!segment.parse(packet.view, packet.start, packet.end)) {
      this.ip.counters.drop("tcp.malformed");
      return;
    }
    const nowMs = packet.nowMs;
    this.batchMs = nowMs;
    this.segmentsReceived++;
    const tcb = this.connections.find(packet.destination, packet.source, segment.ports);
    if (tcb !== null) {
      const isSecondInBatch = tcb.pending !== 0;
      if (receivePredicted(tcb, segment, packet.bytes, nowMs)) {
        // The segments of a train ask for no ACK of their own, so one must be due already.
        if (isSecondInBatch && (tcb.ackDue || segment.dataBytes === 0)) this.train.leader = tcb;
        return;
      }
    }
    this.segmentsUnpredicted++;
    if (tcb === null) this.receiveWithoutConnection(packet, segment);
    else if (tcb.state !== State.SynReceived || !tcb.request?.listener.receiveEarlierCookie(tcb, packet, segment)) {
      receiveSegment(tcb, segment, packet.bytes, nowMs);
    }
  }

  receiveDone(): void {
    if (this.train.frameBytes >= 0) this.train.stop();
    for (let tcb = this.firstPending; tcb !== null; tcb = this.firstPending) {
      this.firstPending = tcb.nextPending;
      if (tcb.nextPending === null) this.lastPending = null;
      else tcb.nextPending = null;
      deliver(tcb, this.batchMs);
      if (this.sendMemory.usedBytes > this.reclaimer.sendAlarmBytes) this.reclaimer.search();
    }
  }

  receiveError(error: PathError): void {
    const tcb = this.connections.find(error.local, error.remote, (error.remotePort << 16) | error.localPort);
    if (tcb === null) this.ip.counters.drop("tcp.implausibleIcmp");
    else receivePathError(tcb, error);
    this.ip.wake();
  }

  /** Another host is about to have `local`, and must not inherit its connections (RFC 5227 §2.4). */
  resetAllFrom(local: IpAddress): void {
    for (const tcb of this.connections.all()) if (tcb.path.local === local) reset(tcb, "EADDRNOTAVAIL");
  }

  transmitReady(): void {
    if (this.blocked.size === 0) return;
    // The first of them filled the device last time, so it goes last now.
    const [first, ...others] = this.blocked;
    this.blocked.clear();
    for (const tcb of others) this.scheduleOutput(tcb);
    this.scheduleOutput(first);
  }

  flush(): void {
    while (this.firstPending !== null || this.firstOutput !== null) {
      if (this.firstPending !== null) {
        this.batchMs = this.ip.timers.now();
        this.receiveDone();
      }
      const nowMs = this.ip.timers.now();
      for (let tcb = this.firstOutput; tcb !== null; tcb = this.firstOutput) {
        this.firstOutput = tcb.nextOutput;
        if (tcb.nextOutput === null) this.lastOutput = null;
        else tcb.nextOutput = null;
        tcb.outputScheduled = false;
        if (!output(tcb, nowMs)) this.blocked.add(tcb);
      }
      if (this.sendMemory.usedBytes > this.reclaimer.sendAlarmBytes) this.reclaimer.search();
    }
  }

  /** Has `Pending` bits delivered at the end of the batch, or in the next poll. */
  notify(tcb: Connection, pending: Pending): void {
    if (tcb.pending === 0) {
      if (this.lastPending === null) this.firstPending = tcb;
      else this.lastPending.nextPending = tcb;
      this.lastPending = tcb;
    }
    tcb.pending |= pending;
  }

  /** Has the connection send what it can in the next poll. */
  scheduleOutput(tcb: Connection): void {
    if (tcb.outputScheduled) return;
    tcb.outputScheduled = true;
    const last = this.lastOutput;
    this.lastOutput = tcb;
    if (last !== null) last.nextOutput = tcb;
    else {
      this.firstOutput = tcb;
      this.ip.wake();
    }
  }

  /** The connection is closed. */
  forget(tcb: Connection): void {
    this.connections.remove(tcb);
    this.blocked.delete(tcb);
    this.ip.wake();
  }

  /** The way to answer `packet`. */
  pathBack(packet: InboundPacket): Path | undefined {
    const path = this.ip.path(Protocol.Tcp, packet.source, packet.destination, packet.interfaceIndex);
    if (path === undefined) this.ip.counters.drop("tcp.noRouteBack");
    return path;
  }

  private pathTo(remote: IpAddress, { localAddress }: ConnectOptions, doing: string): Path {
    // MUST-46.
    if (isUnspecified(remote) || this.ip.isGroupAddress(remote)) {
      throw new NetError("EINVAL", `${doing}: not the address of one host`);
    }
    const given = localAddress === undefined ? ANY_IPV6 : toAddress(localAddress);
    const local = isUnspecified(given) ? undefined : given;
    if (local !== undefined && (typeof local !== typeof remote || !this.ip.canBind(local))) {
      throw new NetError("EADDRNOTAVAIL", `${doing} from ${formatAddress(local)}`);
    }
    const path = this.ip.path(Protocol.Tcp, remote, local);
    if (path === undefined) throw new NetError("ENETUNREACH", doing);
    return path;
  }

  private receiveWithoutConnection(packet: InboundPacket, segment: TcpSegment): void {
    const port = segment.ports & 0xffff;
    if (port === 0 || segment.ports >>> 16 === 0) {
      this.ip.counters.drop("tcp.portZero");
      return;
    }
    const listener = this.ports.findListener(packet.destination, port);
    const record = this.timeWait.find(packet.destination, packet.source, segment.ports);
    if (record !== null && !(listener !== undefined && this.timeWait.mayReopen(record, segment))) {
      this.timeWait.receive(record, packet, segment);
    } else if (listener !== undefined) listener.receive(packet, segment, record);
    else {
      this.ip.counters.drop("tcp.closedPort");
      refuseSegment(this, packet, segment);
    }
  }
}
