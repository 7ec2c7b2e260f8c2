/** Ethernet II frames (RFC 894), with IEEE 802.1Q tags. */

import { groupOf, type IpAddress } from "../address.ts";

export const enum EtherType {
  Ipv4 = 0x0800,
  Arp = 0x0806,
  Vlan = 0x8100,
  Ipv6 = 0x86dd,
}

export const enum Ethernet {
  SourceAt = 6,
  TypeAt = 12,
  HeaderBytes = 14,
  TagBytes = 4,
  MinFrameBytes = 60,
  VlanIdMask = 0xfff,
}

export const BROADCAST_MAC = new Uint8Array(6).fill(0xff);

export const isUnicastMac = (mac: Uint8Array): boolean =>
  mac.length === 6 && (mac[0] & 1) === 0 && mac.some((byte) => byte !== 0);

/** RFC 1112 §6.4 and RFC 2464 §7. */
export function multicastMac(group: IpAddress): Uint8Array {
  if (typeof group === "number") return Uint8Array.of(0x01, 0x00, 0x5e, (group >> 16) & 0x7f, group >> 8, group);
  const [high, low] = [groupOf(group, 6), groupOf(group, 7)];
  return Uint8Array.of(0x33, 0x33, high >> 8, high, low >> 8, low);
}

/** Writes at the start of `frame`. A `vlanId` of 0 writes no tag. */
export function writeEthernet(frame: Uint8Array, to: Uint8Array, from: Uint8Array, vlanId: number, type: number): void {
  frame.set(to);
  frame.set(from, Ethernet.SourceAt);
  const types = vlanId === 0 ? [type >> 8, type] : [EtherType.Vlan >> 8, 0, vlanId >> 8, vlanId, type >> 8, type];
  frame.set(types, Ethernet.TypeAt);
}
