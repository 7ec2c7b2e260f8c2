import { ANY_IPV4, BROADCAST_IPV4, groupOf, type IpAddress, isLinkLocal, isMulticast } from "../address.ts";
import type { InboundPacket } from "../transport.ts";
import { Ipv4, Ipv6 } from "../wire/ip.ts";

/** How an interface takes packets for a destination. */
export const enum Accept {
  Unicast = 1,
  /** Multicast or broadcast. */
  Group = 2,
}

/** Goes with a device's `ReceiveFlag` bits. */
export const enum PacketFlag {
  /** The frame went to a multicast or broadcast MAC address. */
  LinkGroup = 0x100,
  Reassembled = 0x200,
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);
export const NO_VIEW: DataView = new DataView(NO_BYTES.buffer);

/** What the protocols beside IP need to know of a packet, besides what TCP does. */
export class Packet implements InboundPacket {
  bytes = NO_BYTES;
  view = NO_VIEW;
  start = 0;
  end = 0;
  source: IpAddress = ANY_IPV4;
  destination: IpAddress = ANY_IPV4;
  interfaceIndex = 0;
  nowMs = 0;
  ipStart = 0;
  /** For IPv6 that was not reassembled. */
  frameStart = 0;
  /** To a multicast or broadcast address, of IP or of the link. */
  toGroup = false;
}

export const hopLimitOf = ({ bytes, ipStart, source }: Packet): number =>
  bytes[ipStart + (typeof source === "number" ? Ipv4.TtlAt : Ipv6.HopLimitAt)];

/** Whether `address` means something on one link only, so that routes say nothing about it. */
export function isLinkScoped(address: IpAddress): boolean {
  if (typeof address === "number") return address === BROADCAST_IPV4 || address >>> 8 === 0xe00000;
  return isMulticast(address) ? (groupOf(address, 0) & 0xf) <= 2 : isLinkLocal(address);
}
