/** Opening a connection (RFC 9293 §3.5), and agreeing on its options. */

import type { Path } from "../transport.ts";
import { type SegmentOptions, TcpFlag, TcpOption, type TcpSegment, TcpSize } from "../wire/tcp.ts";
import { updateWindow } from "./acknowledgment.ts";
import { terminate } from "./closing.ts";
import { initialWindow } from "./congestion.ts";
import type { Connection } from "./connection.ts";
import { acknowledgeSoon } from "./delayed-ack.ts";
import type { Tcp } from "./index.ts";
import { Mss, updateMss } from "./path-mtu.ts";
import { initialReceiveWindow, receiveScale, Window } from "./receive-window.ts";
import { Rto, sampleRtt } from "./rtt.ts";
import { toPosition } from "./sequence.ts";
import { Pending, State } from "./state.ts";
import { rearm, startWaiting } from "./timeouts.ts";
import { echoedRttMs, failsPaws, noteTimestamp, timestampAt } from "./timestamps.ts";
import { answerWithReset, type ControlSegment, sendControl } from "./transmit.ts";

/** The options that are used only if both SYNs have them. */
const NEGOTIATED = TcpOption.WindowScale | TcpOption.SackPermitted | TcpOption.Timestamps;

/** What a SYN says of its sender. */
export interface PeerSyn extends SegmentOptions {
  readonly sequence: number;
}

/** What differs from one of our SYNs to the next. */
export interface OwnSyn {
  readonly ports: number;
  readonly sequence: number;
  /** Absent unless it answers a SYN. */
  readonly acknowledgment: number | undefined;
  /** The `TcpOption` bits to offer. */
  readonly options: number;
  readonly tsVal: number;
  readonly tsEcr: number;
}

/** The MSS that a SYN announces, or implies. */
export function announcedMss(syn: SegmentOptions, path: Path): number {
  if (syn.options & TcpOption.Mss && syn.mss > 0) return syn.mss;
  return typeof path.remote === "number" ? Mss.DefaultIpv4 : Mss.DefaultIpv6;
}

/** Takes in the peer's SYN. Data on it is not acknowledged, so the peer sends that again. */
export function adoptSyn(tcb: Connection, syn: PeerSyn, nowMs: number): void {
  tcb.irs = syn.sequence;
  tcb.rcvNxt = tcb.lastAckSent = 1;
  tcb.rcvEdge = 1 + tcb.rcvBuff;
  tcb.peerMss = announcedMss(syn, tcb.path);
  tcb.synOptions = syn.options;
  tcb.sackPermitted = (syn.options & TcpOption.SackPermitted) !== 0;
  tcb.timestamps = (syn.options & TcpOption.Timestamps) !== 0;
  if (tcb.timestamps) {
    tcb.tsRecent = syn.tsVal;
    tcb.tsRecentMs = nowMs;
  }
  if (syn.options & TcpOption.WindowScale) {
    tcb.sndScale = Math.min(syn.windowScale, Window.MaxScale);
    tcb.rcvScale = receiveScale(tcb.tcp.limits);
  }
  updateMss(tcb, nowMs);
}

export function synSegment(tcp: Tcp, path: Path, syn: OwnSyn): ControlSegment {
  return {
    ports: syn.ports,
    sequence: syn.sequence,
    acknowledgment: syn.acknowledgment ?? 0,
    flags: syn.acknowledgment === undefined ? TcpFlag.Syn : TcpFlag.Syn | TcpFlag.Ack,
    // Never scaled (RFC 7323 §2.2).
    window: initialReceiveWindow(tcp.limits),
    options: {
      options: TcpOption.Mss | (syn.options & NEGOTIATED),
      mss: Math.min(path.maxLinkPacketBytes - TcpSize.Header, 0xffff),
      windowScale: receiveScale(tcp.limits),
      tsVal: syn.tsVal,
      tsEcr: syn.tsEcr,
    },
  };
}

/** Enters SYN-SENT or SYN-RECEIVED. The next poll sends the SYN. */
export function startHandshake(tcb: Connection, state: State): void {
  tcb.state = state;
  if (state === State.SynSent) tcb.synOptions = NEGOTIATED;
  if (tcb.synOptions & TcpOption.Timestamps) {
    tcb.tsOffset = tcb.tcp.secrets.timestampOffset(tcb.localAddress, tcb.remoteAddress, tcb.ports);
  }
  tcb.synDue = true;
  tcb.tcp.scheduleOutput(tcb);
}

/** Sends our SYN or SYN-ACK. False if the device is full. */
export function sendSyn(tcb: Connection, nowMs: number): boolean {
  const isFirst = tcb.sndNxt === 0;
  if (isFirst) {
    tcb.sndNxt = 1;
    tcb.retransmitAtMs = tcb.wakeAt(nowMs + tcb.rtoMs);
    startWaiting(tcb, nowMs);
  }
  // Karn's rule: the answer to a SYN that went twice times nothing.
  tcb.sentMs = isFirst ? nowMs : -1;
  const segment = synSegment(tcb.tcp, tcb.path, {
    ports: tcb.ports,
    sequence: tcb.iss,
    acknowledgment: tcb.state === State.SynSent ? undefined : tcb.irs + 1,
    options: tcb.synOptions,
    tsVal: timestampAt(tcb.tsOffset, nowMs),
    tsEcr: tcb.tsRecent,
  });
  tcb.synDue = !sendControl(tcb.tcp, tcb.path, segment);
  return !tcb.synDue;
}

