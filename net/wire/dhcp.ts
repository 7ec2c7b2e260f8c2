/** DHCP messages on Ethernet (RFC 2131 §2), and their options (RFC 2132). */

import { type Ipv4Address, ipv4Mask, type Prefix } from "../address.ts";
import { bytesOfLatin1, copyOf, latin1Of, viewOf, Writer } from "./bytes.ts";
import { parseNameList } from "./dns.ts";

export const enum DhcpPort {
  Server = 67,
  Client = 68,
}

export const enum DhcpType {
  Discover = 1,
  Offer = 2,
  Request = 3,
  Decline = 4,
  Ack = 5,
  Nak = 6,
  Release = 7,
  Inform = 8,
}

export const enum DhcpOption {
  Pad = 0,
  SubnetMask = 1,
  Routers = 3,
  DnsServers = 6,
  HostName = 12,
  DomainName = 15,
  Mtu = 26,
  RequestedAddress = 50,
  LeaseTime = 51,
  Overload = 52,
  MessageType = 53,
  ServerId = 54,
  ParameterList = 55,
  Message = 56,
  MaxMessageSize = 57,
  RenewalTime = 58,
  RebindingTime = 59,
  ClientId = 61,
  DomainSearch = 119,
  ClasslessRoutes = 121,
  End = 255,
}

/** RFC 3442. A gateway of 0.0.0.0 means that the network is on the link. */
export interface DhcpRoute extends Prefix {
  readonly gateway: Ipv4Address;
}

/** An address field that is absent is 0.0.0.0. An option that is malformed counts as absent. */
export interface DhcpMessage {
  type: DhcpType;
  xid: number;
  chaddr: Uint8Array;
  secs?: number;
  broadcast?: boolean;
  ciaddr?: Ipv4Address;
  yiaddr?: Ipv4Address;
  siaddr?: Ipv4Address;
  giaddr?: Ipv4Address;

  subnetMask?: Ipv4Address;
  routers?: readonly Ipv4Address[];
  dnsServers?: readonly Ipv4Address[];
  hostName?: string;
  domainName?: string;
  mtu?: number;
  requestedAddress?: Ipv4Address;
  /** 0xffffffff is for ever. */
  leaseSeconds?: number;
  serverId?: Ipv4Address;
  parameters?: Uint8Array;
  message?: string;
  maxMessageBytes?: number;
  renewalSeconds?: number;
  rebindingSeconds?: number;
  clientId?: Uint8Array;
  /** These two are read, and never written. */
  domainSearch?: readonly string[];
  routes?: readonly DhcpRoute[];
}

const enum Field {
  Chaddr = 28,
  Sname = 44,
  File = 108,
  Cookie = 236,
  Options = 240,
}

const MAGIC_COOKIE = 0x63825363;
/** Some relays drop what is shorter than a BOOTP message (RFC 1542 §2.1). */
const LEAST_BYTES = 300;
const ETHERNET_TYPE_AND_LENGTH = 0x0106;
const BROADCAST_FLAG = 0x8000;

interface Codec<Value> {
  read(bytes: Uint8Array): Value | undefined;
  write?(writer: Writer, value: Value): unknown;
}

const ADDRESS: Codec<number> = {
  read: (bytes) => (bytes.length === 4 ? viewOf(bytes).getInt32(0) : undefined),
  write: (writer, value) => writer.u32(value),
};
const SECONDS: Codec<number> = {
  ...ADDRESS,
  read: (bytes) => (bytes.length === 4 ? viewOf(bytes).getUint32(0) : undefined),
};
const SIZE: Codec<number> = {
  read: (bytes) => (bytes.length === 2 ? viewOf(bytes).getUint16(0) : undefined),
  write: (writer, value) => writer.u16(value),
};
const ADDRESSES: Codec<readonly number[]> = {
  read: (bytes) =>
    bytes.length > 0 && bytes.length % 4 === 0
      ? Array.from({ length: bytes.length / 4 }, (_, index) => viewOf(bytes).getInt32(index * 4))
      : undefined,
  write: (writer, values) => values.map((value) => writer.u32(value)),
};
const BYTES: Codec<Uint8Array> = { read: (bytes) => bytes, write: (writer, value) => writer.bytes(value) };
const TEXT: Codec<string> = {
  // RFC 2132 §2: a receiver must be ready to delete trailing NULs.
  read: (bytes) => latin1Of(bytes).split("\0")[0],
  write: (writer, value) => writer.bytes(bytesOfLatin1(value)),
};

function parseRoutes(bytes: Uint8Array): DhcpRoute[] | undefined {
  const routes: DhcpRoute[] = [];
  for (let at = 0; at < bytes.length; ) {
    const prefixLength = bytes[at++];
    const gatewayAt = at + Math.ceil(prefixLength / 8);
    if (prefixLength > 32 || gatewayAt + 4 > bytes.length) return undefined;
    const view = viewOf(bytes);
    const address = view.getInt32(at) & ipv4Mask(prefixLength);
    routes.push({ address, prefixLength, gateway: view.getInt32(gatewayAt) });
    at = gatewayAt + 4;
  }
  return routes;
}

