/**
 * Header prediction for whole frames. In a bulk transfer a frame's headers are those of the frame before, but for a
 * number or two and the checksums. Every layer would decide as it just did, so one comparison stands for all of them:
 * only what differs is checked again, and the segment merges into the last before any layer sees it.
 */

import { ReceiveFlag } from "../device.ts";
import type { Packet } from "../ip/packet.ts";
import type { Primitives } from "../primitives.ts";
import { Protocol } from "../transport.ts";
import { Ipv4, pseudoHeaderSum } from "../wire/ip.ts";
import { TcpAt, TcpFlag, type TcpSegment } from "../wire/tcp.ts";
import type { Connection } from "./connection.ts";
import { storeInOrder } from "./receive-buffer.ts";
import { wrap } from "./sequence.ts";

const MAX_HEADERS_BYTES = 128;

/** It ends with any other frame and with the batch, so nothing else touches the connection meanwhile. */
export class Train {
  /** The size of each of its frames, or -1 while there is no train. */
  frameBytes = -1;
  /** Set by TCP when a train may follow the frame that is being received. */
  leader: Connection | null = null;
  /** The segments that all trains have taken. */
  segments = 0;

  private tcb: Connection | null = null;
  private readonly headers = new Uint8Array(MAX_HEADERS_BYTES);
  /** The bits of `headers` that must not change. */
  private readonly mask = new Uint8Array(MAX_HEADERS_BYTES);
  private deviceFlags = 0;
  private nowMs = 0;
  // Offsets in the frame. `ipAt` is 0 if there is no header checksum to verify.
  private ipAt = 0;
  private tcpAt = 0;
  private dataAt = 0;
  private dataBytes = 0;
  /** 0 if the device has verified TCP's checksum. */
  private pseudoSum = 0;
  /** The sequence number that comes next or, in a train of bare ACKs, the last one acknowledged. */
  private sequence = 0;

  constructor(
    private readonly primitives: Primitives,
    private readonly segment: TcpSegment,
  ) {}

  /** Takes the frame `bytes[start, end)`, in which `leader` has just had `packet`, as the pattern. */
  start(bytes: Uint8Array, start: number, end: number, deviceFlags: number, packet: Packet): void {
    const { mask, segment } = this;
    const { source, destination } = packet;
    this.tcb = this.leader;
    this.leader = null;
    const ipAt = packet.ipStart - start;
    const tcpAt = packet.start - start;
    const dataAt = segment.dataStart - start;
    const isReassembled = packet.bytes !== bytes;
    if (isReassembled || dataAt > MAX_HEADERS_BYTES) return;

    this.primitives.copy(bytes, start, start + dataAt, this.headers, 0);
    mask.fill(0xff);
    const isIpv4 = typeof source === "number";
    if (isIpv4) {
      mask.fill(0, ipAt + Ipv4.IdAt, ipAt + Ipv4.FragmentAt);
      mask.fill(0, ipAt + Ipv4.ChecksumAt, ipAt + Ipv4.SourceAt);
    }
    mask[tcpAt + TcpAt.Flags] = ~TcpFlag.Psh;
    if (segment.dataBytes > 0) {
      mask.fill(0, tcpAt + TcpAt.Sequence, tcpAt + TcpAt.Acknowledgment);
      mask.fill(0, tcpAt + TcpAt.Checksum, tcpAt + TcpAt.Urgent);
      this.sequence = wrap(segment.sequence + segment.dataBytes);
    } else {
      mask.fill(0, tcpAt + TcpAt.Acknowledgment, tcpAt + TcpAt.DataOffset);
      mask.fill(0, tcpAt + TcpAt.Window, tcpAt + TcpAt.Urgent);
      this.sequence = segment.acknowledgment;
    }
    this.frameBytes = end - start;
    this.deviceFlags = deviceFlags;
    this.nowMs = packet.nowMs;
    this.ipAt = isIpv4 && !(deviceFlags & ReceiveFlag.Ipv4ChecksumGood) ? ipAt : 0;
    this.tcpAt = tcpAt;
    this.dataAt = dataAt;
    this.dataBytes = segment.dataBytes;
    this.pseudoSum =
      deviceFlags & ReceiveFlag.TransportChecksumGood
        ? 0
        : pseudoHeaderSum(Protocol.Tcp, source, destination, packet.end - packet.start);
  }

  stop(): void {
    this.frameBytes = -1;
    this.tcb = null;
  }

  /** Takes a frame of `frameBytes`, as `receivePredicted` would. False if it must go the long way. */
  take(bytes: Uint8Array, view: DataView, start: number, deviceFlags: number): boolean {
    const { sameBits, onesComplementSum } = this.primitives;
    const { ipAt, dataBytes, pseudoSum } = this;
    const tcpStart = start + this.tcpAt;
    const dataStart = start + this.dataAt;
    if (
      deviceFlags !== this.deviceFlags ||
      !sameBits(bytes, start, dataStart, this.headers, this.mask) ||
      (ipAt !== 0 && onesComplementSum(bytes, start + ipAt, tcpStart, 0) !== 0xffff) ||
      (pseudoSum !== 0 && onesComplementSum(bytes, tcpStart, dataStart + dataBytes, pseudoSum) !== 0xffff)
    ) {
      return false;
    }

    const tcb = this.tcb as Connection;
    if (dataBytes > 0) {
      const seq = tcb.rcvNxt;
      const sequence = view.getInt32(tcpStart + TcpAt.Sequence);
      if (sequence !== this.sequence || seq + dataBytes > tcb.rcvEdge) return false;
      // Making room can reset a connection, even this one.
      if (!tcb.predictable || !storeInOrder(tcb, bytes, dataStart, dataBytes, this.nowMs)) return false;
      if (seq > tcb.sndWl1) tcb.sndWl1 = seq;
      this.sequence = wrap(sequence + dataBytes);
    } else {
      const acknowledgment = view.getInt32(tcpStart + TcpAt.Acknowledgment);
      const ackedBytes = wrap(acknowledgment - this.sequence);
      const ack = tcb.predictedAck + ackedBytes;
      const window = view.getUint16(tcpStart + TcpAt.Window) << tcb.sndScale;
      if (ackedBytes <= 0 || ack > tcb.sndNxt || window === 0 || window > tcb.maxSndWnd) return false;
      tcb.predictedAck = ack;
      tcb.sndWnd = window;
      tcb.sndEdge = ack + window;
      this.sequence = acknowledgment;
    }
    this.segments++;
    return true;
  }
}
