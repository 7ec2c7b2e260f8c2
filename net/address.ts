import { NetError } from "./errors.ts";

/** The four bytes as one signed 32-bit integer, which no engine has to box. */
export type Ipv4Address = number;

/** A NUL, then the eight 16-bit groups as code units. The NUL tells it apart from an address's text. */
export type Ipv6Address = string & { readonly packedIpv6: true };

/** An immutable value that works with `===` and as a Map key. `formatAddress` gives its text. */
export type IpAddress = Ipv4Address | Ipv6Address;

/** An address, or its text. */
export type AddressLike = IpAddress | string;

/** An IP version. */
export type IpFamily = 4 | 6;

/** An address and the length of its network's prefix. */
export interface Prefix {
  readonly address: IpAddress;
  readonly prefixLength: number;
}

export const ipv6 = (...groups: number[]): Ipv6Address => String.fromCharCode(0, ...groups) as Ipv6Address;

export const ANY_IPV4: Ipv4Address = 0;
export const BROADCAST_IPV4: Ipv4Address = -1;
export const LOOPBACK_IPV4: Ipv4Address = 0x7f000001;
export const ANY_IPV6 = "\0\0\0\0\0\0\0\0\0" as Ipv6Address;
export const LOOPBACK_IPV6 = "\0\0\0\0\0\0\0\0\x01" as Ipv6Address;

/** The IP version of an address. */
export const familyOf = (address: IpAddress): IpFamily => (typeof address === "number" ? 4 : 6);

/** Group 0 to 7 of an IPv6 address. */
export const groupOf = (address: Ipv6Address, index: number): number => address.charCodeAt(index + 1);

export const isUnspecified = (address: IpAddress): boolean => address === ANY_IPV4 || address === ANY_IPV6;

export const isLoopback = (address: IpAddress): boolean =>
  typeof address === "number" ? address >>> 24 === 127 : address === LOOPBACK_IPV6;

export const isMulticast = (address: IpAddress): boolean =>
  typeof address === "number" ? address >>> 28 === 0xe : groupOf(address, 0) >= 0xff00;

export const isLinkLocal = (address: IpAddress): boolean =>
  typeof address === "number" ? address >>> 16 === 0xa9fe : (groupOf(address, 0) & 0xffc0) === 0xfe80;

export const ipv4Mask = (prefixLength: number): Ipv4Address => (prefixLength === 0 ? 0 : -1 << (32 - prefixLength));

/** How many leading bits two addresses share; -1 if their families differ. */
export function commonPrefixLength(a: IpAddress, b: IpAddress): number {
  if (typeof a === "number") return typeof b === "number" ? Math.clz32(a ^ b) : -1;
  if (typeof b === "number") return -1;
  for (let index = 0; index < 8; index++) {
    const difference = groupOf(a, index) ^ groupOf(b, index);
    if (difference !== 0) return index * 16 + Math.clz32(difference) - 16;
  }
  return 128;
}

export const inPrefix = (address: IpAddress, prefix: Prefix): boolean =>
  commonPrefixLength(address, prefix.address) >= prefix.prefixLength;

/** The address with every bit after the prefix cleared. */
export function networkOf({ address, prefixLength }: Prefix): IpAddress {
  if (typeof address === "number") return address & ipv4Mask(prefixLength);
  const kept = (index: number) => 0xffff0000 >>> Math.max(0, Math.min(16, prefixLength - index * 16));
  return ipv6(...groupsOf(address).map((group, index) => group & kept(index)));
}

export const groupsOf = (address: Ipv6Address): number[] =>
  [0, 1, 2, 3, 4, 5, 6, 7].map((index) => groupOf(address, index));

export function readIpv6(view: DataView, at: number): Ipv6Address {
  const a = view.getInt32(at);
  const b = view.getInt32(at + 4);
  const c = view.getInt32(at + 8);
  const d = view.getInt32(at + 12);
  // fromCharCode keeps the low 16 bits of each argument.
  return String.fromCharCode(0, a >> 16, a, b >> 16, b, c >> 16, c, d >> 16, d) as Ipv6Address;
}

/** Writes 4 or 16 bytes. */
export function writeAddress(view: DataView, at: number, address: IpAddress): void {
  if (typeof address === "number") view.setInt32(at, address);
  else for (let index = 0; index < 8; index++) view.setUint16(at + index * 2, address.charCodeAt(index + 1));
}

function parseIpv4(text: string): Ipv4Address | undefined {
  const parts = text.split(".");
  if (parts.length !== 4) return undefined;
  let address = 0;
  for (const part of parts) {
    const value = Number(part);
    // Only the canonical spelling passes: some parsers read a leading zero as octal.
    if (String(value & 0xff) !== part) return undefined;
    address = (address << 8) | value;
  }
  return address;
}

