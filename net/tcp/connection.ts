import type { IpAddress } from "../address.ts";
import type { NetErrorCode } from "../errors.ts";
import { Timer } from "../timers.ts";
import type { Path } from "../transport.ts";
import { swapPorts } from "../wire/tcp.ts";
import { queueFin, reset } from "./closing.ts";
import type { CongestionControl } from "./congestion.ts";
import { NO_HANDLER } from "./delivery.ts";
import type { HyStart } from "./hystart.ts";
import type { Tcp } from "./index.ts";
import type { Request } from "./listener.ts";
import type { Block } from "./memory.ts";
import type { Rack } from "./rack.ts";
import type { Range, Reassembly } from "./reassembly.ts";
import { initialReceiveWindow } from "./receive-window.ts";
import type { Recovery } from "./recovery.ts";
import { Rto } from "./rtt.ts";
import { Scoreboard } from "./scoreboard.ts";
import { SendQueue } from "./send-queue.ts";
import { type Settings, withOptions } from "./settings.ts";
import type { SocketOptions, StreamHandler, TcpInfo, TcpSocket } from "./socket.ts";
import { Pending, STATE_NAMES, State } from "./state.ts";
import type { Flow } from "./table.ts";
import { rearm, startWaiting, timerExpired } from "./timeouts.ts";

/** How much unsent data a writer may queue: about a congestion window, so that the next round is ready in time. */
const enum Unsent {
  LeastBytes = 16_384,
  MostBytes = 262_144,
  UnderPressureBytes = 4096,
}

/**
 * The transmission control block (RFC 9293 §3.3.1), and the user's calls on it (§3.9.1). The mechanisms are functions
 * over it, one to a file. Its sequence variables are positions (see sequence.ts); a deadline that is off is Infinity.
 */
export class Connection implements TcpSocket, Flow<Connection> {
  state = State.Closed;
  readonly localAddress: IpAddress;
  readonly remoteAddress: IpAddress;
  /** The ports as a segment of ours has them. */
  readonly sendPorts: number;
  nextInBucket: Connection | null = null;
  /** Whether header prediction may take the next segment. */
  predictable = false;

  // The handshake.
  /** Of a passive open, until the listener's user has the socket. */
  request: Request | null = null;
  synDue = false;
  /** The `TcpOption` bits that our SYN offers. */
  synOptions = 0;
  sackPermitted = false;
  timestamps = false;
  sndScale = 0;
  rcvScale = 0;

  // Sending.
  readonly sendQueue: SendQueue;
  readonly scoreboard = new Scoreboard();
  sndUna = 0;
  /** What SND.UNA becomes at the end of the batch. */
  predictedAck = 0;
  /** It never moves back: the scoreboard says what to send again. */
  sndNxt = 0;
  sndWnd = 0;
  /** Where the peer's window ends. */
  sndEdge = 0;
  sndWl1 = 0;
  maxSndWnd = 0;
  shortSegmentEnd = 0;
  /** When new data, or the SYN, last left. */
  sentMs = 0;

  // The size of a segment.
  /** The most data in one, beside the options that every segment has. */
  mss = 0;
  peerMss = 0;
  /** The path's `maxPacketBytes` when `mss` was worked out. */
  pathPacketBytes = 0;
  blackHoleMss = Infinity;
  blackHoleUntilMs = Infinity;

  // Congestion and loss.
  cwnd = 0;
  ssthresh = Infinity;
  /** ACKs up to here are for data that the congestion window held back. Only those open it (RFC 7661 §4.4). */
  cwndLimitedUntil = 0;
  congestion: CongestionControl | null = null;
  hyStart: HyStart | null = null;
  recovery: Recovery | null = null;
  rack: Rack | null = null;
  dupAcks = 0;
  /** SND.NXT at the last fast retransmit or time-out (RFC 6582 §3.2). */
  recover = 0;
  /** A time-out that proved needless, until new data has been timed. */
  undoneTimeout: Recovery | null = null;
  /** SND.NXT when the outstanding loss probe left; 0 if there is none. */
  tlpEnd = 0;
  tlpIsRetransmission = false;
  /** Whether the round trip has been timed since the last loss probe. */
  timedSinceProbe = false;

  // The round trip.
  srttMs = 0;
  rttVarMs = 0;
  minRttMs = Infinity;
  minRttAtMs = 0;
  rtoMs: number = Rto.InitialMs;
  rttRoundEnd = 0;
  tsOffset = 0;
  tsRecent = 0;
  tsRecentMs = 0;
  /** The last TSecr; 0 if there was none. */
  tsEcho = 0;

  // Receiving.
  irs = 0;
  rcvNxt = 0;
  /** The furthest that our window has ever ended. */
  rcvEdge = 0;
  /** RCV.BUFF: how much may be unread. Memory is taken only for what is. */
  rcvBuff: number;
  received: Block | null = null;
  reassembly: Reassembly | null = null;
  /** Data that came twice, to be reported in the next ACK. */
  duplicate: Range | null = null;
  finPosition = Infinity;
  lastAckSent = 0;
  ackDue = false;
  /** Whether data from the peer is usually answered soon enough to carry its ACK. */
  answersPromptly = true;
  /** How much the reader last took at once. */
  batchBytes = 0;
  tuneBytes = 0;
  tuneSinceMs = 0;
  unreadSinceMs = 0;

