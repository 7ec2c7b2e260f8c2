/** Sending without the device's help: checksums, segments and fragments (RFC 791 §3.2, RFC 8200 §4.5). */

import type { IpAddress } from "../address.ts";
import type { Interface } from "../link/interface.ts";
import { Protocol } from "../transport.ts";
import { viewOf } from "../wire/bytes.ts";
import { EtherType } from "../wire/ethernet.ts";
import {
  checksumOffset,
  type IpHeader,
  Ipv4,
  Ipv6,
  ipHeaderBytes,
  pseudoHeaderSum,
  writeIpHeader,
} from "../wire/ip.ts";
import { TcpFlag } from "../wire/tcp.ts";
import type { IpPath } from "./path.ts";

/** What `Path.commit` was given: a transport's header and data, without a checksum. */
export interface Datagram {
  readonly path: IpPath;
  readonly bytes: Uint8Array;
  readonly headerBytes: number;
  readonly mss: number;
}

const TCP_SEQUENCE_AT = 4;
const TCP_FLAGS_AT = 13;

export const etherTypeOf = (address: IpAddress): number =>
  typeof address === "number" ? EtherType.Ipv4 : EtherType.Ipv6;

function addChecksum(iface: Interface, { protocol, source, destination }: IpHeader, message: Uint8Array): void {
  const initial = pseudoHeaderSum(protocol, source, destination, message.length);
  const checksum = iface.core.primitives.onesComplementSum(message, 0, message.length, initial) ^ 0xffff;
  // RFC 768: zero would mean that there is none.
  viewOf(message).setUint16(checksumOffset(protocol), checksum === 0 && protocol === Protocol.Udp ? 0xffff : checksum);
}

function sendPacket(iface: Interface, mac: Uint8Array, header: IpHeader, payload: Uint8Array, urgent: boolean): void {
  const ipStart = iface.linkHeaderBytes;
  const payloadStart = ipStart + ipHeaderBytes(header);
  const frame = iface.newFrame(mac, etherTypeOf(header.source), payloadStart - ipStart + payload.length);
  const view = viewOf(frame);
  writeIpHeader(view, ipStart, header, payload.length);
  if (typeof header.source === "number") {
    view.setUint16(
      ipStart + Ipv4.ChecksumAt,
      ~iface.core.primitives.onesComplementSum(frame, ipStart, payloadStart, 0),
    );
  }
  frame.set(payload, payloadStart);
  iface.port.send(frame, iface.offloadedVlanId, urgent);
}

/** For the link's own protocols, which need no route and perhaps have no address. `mac` is for a unicast destination. */
export function sendOnLink(iface: Interface, header: IpHeader, message: Uint8Array, mac?: Uint8Array): void {
  addChecksum(iface, header, message);
  // RFC 6864 §4.1: only what cannot be fragmented may go without an identification of its own.
  const atomic = { ...header, dontFragment: true };
  sendPacket(iface, mac ?? (iface.fixedMac(header.destination) as Uint8Array), atomic, message, true);
}

export function sendDatagram(iface: Interface, mac: Uint8Array, header: IpHeader, datagram: Datagram): void {
  const { path } = datagram;
  const ipv4 = typeof header.source === "number";
  for (const message of datagram.mss === 0 ? [datagram.bytes] : segmentsOf(datagram)) {
    addChecksum(iface, header, message);
    if (message.length <= path.maxPacketBytes) {
      const fragment = ipv4 ? { id: path.nextId(), offsetBytes: 0, more: false } : undefined;
      sendPacket(iface, mac, { ...header, fragment }, message, false);
      continue;
    }
    const id = path.nextId();
    const stepBytes = (path.maxPacketBytes - (ipv4 ? 0 : Ipv6.FragmentHeaderBytes)) & ~7;
    iface.core.counters.count("ip.datagramsFragmented");
    for (let offsetBytes = 0; offsetBytes < message.length; offsetBytes += stepBytes) {
      const end = offsetBytes + stepBytes;
      const fragment = { id, offsetBytes, more: end < message.length };
      sendPacket(iface, mac, { ...header, dontFragment: false, fragment }, message.subarray(offsetBytes, end), false);
    }
  }
}

/** Cuts TCP data as the device would have. */
function segmentsOf({ bytes, headerBytes, mss }: Datagram): Uint8Array[] {
  const sequence = viewOf(bytes).getUint32(TCP_SEQUENCE_AT);
  const segments: Uint8Array[] = [];
  for (let at = headerBytes; at < bytes.length; at += mss) {
    const data = bytes.subarray(at, at + mss);
    const segment = new Uint8Array(headerBytes + data.length);
    segment.set(bytes.subarray(0, headerBytes));
    segment.set(data, headerBytes);
    viewOf(segment).setUint32(TCP_SEQUENCE_AT, sequence + at - headerBytes);
    if (at + mss < bytes.length) segment[TCP_FLAGS_AT] &= ~(TcpFlag.Fin | TcpFlag.Psh);
    segments.push(segment);
  }
  return segments;
}