function parseGroups(text: string, mayEndInIpv4: boolean): number[] | undefined {
  const groups: number[] = [];
  const parts = text === "" ? [] : text.split(":");
  for (const [index, part] of parts.entries()) {
    const ipv4 = mayEndInIpv4 && index === parts.length - 1 ? parseIpv4(part) : undefined;
    if (ipv4 !== undefined) groups.push(ipv4 >>> 16, ipv4 & 0xffff);
    else if (/^[0-9a-f]{1,4}$/i.test(part)) groups.push(Number.parseInt(part, 16));
    else return undefined;
  }
  return groups;
}

/** RFC 4291 §2.2. */
function parseIpv6(text: string): Ipv6Address | undefined {
  const halves = text.split("::");
  const head = parseGroups(halves[0], halves.length === 1);
  const tail = parseGroups(halves[1] ?? "", true);
  if (!head || !tail || halves.length > 2) return undefined;
  const missing = 8 - head.length - tail.length;
  if (halves.length === 1 ? missing !== 0 : missing < 1) return undefined;
  return ipv6(...head, ...new Array<number>(missing).fill(0), ...tail);
}

/** The address that `text` spells, or undefined. An IPv4-mapped IPv6 address becomes the IPv4 address. */
export function parseAddress(text: string): IpAddress | undefined {
  if (!text.includes(":")) return parseIpv4(text);
  const address = parseIpv6(text);
  return address !== undefined && isIpv4Mapped(address) ? (groupOf(address, 6) << 16) | groupOf(address, 7) : address;
}

/** In ::ffff:0:0/96, which stands for an IPv4 address (RFC 4291 §2.5.5.2). */
export const isIpv4Mapped = (address: Ipv6Address): boolean => address.startsWith("\0\0\0\0\0\0\uffff");

/** Parses text, and passes an address through. Throws EINVAL for anything else. */
export function toAddress(value: AddressLike): IpAddress {
  if (typeof value === "number" && (value === (value | 0) || value === value >>> 0)) return value | 0;
  if (typeof value === "string") {
    const address = value.length === 9 && value[0] === "\0" ? (value as Ipv6Address) : parseAddress(value);
    if (address !== undefined) return address;
  }
  throw new NetError("EINVAL", `${JSON.stringify(value)} is not an IP address`);
}

/** Parses `ADDRESS/LENGTH`. Throws EINVAL for anything else. */
export function toPrefix(text: string): Prefix {
  const [host, length, ...rest] = text.split("/");
  const address = host.includes(":") ? parseIpv6(host) : parseIpv4(host);
  const prefixLength = Number(length);
  const spelledWell = String(prefixLength & 0xff) === length && rest.length === 0;
  if (address === undefined || !spelledWell || prefixLength > (typeof address === "number" ? 32 : 128)) {
    throw new NetError("EINVAL", `${JSON.stringify(text)} is not an address with a prefix length, like 10.0.2.15/24`);
  }
  return { address, prefixLength };
}

/** Dotted decimal, or the canonical IPv6 text of RFC 5952. */
export function formatAddress(address: IpAddress): string {
  if (typeof address === "number") {
    return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
  }
  if (isIpv4Mapped(address)) return `::ffff:${formatAddress((groupOf(address, 6) << 16) | groupOf(address, 7))}`;
  const groups = groupsOf(address);
  let zerosEnd = 0;
  let zeros = 1;
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups[index] === 0 ? run + 1 : 0;
    if (run > zeros) [zeros, zerosEnd] = [run, index + 1];
  }
  const hex = groups.map((group) => group.toString(16));
  return zerosEnd === 0
    ? hex.join(":")
    : `${hex.slice(0, zerosEnd - zeros).join(":")}::${hex.slice(zerosEnd).join(":")}`;
}

/** `10.0.2.15:80` or `[fe80::1]:80`. */
export const formatEndpoint = (address: IpAddress, port: number): string =>
  typeof address === "number" ? `${formatAddress(address)}:${port}` : `[${formatAddress(address)}]:${port}`;

/** `52:54:00:12:34:56`. */
export const formatMac = (mac: Uint8Array): string =>
  Array.from(mac, (byte) => byte.toString(16).padStart(2, "0")).join(":");

/** An IPv6 group whose scope ends at the interface (RFC 4291 §2.7). */
export const isInterfaceLocal = (address: IpAddress): boolean =>
  typeof address !== "number" && isMulticast(address) && (groupOf(address, 0) & 0xf) < 2;
