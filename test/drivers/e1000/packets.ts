// IP packets for the offload tests, built and checked without the stack.

import { TransmitFlag } from "../../../net/device.ts";
import { MAC, PEER } from "./rig.ts";

function sum(bytes, initial = 0) {
  let total = initial;
  for (let at = 0; at < bytes.length; at++) total += at & 1 ? bytes[at] : bytes[at] << 8;
  while (total > 0xffff) total = (total & 0xffff) + (total >>> 16);
  return total;
}

/** `state` is "finished", or "partial" or "prototype" as the checksum and segmentation offloads want it. */
export function packet({ payload, udp = false, ipv6 = false, state = "finished", inbound = false, id = 1, seq = 1 }) {
  const transportStart = ipv6 ? 54 : 34;
  const payloadStart = transportStart + (udp ? 8 : 20);
  const bytes = Buffer.alloc(payloadStart + payload.length);
  const protocol = udp ? 17 : 6;
  const length = bytes.length - transportStart;
  bytes.set(inbound ? [...MAC, ...PEER] : [...PEER, ...MAC]);
  if (ipv6) {
    bytes.set([0x86, 0xdd, 0x60, 0, 0, 0, length >> 8, length, protocol, 64, 0xfd], 12);
    bytes.set([1, 0xfd], 37);
    bytes[53] = 2;
  } else {
    bytes.set([8, 0, 0x45, 0, (length + 20) >> 8, length + 20, 0, id, 0, 0, 64, protocol], 12);
    bytes.set([192, 0, 2, 1, 192, 0, 2, 2], 26);
    if (state === "finished") bytes.writeUInt16BE(0xffff - sum(bytes.subarray(14, 34)), 24);
  }
  bytes.set([0x12, 0x34, 0, 80], transportStart);
  if (udp) {
    bytes.writeUInt16BE(length, transportStart + 4);
  } else {
    bytes.writeUInt32BE(seq, transportStart + 4);
    bytes.set([0x50, 0x10, 0xff, 0xff], transportStart + 12);
  }
  bytes.set(payload, payloadStart);

  const pseudo = sum(bytes.subarray(ipv6 ? 22 : 26, transportStart), protocol + (state === "prototype" ? 0 : length));
  const checksum = state === "finished" ? 0xffff - sum(bytes.subarray(transportStart), pseudo) : pseudo;
  bytes.writeUInt16BE(checksum, transportStart + (udp ? 6 : 16));

  const flags =
    (udp ? TransmitFlag.UdpChecksum : TransmitFlag.TcpChecksum) |
    (ipv6 ? TransmitFlag.Ipv6 : TransmitFlag.Ipv4Checksum) |
    (state === "prototype" ? TransmitFlag.Segment : 0);
  return { bytes, options: { flags, ipStart: 14, transportStart, payloadStart, mss: 0, vlanTag: 0, payload: null } };
}

export const data = (size) => new Uint8Array(size).map((_, at) => at * 31 + (at >> 8));
export const padded = (bytes) => Buffer.concat([bytes], Math.max(bytes.length, 60));
export const tagged = (bytes, tag) =>
  Buffer.concat([bytes.subarray(0, 12), Uint8Array.of(0x81, 0, tag >> 8, tag), bytes.subarray(12)]);
export const plainOptions = {
  flags: 0,
  ipStart: 0,
  transportStart: 0,
  payloadStart: 0,
  mss: 0,
  vlanTag: 0,
  payload: null,
};
