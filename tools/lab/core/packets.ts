// IP packets for the offloads: as the stack hands them to a driver, and as they must be on the wire.

import { onesSum, putBigEndian16, viewOf } from "../../../hw-sim/bytes.ts";
import { TransmitFlag } from "../../../net/device.ts";
import type { Bench } from "./bench.ts";
import type { Outgoing } from "./client.ts";
import { frameOf } from "./traffic.ts";

const PROTOCOLS = {
  icmp: { number: 1, headerBytes: 8, checksumAt: 2, flag: 0 },
  tcp: { number: 6, headerBytes: 32, checksumAt: 16, flag: TransmitFlag.TcpChecksum },
  udp: { number: 17, headerBytes: 8, checksumAt: 6, flag: TransmitFlag.UdpChecksum },
} as const;
const IP = 14;
const [ACK, PSH] = [0x10, 0x08];

export type Protocol = keyof typeof PROTOCOLS;

export class Packet {
  readonly transportStart: number;
  readonly payloadStart: number;
  private readonly bytes: Uint8Array;

  constructor(
    bench: Bench,
    private readonly protocol: Protocol,
    payloadBytes: number,
    private readonly ipv6 = false,
  ) {
    const { number, headerBytes } = PROTOCOLS[protocol];
    this.transportStart = IP + (ipv6 ? 40 : 20);
    this.payloadStart = this.transportStart + headerBytes;
    const bytes = frameOf(bench, this.payloadStart + payloadBytes);
    if (ipv6) bytes.set([0x86, 0xdd, 0x60, 0, 0, 0, 0, 0, number, 64], IP - 2);
    else bytes.set([0x08, 0x00, 0x45, 0, 0, 0, bytes[IP + 4], bytes[IP + 5], 0x40, 0, 64, number, 0, 0], IP - 2);
    if (protocol === "tcp") bytes.set([(headerBytes / 4) << 4, ACK | PSH], this.transportStart + 12);
    this.bytes = bytes;
  }

  /** With its checksums left to the card; with `mss`, its segmentation too. */
  offloaded(mss = 0): Outgoing {
    const { transportStart, payloadStart, protocol, ipv6 } = this;
    const frame = this.withLengths(this.bytes.slice());
    if (protocol === "icmp") this.finishTransport(frame);
    else putBigEndian16(frame, this.checksumAt, this.pseudoSum(frame, mss ? 0 : frame.length - transportStart));
    const ip = ipv6 ? TransmitFlag.Ipv6 : TransmitFlag.Ipv4Checksum;
    const flags = ip | PROTOCOLS[protocol].flag | (mss ? TransmitFlag.Segment : 0);
    return { frame, options: { flags, ipStart: IP, transportStart, payloadStart, mss, vlanTag: 0, payload: null } };
  }

  finished(): Uint8Array {
    return this.finish(this.bytes.slice());
  }

  /** §3.5.9 */
  segments(mss: number): Uint8Array[] {
    const { bytes, transportStart, payloadStart } = this;
    return Array.from({ length: Math.ceil((bytes.length - payloadStart) / mss) }, (_, index) => {
      const end = payloadStart + (index + 1) * mss;
      const frame = Uint8Array.of(...bytes.subarray(0, payloadStart), ...bytes.subarray(end - mss, end));
      const view = viewOf(frame);
      view.setUint16(IP + 4, view.getUint16(IP + 4) + index);
      view.setUint32(transportStart + 4, view.getUint32(transportStart + 4) + index * mss);
      if (end < bytes.length) frame[transportStart + 13] = ACK;
      return this.finish(frame);
    });
  }

  private get checksumAt(): number {
    return this.transportStart + PROTOCOLS[this.protocol].checksumAt;
  }

  private withLengths(frame: Uint8Array): Uint8Array {
    const transportBytes = frame.length - this.transportStart;
    if (this.ipv6) putBigEndian16(frame, IP + 4, transportBytes);
    else putBigEndian16(frame, IP + 2, frame.length - IP);
    if (this.protocol === "udp") putBigEndian16(frame, this.transportStart + 4, transportBytes);
    putBigEndian16(frame, this.checksumAt, 0);
    return frame;
  }

  private pseudoSum(frame: Uint8Array, length: number): number {
    return onesSum(frame, IP + (this.ipv6 ? 8 : 12), this.transportStart, PROTOCOLS[this.protocol].number + length);
  }

  private finishTransport(frame: Uint8Array): void {
    const initial = this.protocol === "icmp" ? 0 : this.pseudoSum(frame, frame.length - this.transportStart);
    const checksum = onesSum(frame, this.transportStart, frame.length, initial) ^ 0xffff;
    putBigEndian16(frame, this.checksumAt, checksum === 0 && this.protocol === "udp" ? 0xffff : checksum);
  }

  private finish(frame: Uint8Array): Uint8Array {
    this.finishTransport(this.withLengths(frame));
    if (!this.ipv6) putBigEndian16(frame, IP + 10, onesSum(frame, IP, this.transportStart) ^ 0xffff);
    return frame;
  }
}
