// What the controller knows of the protocols that it carries.

import { bigEndian16 } from "../bytes.ts";

export const enum Ethernet {
  SOURCE = 6,
  TYPE = 12,
  HEADER_BYTES = 14,
  TAG_CONTROL = 14,
  TAG_BYTES = 4,
  TAGGED_HEADER_BYTES = 18,
  /** A type field up to this is a length. */
  MOST_LENGTH = 1500,
  SNAP_BYTES = 8,
}

export const enum EtherType {
  IPV4 = 0x0800,
  ARP = 0x0806,
  IPV6 = 0x86dd,
}

export const enum IpProtocol {
  HOP_BY_HOP = 0,
  IPV4 = 4,
  TCP = 6,
  UDP = 17,
  IPV6 = 41,
  ROUTING = 43,
  DESTINATION_OPTIONS = 60,
}

export const enum Ipv4 {
  TOTAL_LENGTH = 2,
  IDENTIFICATION = 4,
  FRAGMENT = 6,
  PROTOCOL = 9,
  SOURCE = 12,
  DESTINATION = 16,
  HEADER_BYTES = 20,
}

export const enum Ipv6 {
  PAYLOAD_LENGTH = 4,
  NEXT_HEADER = 6,
  SOURCE = 8,
  DESTINATION = 24,
  ADDRESS_BYTES = 16,
  HEADER_BYTES = 40,
}

/** Skips an 802.1Q tag and an LLC/SNAP header (§3.2.9.2). The EtherType lies just before the result. */
export function networkHeaderAt(frame: Uint8Array, vlanType: number): number {
  const at: number =
    bigEndian16(frame, Ethernet.TYPE) === vlanType ? Ethernet.TAGGED_HEADER_BYTES : Ethernet.HEADER_BYTES;
  const isSnap =
    bigEndian16(frame, at - 2) <= Ethernet.MOST_LENGTH &&
    bigEndian16(frame, at) === 0xaaaa &&
    bigEndian16(frame, at + 2) === 0x0300 &&
    bigEndian16(frame, at + 4) === 0;
  return isSnap ? at + Ethernet.SNAP_BYTES : at;
}