/** Deals with what is special before ESTABLISHED. True if the segment should go through the usual steps as well. */
export function receiveBeforeSynchronized(tcb: Connection, segment: TcpSegment, nowMs: number): boolean {
  if (tcb.state === State.SynSent) {
    receiveInSynSent(tcb, segment, nowMs);
    return false;
  }
  const { flags } = segment;
  const repeatsSyn = (flags & (TcpFlag.Syn | TcpFlag.Rst)) === TcpFlag.Syn && segment.sequence === tcb.irs;
  if (tcb.state === State.Held || tcb.sndNxt === 0) {
    // The peer has heard nothing from us, so only a reset can mean anything.
    if (flags & TcpFlag.Rst && toPosition(segment.sequence, tcb.irs, 1) === 1) terminate(tcb, "ECONNRESET");
    else if (!repeatsSyn) tcb.tcp.ip.counters.drop("tcp.notAnswered");
    return false;
  }
  if (!repeatsSyn) return true;
  if (tcb.timestamps && segment.options & TcpOption.Timestamps && !failsPaws(tcb, segment.tsVal, nowMs)) {
    noteTimestamp(tcb, 0, segment.tsVal, nowMs);
  }
  if (flags & TcpFlag.Ack) {
    // Simultaneous open (figure 7).
    if (completeHandshake(tcb, segment, 0, toPosition(segment.acknowledgment, tcb.iss, 0), nowMs)) acknowledgeSoon(tcb);
  } else {
    tcb.synDue = true;
    tcb.tcp.scheduleOutput(tcb);
  }
  return false;
}

/** §3.10.7.3. */
function receiveInSynSent(tcb: Connection, segment: TcpSegment, nowMs: number): void {
  const { flags } = segment;
  const { counters } = tcb.tcp.ip;
  const hasAck = (flags & TcpFlag.Ack) !== 0;
  if (hasAck && (tcb.sndNxt === 0 || toPosition(segment.acknowledgment, tcb.iss, 0) !== 1)) {
    counters.drop("tcp.badAck");
    if (!(flags & TcpFlag.Rst)) answerWithReset(tcb.tcp, tcb.path, segment);
  } else if (flags & TcpFlag.Rst) {
    if (hasAck) terminate(tcb, "ECONNREFUSED");
    else counters.drop("tcp.noAckFlag");
  } else if (flags & TcpFlag.Syn) {
    adoptSyn(tcb, segment, nowMs);
    if (hasAck) {
      establish(tcb, segment, 0, nowMs);
      acknowledgeSoon(tcb);
    } else startHandshake(tcb, State.SynReceived);
  } else counters.drop("tcp.noSynFlag");
}

/** An ACK in SYN-RECEIVED (§3.10.7.4, fifth step). True if the connection is now established. */
export function completeHandshake(
  tcb: Connection,
  segment: TcpSegment,
  seq: number,
  ack: number,
  nowMs: number,
): boolean {
  if (ack !== 1) {
    tcb.tcp.ip.counters.drop("tcp.badAck");
    answerWithReset(tcb.tcp, tcb.path, segment);
    return false;
  }
  if (tcb.request?.listener.paused) {
    tcb.tcp.ip.counters.drop("tcp.listenerPaused");
    return false;
  }
  establish(tcb, segment, seq, nowMs);
  return true;
}

function establish(tcb: Connection, segment: TcpSegment, seq: number, nowMs: number): void {
  tcb.state = tcb.writeClosed ? State.FinWait1 : State.Established;
  tcb.sndUna = tcb.predictedAck = 1;
  updateWindow(tcb, seq, 1, segment.flags & TcpFlag.Syn ? segment.window : segment.window << tcb.sndScale);

  tcb.tsEcho = tcb.timestamps && segment.options & TcpOption.Timestamps ? segment.tsEcr : 0;
  const rttMs = tcb.sentMs >= 0 ? nowMs - tcb.sentMs : echoedRttMs(tcb, nowMs);
  if (rttMs >= 0) sampleRtt(tcb, rttMs, nowMs);
  else {
    tcb.rtoMs = Rto.InitialMs;
    // A guess, for what is scaled by the round trip.
    tcb.srttMs = Rto.InitialMs / 2;
  }
  if (tcb.retries > 0 && tcb.rtoMs < Rto.FallbackMs) tcb.rtoMs = Rto.FallbackMs;
  // RFC 6928 §2: one lost SYN may be chance, but more are congestion.
  tcb.cwnd = tcb.retries > 1 ? tcb.mss : initialWindow(tcb.mss);
  tcb.retries = 0;
  tcb.softError = null;
  tcb.synDue = false;
  tcb.retransmitAtMs = tcb.waitingSinceMs = Infinity;
  tcb.heardMs = tcb.tuneSinceMs = nowMs;
  if (tcb.settings.keepAliveMs > 0) rearm(tcb);

  if (tcb.request !== null) {
    tcb.request.listener.handshakes.delete(tcb);
    // §3.6.1: until now the SYN might have been an old duplicate, and TIME-WAIT would have gone on.
    const forerunner = tcb.tcp.timeWait.find(tcb.localAddress, tcb.remoteAddress, tcb.ports);
    if (forerunner !== null) tcb.tcp.timeWait.remove(forerunner);
  }
  tcb.tcp.notify(tcb, tcb.request === null ? Pending.Connected : Pending.Accepted);
}
