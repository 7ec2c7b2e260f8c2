import type { IpAddress } from "../address.ts";
import type { Timer } from "../timers.ts";
import type { InboundPacket } from "../transport.ts";
import { TcpFlag, TcpOption, type TcpSegment } from "../wire/tcp.ts";
import type { Connection } from "./connection.ts";
import type { Tcp } from "./index.ts";
import { precedes, wrap } from "./sequence.ts";
import { type Flow, FlowTable } from "./table.ts";
import { timestampAt, timestampsAlone } from "./timestamps.ts";
import { sendControl } from "./transmit.ts";

const enum Time {
  /** Twice a maximum segment lifetime of 30 seconds, as in Linux and the BSDs. */
  WaitMs = 60_000,
  /** Records expire in batches, so that a busy server does not wake for each. */
  SweepMs = 1000,
  /** The least time between ACKs of anything but the FIN, which ends ACK wars. */
  AckIntervalMs = 500,
}

/** All that is left of a connection. Its numbers are sequence numbers, not positions. */
export interface TimeWaitRecord extends Flow<TimeWaitRecord> {
  readonly sndNxt: number;
  readonly rcvNxt: number;
  /** Null without timestamps. */
  tsRecent: number | null;
  readonly tsOffset: number;
  expiresMs: number;
  ackedMs: number;
  older: TimeWaitRecord | null;
  newer: TimeWaitRecord | null;
}

/** The connections in TIME-WAIT (RFC 9293 §3.6.1), in order of age. When there are too many, the oldest goes early. */
export class TimeWait {
  private readonly table: FlowTable<TimeWaitRecord>;
  private readonly timer: Timer;
  private oldest: TimeWaitRecord | null = null;
  private newest: TimeWaitRecord | null = null;

  constructor(private readonly tcp: Tcp) {
    this.table = new FlowTable(() => tcp.ip.randomUint32());
    this.timer = tcp.ip.timers.create(() => this.expire());
  }

  get size(): number {
    return this.table.size;
  }

  find(local: IpAddress, remote: IpAddress, ports: number): TimeWaitRecord | null {
    return this.oldest === null ? null : this.table.find(local, remote, ports);
  }

  add(tcb: Connection, nowMs: number): void {
    if (this.oldest !== null && this.table.size >= this.tcp.limits.timeWaitConnections) {
      this.tcp.ip.counters.count("tcp.timeWaitOverflows");
      this.remove(this.oldest);
    }
    const record: TimeWaitRecord = {
      localAddress: tcb.localAddress,
      remoteAddress: tcb.remoteAddress,
      ports: tcb.ports,
      nextInBucket: null,
      sndNxt: wrap(tcb.iss + tcb.sndNxt),
      rcvNxt: wrap(tcb.irs + tcb.rcvNxt),
      tsRecent: tcb.timestamps ? tcb.tsRecent : null,
      tsOffset: tcb.tsOffset,
      expiresMs: 0,
      ackedMs: -Infinity,
      older: null,
      newer: null,
    };
    this.insert(record, nowMs);
  }

  remove(record: TimeWaitRecord): void {
    const { older, newer } = record;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    if (newer === null) this.newest = older;
    else newer.older = older;
    record.older = record.newer = null;
    this.table.remove(record);
  }

  /** RFC 6191 §2: whether `segment` is a SYN that cannot be an old duplicate, and so may start a new connection. */
  mayReopen(record: TimeWaitRecord, segment: TcpSegment): boolean {
    if ((segment.flags & ~TcpFlag.Psh) !== TcpFlag.Syn) return false;
    if (segment.options & TcpOption.Timestamps && record.tsRecent !== segment.tsVal) {
      return record.tsRecent === null || precedes(record.tsRecent, segment.tsVal);
    }
    return !precedes(segment.sequence, record.rcvNxt);
  }

  receive(record: TimeWaitRecord, packet: InboundPacket, segment: TcpSegment): void {
    const { flags, dataBytes } = segment;
    const { nowMs } = packet;
    const { tsRecent } = record;
    const hasTimestamp = tsRecent !== null && (segment.options & TcpOption.Timestamps) !== 0;
    const repeatsFin =
      (flags & (TcpFlag.Fin | TcpFlag.Rst)) === TcpFlag.Fin && wrap(segment.sequence + dataBytes + 1) === record.rcvNxt;
    // PAWS holds here too (RFC 7323 §5.3).
    if (repeatsFin && !(hasTimestamp && precedes(segment.tsVal, tsRecent))) {
      // Our last ACK was lost. The wait starts again (RFC 9293 §3.10.7.4, eighth step).
      if (hasTimestamp) record.tsRecent = segment.tsVal;
      this.remove(record);
      this.insert(record, nowMs);
    } else {
      this.tcp.ip.counters.drop("tcp.inTimeWait");
      // A reset must not cut the wait short (RFC 1337), and an ACK in order needs no answer.
      const inOrder = flags === TcpFlag.Ack && dataBytes === 0 && segment.sequence === record.rcvNxt;
      if (flags & TcpFlag.Rst || inOrder || nowMs - record.ackedMs < Time.AckIntervalMs) return;
      record.ackedMs = nowMs;
    }
    const path = this.tcp.pathBack(packet);
    if (path === undefined) return;
    const tsVal = timestampAt(record.tsOffset, nowMs);
    const tsEcr = record.tsRecent;
    sendControl(this.tcp, path, {
      ports: record.ports,
      sequence: record.sndNxt,
      acknowledgment: record.rcvNxt,
      flags: TcpFlag.Ack,
      window: 0,
      options: tsEcr === null ? null : timestampsAlone(tsVal, tsEcr),
    });
  }

  private insert(record: TimeWaitRecord, nowMs: number): void {
    record.expiresMs = nowMs + Time.WaitMs;
    record.older = this.newest;
    if (this.newest === null) {
      this.oldest = record;
      this.timer.startAt(record.expiresMs);
    } else this.newest.newer = record;
    this.newest = record;
    this.table.add(record);
  }

  private expire(): void {
    const nowMs = this.tcp.ip.timers.now();
    while (this.oldest !== null && this.oldest.expiresMs <= nowMs) this.remove(this.oldest);
    if (this.oldest !== null) this.timer.startAt(Math.max(this.oldest.expiresMs, nowMs + Time.SweepMs));
  }
}