const OPTIONS: { [Name in keyof DhcpMessage]?: readonly [DhcpOption, Codec<NonNullable<DhcpMessage[Name]>>] } = {
  serverId: [DhcpOption.ServerId, ADDRESS],
  requestedAddress: [DhcpOption.RequestedAddress, ADDRESS],
  leaseSeconds: [DhcpOption.LeaseTime, SECONDS],
  renewalSeconds: [DhcpOption.RenewalTime, SECONDS],
  rebindingSeconds: [DhcpOption.RebindingTime, SECONDS],
  subnetMask: [DhcpOption.SubnetMask, ADDRESS],
  routers: [DhcpOption.Routers, ADDRESSES],
  dnsServers: [DhcpOption.DnsServers, ADDRESSES],
  hostName: [DhcpOption.HostName, TEXT],
  domainName: [DhcpOption.DomainName, TEXT],
  mtu: [DhcpOption.Mtu, SIZE],
  parameters: [DhcpOption.ParameterList, BYTES],
  message: [DhcpOption.Message, TEXT],
  maxMessageBytes: [DhcpOption.MaxMessageSize, SIZE],
  clientId: [DhcpOption.ClientId, BYTES],
  domainSearch: [DhcpOption.DomainSearch, { read: parseNameList }],
  routes: [DhcpOption.ClasslessRoutes, { read: parseRoutes }],
};
const OPTION_LIST = Object.entries(OPTIONS) as [keyof DhcpMessage, readonly [DhcpOption, Codec<unknown>]][];

const opOf = (type: DhcpType): number =>
  type === DhcpType.Offer || type === DhcpType.Ack || type === DhcpType.Nak ? 2 : 1;

/** Adds the options of one field to `found`. Parts with the same code are joined (RFC 3396 §7). */
function collectOptions(field: Uint8Array, found: Map<number, number[]>): boolean {
  for (let at = 0; at < field.length && field[at] !== DhcpOption.End; ) {
    const code = field[at++];
    if (code === DhcpOption.Pad) continue;
    const end = at + 1 + field[at];
    if (at === field.length || end > field.length) return false;
    const parts = found.get(code) ?? [];
    parts.push(...field.subarray(at + 1, end));
    found.set(code, parts);
    at = end;
  }
  return true;
}

/** Undefined if `bytes` is not a DHCP message. The result shares no memory with it. */
export function parseDhcp(bytes: Uint8Array): DhcpMessage | undefined {
  const view = viewOf(bytes);
  if (bytes.length < Field.Options || view.getUint32(Field.Cookie) !== MAGIC_COOKIE) return undefined;
  const found = new Map<number, number[]>();
  if (view.getUint16(1) !== ETHERNET_TYPE_AND_LENGTH || !collectOptions(bytes.subarray(Field.Options), found)) {
    return undefined;
  }
  const overload = found.get(DhcpOption.Overload)?.[0] ?? 0;
  if (overload & 1 && !collectOptions(bytes.subarray(Field.File, Field.Cookie), found)) return undefined;
  if (overload & 2 && !collectOptions(bytes.subarray(Field.Sname, Field.File), found)) return undefined;
  const type = found.get(DhcpOption.MessageType)?.[0] ?? 0;
  if (type < DhcpType.Discover || type > DhcpType.Inform || bytes[0] !== opOf(type)) return undefined;

  const message: DhcpMessage = {
    type,
    xid: view.getUint32(4),
    secs: view.getUint16(8),
    broadcast: (view.getUint16(10) & BROADCAST_FLAG) !== 0,
    ciaddr: view.getInt32(12),
    yiaddr: view.getInt32(16),
    siaddr: view.getInt32(20),
    giaddr: view.getInt32(24),
    chaddr: copyOf(bytes, Field.Chaddr, Field.Chaddr + 6),
  };
  for (const [name, [code, codec]] of OPTION_LIST) {
    const parts = found.get(code);
    const value = parts && codec.read(Uint8Array.from(parts));
    if (value !== undefined) Object.assign(message, { [name]: value });
  }
  return message;
}

export function encodeDhcp(message: DhcpMessage): Uint8Array {
  const writer = new Writer().u8(opOf(message.type)).u16(ETHERNET_TYPE_AND_LENGTH).u8(0).u32(message.xid);
  writer.u16(message.secs ?? 0).u16(message.broadcast ? BROADCAST_FLAG : 0);
  for (const address of [message.ciaddr, message.yiaddr, message.siaddr, message.giaddr]) writer.u32(address ?? 0);
  writer.bytes(message.chaddr).padTo(Field.Cookie).u32(MAGIC_COOKIE);
  writer.u8(DhcpOption.MessageType).u8(1).u8(message.type);
  for (const [name, [code, codec]] of OPTION_LIST) {
    if (message[name] === undefined) continue;
    const field = new Writer();
    codec.write?.(field, message[name]);
    const value = field.finish();
    for (let at = 0; at < value.length; at += 255) {
      const part = value.subarray(at, at + 255);
      writer.u8(code).u8(part.length).bytes(part);
    }
  }
  return writer.u8(DhcpOption.End).padTo(LEAST_BYTES).finish();
}
