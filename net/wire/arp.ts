/** ARP for IPv4 over Ethernet (RFC 826). */

import type { Ipv4Address } from "../address.ts";
import { copyOf, Writer } from "./bytes.ts";
import { EtherType } from "./ethernet.ts";

export const enum ArpOperation {
  Request = 1,
  Reply = 2,
}

export interface ArpPacket {
  readonly operation: ArpOperation;
  readonly senderMac: Uint8Array;
  readonly sender: Ipv4Address;
  readonly target: Ipv4Address;
}

const ARP_BYTES = 28;
const ADDRESS_SPACES = 0x10000 | EtherType.Ipv4;
const ADDRESS_LENGTHS = 0x0604;

export function parseArp(bytes: Uint8Array, view: DataView, at: number, end: number): ArpPacket | undefined {
  if (end - at < ARP_BYTES || view.getInt32(at) !== ADDRESS_SPACES) return undefined;
  const operation = view.getUint16(at + 6);
  const known = operation === ArpOperation.Request || operation === ArpOperation.Reply;
  if (!known || view.getUint16(at + 4) !== ADDRESS_LENGTHS) return undefined;
  const senderMac = copyOf(bytes, at + 8, at + 14);
  return { operation, senderMac, sender: view.getInt32(at + 14), target: view.getInt32(at + 24) };
}

export function encodeArp(packet: ArpPacket, targetMac: Uint8Array = new Uint8Array(6)): Uint8Array {
  const writer = new Writer().u32(ADDRESS_SPACES).u16(ADDRESS_LENGTHS).u16(packet.operation);
  return writer.bytes(packet.senderMac).u32(packet.sender).bytes(targetMac).u32(packet.target).finish();
}