  // Time.
  timer: Timer<Connection> | null;
  timerAtMs = Infinity;
  retransmitAtMs = Infinity;
  lossProbeAtMs = Infinity;
  reorderAtMs = Infinity;
  persistAtMs = Infinity;
  persistIntervalMs = 0;
  ackAtMs = Infinity;
  confirmAtMs = 0;
  challengeDueMs = 0;
  keepAliveSentMs = -Infinity;
  /** When the last acceptable segment came, from the end of the handshake on. */
  heardMs = -Infinity;
  /** Since when something has waited to be acknowledged, with no progress. */
  waitingSinceMs = Infinity;
  /** Time-outs or probes in a row that had no answer. */
  retries = 0;
  softError: NetErrorCode | null = null;

  // The user.
  handler: StreamHandler = NO_HANDLER;
  /** `Pending` bits. While there are any, the connection is in the queue for delivery. */
  pending = 0;
  nextPending: Connection | null = null;
  outputScheduled = false;
  nextOutput: Connection | null = null;
  paused = false;
  /** Inside `onData`. */
  reading = false;
  writerWaiting = false;
  writeClosed = false;
  readClosed = false;
  aborted = false;
  endReported = false;
  closeReported = false;
  failure: NetErrorCode | null = null;

  constructor(
    readonly tcp: Tcp,
    public path: Path,
    readonly ports: number,
    readonly iss: number,
    public settings: Settings,
  ) {
    this.localAddress = path.local;
    this.remoteAddress = path.remote;
    this.sendPorts = swapPorts(ports);
    this.sendQueue = new SendQueue(tcp.sendMemory, tcp.ip.primitives);
    this.rcvBuff = initialReceiveWindow(tcp.limits);
    this.timer = new Timer<Connection>(tcp.ip.timers, timerExpired, this);
  }

  get localPort(): number {
    return this.ports & 0xffff;
  }

  get remotePort(): number {
    return this.ports >>> 16;
  }

  get queuedBytes(): number {
    return Math.max(0, this.sendQueue.end - Math.max(this.sndUna, 1));
  }

  write(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
    if (start < 0 || end > bytes.length) throw new RangeError(`[${start}, ${end}) is outside ${bytes.length} bytes`);
    if (this.writeClosed) return false;
    this.sendQueue.append(bytes, start, end);
    return this.wrote();
  }

  writeShared(bytes: Uint8Array): boolean {
    if (this.writeClosed) return false;
    this.sendQueue.appendShared(bytes);
    return this.wrote();
  }

  writeText(text: string, latin1 = false): boolean {
    if (this.writeClosed) return false;
    this.sendQueue.appendText(text, latin1);
    return this.wrote();
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    if (this.reading) return;
    if (this.received !== null || (this.rcvNxt > this.finPosition && !this.endReported)) this.deliverSoon();
  }

  end(): void {
    queueFin(this);
  }

  close(): void {
    if (this.readClosed) return;
    this.readClosed = true;
    this.predictable = false;
    queueFin(this);
    if (this.state === State.FinWait2) startWaiting(this, this.tcp.ip.timers.now());
    else rearm(this);
    if (this.received !== null || this.state === State.Closed) this.deliverSoon();
  }

  abort(): void {
    this.aborted = this.readClosed = true;
    reset(this, null);
    this.deliverSoon();
  }

  configure(options: SocketOptions): void {
    const { congestionControl } = this.settings;
    this.settings = withOptions(this.settings, options);
    if (this.settings.congestionControl !== congestionControl) this.congestion = null;
    this.path = this.path.marked(this.settings.hopLimit, this.settings.dscp);
    rearm(this);
    this.tcp.scheduleOutput(this);
  }

  info(): TcpInfo {
    return {
      state: STATE_NAMES[this.state],
      mssBytes: this.mss,
      smoothedRttMs: this.srttMs,
      retransmissionTimeoutMs: this.rtoMs,
      congestionWindowBytes: this.cwnd,
      slowStartThresholdBytes: this.ssthresh,
      sendWindowBytes: this.sndWnd,
      receiveWindowBytes: Math.max(0, this.rcvEdge - this.rcvNxt),
      softError: this.softError,
    };
  }

  /** Makes sure that the timer fires no later than `atMs`, and returns that. */
  wakeAt(atMs: number): number {
    if (atMs < this.timerAtMs) {
      this.timerAtMs = atMs;
      this.timer?.startAt(atMs);
    }
    return atMs;
  }

  /** Whether a writer could go on even if `factor` times as much were unsent. */
  hasRoom(factor: number): boolean {
    const end = this.sendQueue.end;
    if (factor * (end - this.sndUna) < Unsent.UnderPressureBytes) return true;
    const { sendMemory, limits } = this.tcp;
    const underPressure = sendMemory.usedBytes > sendMemory.pressureBytes;
    const unsentBytes = underPressure
      ? Unsent.UnderPressureBytes
      : Math.max(Unsent.LeastBytes, Math.min(this.cwnd, Unsent.MostBytes));
    const queuedBytes = Math.min(limits.sendBufferBytes, underPressure ? Unsent.MostBytes : Infinity);
    // Less than a segment may be waiting for more to join it.
    const hasLittleUnsent = factor * (end - this.sndNxt) < unsentBytes || end - this.sndNxt < this.mss;
    return hasLittleUnsent && end - this.sndUna < queuedBytes;
  }

  private wrote(): boolean {
    if (!this.outputScheduled) this.tcp.scheduleOutput(this);
    if (this.hasRoom(1)) return true;
    this.writerWaiting = true;
    return false;
  }

  private deliverSoon(): void {
    this.tcp.notify(this, Pending.Readable);
    this.tcp.ip.wake();
  }
}
