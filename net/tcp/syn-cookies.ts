/**
 * SYN cookies (RFC 4987 §3.6): when a backlog is full, all that a SYN said goes into our initial sequence number.
 *
 *     31                       8   7    6       3  2   0
 *     | signature               | SACK | scale    | MSS |
 *
 * The signature covers the flow, the peer's sequence number, the low eight bits and the time. Timestamps need no bit,
 * since the ACK has the option if they were agreed on.
 */

import type { InboundPacket, Path } from "../transport.ts";
import { TcpOption, type TcpSegment } from "../wire/tcp.ts";
import { announcedMss, type PeerSyn, synSegment } from "./handshake.ts";
import type { Tcp } from "./index.ts";
import { Mss } from "./path-mtu.ts";
import { Window } from "./receive-window.ts";
import { wrap } from "./sequence.ts";
import { timestampAt } from "./timestamps.ts";
import { sendControl } from "./transmit.ts";

const enum Field {
  MssMask = 7,
  ScaleShift = 3,
  /** Also the field's mask. */
  NoScale = 15,
  Sack = 0x80,
  All = 0xff,
}

const MSS_CHOICES = [Mss.Least, Mss.DefaultIpv4, Mss.DefaultIpv6, 1360, 1400, 1440, 1460, 8940];

/** A cookie is good in the period in which it was made, and in the next. */
const PERIOD_MS = 64_000;
export const COOKIE_LIFETIME_MS = 2 * PERIOD_MS;

function sign(tcp: Tcp, packet: InboundPacket, ports: number, irs: number, fields: number, atMs: number): number {
  const signature = tcp.secrets.cookie(packet.destination, packet.source, ports, [
    irs,
    fields,
    Math.floor(atMs / PERIOD_MS),
  ]);
  return (signature & ~Field.All) | fields;
}

/** Answers a SYN, and keeps nothing. */
export function sendCookie(tcp: Tcp, path: Path, packet: InboundPacket, syn: TcpSegment): void {
  const { options, ports } = syn;
  const mss = Math.max(announcedMss(syn, path), Mss.Least);
  const scale = options & TcpOption.WindowScale ? Math.min(syn.windowScale, Window.MaxScale) : Field.NoScale;
  const fields =
    MSS_CHOICES.findLastIndex((choice) => choice <= mss) |
    (scale << Field.ScaleShift) |
    (options & TcpOption.SackPermitted ? Field.Sack : 0);
  const tsOffset = options & TcpOption.Timestamps ? tcp.secrets.timestampOffset(path.local, path.remote, ports) : 0;
  const segment = synSegment(tcp, path, {
    ports,
    sequence: sign(tcp, packet, ports, syn.sequence, fields, packet.nowMs),
    acknowledgment: syn.sequence + 1,
    options,
    tsVal: timestampAt(tsOffset, packet.nowMs),
    tsEcr: syn.tsVal,
  });
  sendControl(tcp, path, segment);
  tcp.ip.counters.count("tcp.cookiesSent");
}

/** The SYN that `ack` completes the handshake of, or null if it carries no cookie of ours. */
export function openCookie(tcp: Tcp, packet: InboundPacket, ack: TcpSegment): PeerSyn | null {
  const cookie = wrap(ack.acknowledgment - 1);
  const sequence = wrap(ack.sequence - 1);
  const fields = cookie & Field.All;
  const madeAt = (atMs: number) => sign(tcp, packet, ack.ports, sequence, fields, atMs) === cookie;
  if (!madeAt(packet.nowMs) && !madeAt(packet.nowMs - PERIOD_MS)) return null;
  const windowScale = (fields >> Field.ScaleShift) & Field.NoScale;
  const options =
    TcpOption.Mss |
    (ack.options & TcpOption.Timestamps) |
    (windowScale === Field.NoScale ? 0 : TcpOption.WindowScale) |
    (fields & Field.Sack ? TcpOption.SackPermitted : 0);
  return { sequence, options, mss: MSS_CHOICES[fields & Field.MssMask], windowScale, tsVal: ack.tsVal, tsEcr: 0 };
}
