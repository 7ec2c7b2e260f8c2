/**
 * Frames as words, for traces. Apart from DHCP and DNS, it reads and writes the formats without net/wire.
 *
 *     udp from=10.0.0.1 to=10.0.0.15 sport=7 dport=5000 len=100
 *
 * The first word is the kind. A MAC address is its last byte (`mac=01` is the sender's), or `all`. What is left out
 * comes from the peer and goes to us, over IPv4 unless there is a `v6`, an IPv6 address, or a kind that needs IPv6.
 */

import { formatAddress, toAddress } from "../../../net/address.ts";
import { encodeDhcp, parseDhcp } from "../../../net/wire/dhcp.ts";
import { DnsType, encodeDns, parseDns } from "../../../net/wire/dns.ts";
import { fieldsOf } from "../trace.ts";

export const US = { v4: "10.0.0.15", v6: "fd00::15", local: "fe80::ff:fe00:15" };
const PEER = { v4: "10.0.0.1", v6: "fd00::1", local: "fe80::1" };

export const hex = (text = "") => Buffer.from(text.replace(/[\s_]/g, ""), "hex");
const join = (...parts) => Buffer.concat(parts.map((part) => (part instanceof Uint8Array ? part : Buffer.from(part))));
const u16 = (value) => [(value >> 8) & 0xff, value & 0xff];
const u32 = (value) => [...u16(value >>> 16), ...u16(value)];
export const macOf = (name: string) =>
  hex(name === "all" ? "ffffffffffff" : name.length === 2 ? `0200000000${name}` : name);
const macName = (mac: Buffer) =>
  mac
    .toString("hex")
    .replace(/^0200000000/, "")
    .replace("ffffffffffff", "all");
export const filler = (length: number) => Buffer.from(Array.from({ length }, (_, index) => index % 251));

function addressBytes(text: string): Buffer {
  const address = toAddress(text);
  return typeof address === "number" ? join(u32(address)) : Buffer.from(address.slice(1), "utf16le").swap16();
}
const addressText = (bytes: Buffer) =>
  bytes.length === 4 ? bytes.join(".") : formatAddress(toAddress(bytes.toString("hex").match(/..../g).join(":")));

export function checksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += bytes[at] * 256 + (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return sum ^ 0xffff;
}
const transportChecksum = (protocol, from, to, message) =>
  checksum(protocol <= 2 ? message : join(from, to, u16(protocol), u16(message.length), message));
const CHECKSUM_AT = { 1: 2, 2: 2, 6: 16, 17: 6, 58: 2 };

const DHCP_TYPES = ["", "discover", "offer", "request", "decline", "ack", "nak", "release"];
const NDP = { rs: 133, ra: 134, ns: 135, na: 136, redirect: 137 };
const list = (text?: string) => text?.split(",") ?? [];
const seconds = (text) => u32(text === "forever" ? -1 : Number(text));

/** What the stack sent last, which answers refer to. */
export interface Sent {
  packet?: Buffer;
  echo?: Buffer;
  xid?: number;
  /** By `TYPE` and by server. */
  queries: Record<string, { id: number; port: number; questions; server: string }>;
}

function ndpOptions(f) {
  const parts = [];
  if (f.lladdr) parts.push(["na" in f || "redirect" in f ? 2 : 1, 1], macOf(f.lladdr));
  if (f.mtu) parts.push([5, 1, 0, 0], u32(+f.mtu));
  for (const [address, length] of list(f.prefix).map((prefix) => prefix.split("/"))) {
    const flags = ("offlink" in f ? 0 : 0x80) | ("manual" in f ? 0 : 0x40);
    parts.push(
      [3, 4, +length, flags],
      seconds(f.valid ?? "forever"),
      seconds(f.preferred ?? f.valid ?? "forever"),
      u32(0),
      addressBytes(address),
    );
  }
  if (f.route) parts.push([24, 3, +f.route.split("/")[1], 0], seconds(f.valid), addressBytes(f.route.split("/")[0]));
  if (f.rdnss) parts.push([25, 3, 0, 0], seconds(f.valid), addressBytes(f.rdnss));
  return join(...parts, hex(f.hex));
}

function dhcpAnswer(f, sent: Sent) {
  const address = (text) => (text === undefined ? undefined : (toAddress(text) as number));
  const number = (text) => (text === undefined ? undefined : Number(text));
  const bytes = encodeDhcp({
    type: DHCP_TYPES.findIndex((name) => name in f),
    xid: sent.xid + Number(f.xid ?? 0),
    chaddr: macOf(f.chaddr ?? "15"),
    yiaddr: address(f.yiaddr ?? US.v4),
    serverId: address(f.server ?? f.from ?? PEER.v4),
    subnetMask: address(f.mask),
    routers: f.router && list(f.router).map(address),
    dnsServers: f.dns && list(f.dns).map(address),
    domainName: f.domain,
    mtu: number(f.mtu),
    leaseSeconds: number(f.lease),
    renewalSeconds: number(f.t1),
    rebindingSeconds: number(f.t2),
  });
  return join(bytes.subarray(0, 240), hex(f.hex), bytes.subarray(240));
}

/** `answer=NAME/TYPE/TTL/VALUE,…` */
export function dnsAnswer(f, { id, questions }) {
  const answers = list(f.answer).map((text) => {
    const [name, type, ttl, value] = text.split("/");
    return {
      name,
      type: DnsType[type],
      ttlSeconds: +ttl,
      ...(type === "CNAME" ? { target: value } : { address: toAddress(value) }),
    };
  });
  return encodeDns({
    id: id ^ Number(f.id ?? 0),
    response: true,
    truncated: "truncated" in f,
    code: Number(f.code ?? 0),
    questions: f.question ? [{ ...questions[0], name: f.question }] : questions,
    answers,
    authorities: [
      ...(f.ns ? [{ name: "", type: DnsType.NS, ttlSeconds: 9999, target: f.ns }] : []),
      ...(f.soa ? [{ name: "", type: DnsType.SOA, ttlSeconds: 9999, target: "ns", minimumSeconds: +f.soa }] : []),
    ],
  });
}

/** The protocol and the message, without its checksum. It may fill in fields of `f`. */
function messageOf(kind: string, f, v6: boolean, sent: Sent): [number, Buffer] {
  const data = f.text ? Buffer.from(f.text) : f.hex ? hex(f.hex) : filler(Number(f.len ?? 0));
  const icmp = v6 ? 58 : 1;
  const udp = (from, to, body): [number, Buffer] => [
    17,
    join(u16(f.sport ?? from), u16(f.dport ?? to), u16(f.udplen ?? body.length + 8), u16(0), body),
  ];
  if (kind === "udp") return udp(7, 5000, data);
  if (kind === "dhcp") return udp(67, 68, dhcpAnswer(f, sent));
  if (kind === "dns") {
    const query = sent.queries[f.for ?? f.from ?? "last"];
    f.from ??= query.server;
    return udp(53, query.port, f.hex ? data : dnsAnswer(f, query));
  }
  if (kind === "syn")
    return [6, join(u16(f.sport ?? 7), u16(f.dport ?? 80), u32(1), u32(0), [0x50, 2], u16(9999), u32(0))];
  if (kind === "echo") return [icmp, join([v6 ? 128 : 8, 0, 0, 0], u32(0x10001), data)];
  if (kind === "echo-reply") return [icmp, join([v6 ? 129 : 0, 0, 0, 0], sent.echo.subarray(4), data)];
  if (kind === "icmp") {
    const word = f.gateway ? addressBytes(f.gateway) : u32(+(f.word ?? 0));
    return [
      icmp,
      join([+f.type, +(f.code ?? 0), 0, 0], word, f.hex ? data : sent.packet.subarray(0, +(f.quote ?? 500))),
    ];
  }
  if (kind === "query" || kind === "report") {
    const group = addressBytes(f.group ?? (v6 ? "::" : "0.0.0.0"));
    const sources = Number(f.version ?? 3) === 3 && kind === "query" ? u32(0) : [];
    const code = f.version === "1" ? 0 : Number(f.code ?? (v6 ? 1000 : 10));
    const head = v6
      ? [kind === "query" ? 130 : 131, 0, 0, 0, ...u16(code), 0, 0]
      : [kind === "query" ? 0x11 : 0x16, code, 0, 0];
    return [v6 ? 58 : 2, join(head, group, sources)];
  }
  if (kind === "ra") {
    const flags = { high: 8, low: 24 }[f.preference] ?? 0;
    const fixed = join(
      [134, 0, 0, 0, +(f.hops ?? 0), flags],
      u16(f.lifetime ?? 0),
      u32(+(f.reachable ?? 0)),
      u32(+(f.retransmit ?? 0)),
    );
    return [58, join(fixed, ndpOptions(f))];
  }
  if (kind in NDP) {
    const flags = ("router" in f ? 0x80 : 0) | ("solicited" in f ? 0x40 : 0) | ("override" in f ? 0x20 : 0);
    const addresses = [f.target, ...list(f.destination)].map(addressBytes);
    return [58, join([NDP[kind], 0, 0, 0, flags, 0, 0, 0], ...addresses, ndpOptions(f))];
  }
  if (kind === "ip") return [+f.proto, data];
  throw new Error(`no such kind of packet: ${kind}`);
}

/** `part=START:END` sends those bytes of the message as a fragment, and `ext=TYPE:HEX,…` adds extension headers. */
function packetOf(kind: string, f, sent: Sent): [number, Buffer] {
  const v6 = "v6" in f || kind in NDP || `${f.from}${f.to}`.includes(":");
  const [protocol, message] = messageOf(kind, f, v6, sent);
  const isLinkOnly = kind === "ra" || kind === "redirect" || kind === "query" || kind === "report";
  const from = addressBytes(f.from ?? (v6 ? (isLinkOnly ? PEER.local : PEER.v6) : PEER.v4));
  const to = addressBytes(f.to ?? (isLinkOnly ? (v6 ? "ff02::1" : "224.0.0.1") : v6 ? US.v6 : US.v4));
  const ttl = Number(f.ttl ?? (kind in NDP ? 255 : isLinkOnly ? 1 : 64));
  if (message.length >= CHECKSUM_AT[protocol] + 2) {
    message.writeUInt16BE(
      Number(f.sum ?? (transportChecksum(protocol, from, to, message) || 0xffff)),
      CHECKSUM_AT[protocol],
    );
  }
  const [start, end] = f.part ? f.part.split(":").map(Number) : [0, message.length];
  const more = "last" in f ? false : end < message.length || "more" in f;
  const payload = join(message.subarray(start, end), Buffer.alloc(Math.max(0, end - Math.max(start, message.length))));
  if (!v6) {
    const options = hex(f.options);
    const fields = [
      u16(f.iplen ?? 20 + options.length + payload.length),
      u16(f.id ?? 1),
      u16((more ? 0x2000 : 0) | (start / 8)),
    ];
    const header = join(
      [Number(f.first ?? 0x45 + options.length / 4), 0],
      ...fields,
      [ttl, protocol, 0, 0],
      from,
      to,
      options,
    );
    header.writeUInt16BE(Number(f.ipsum ?? checksum(header)), 10);
    return [0x0800, join(header, payload)];
  }
  if (kind === "query" && !("noalert" in f)) f.ext ??= "0:00_05020000_0100";
  const chain = list(f.ext).map((text): [number, Buffer] => [+text.split(":")[0], join([0], hex(text.split(":")[1]))]);
  if (f.part) chain.push([44, join([0, 0], u16(start | +more), u32(+(f.id ?? 1)))]);
  const types = [...chain.map(([type]) => type), protocol];
  const rest = join(...chain.map(([, bytes], index) => bytes.fill(types[index + 1], 0, 1)), payload);
  return [
    0x86dd,
    join([Number(f.first ?? 0x60), 0, 0, 0], u16(f.iplen ?? rest.length), [types[0], ttl], from, to, rest),
  ];
}

export function encodeFrame(text: string, sent: Sent): Buffer {
  const f = fieldsOf(text);
  const [kind] = Object.keys(f);
  if (kind === "frame") return hex(f.hex);
  const mac = macOf(f.mac ?? "01");
  const arp = () =>
    join(
      hex("0001 0800 0604"),
      u16("reply" in f ? 2 : 1),
      mac,
      addressBytes(f.from ?? PEER.v4),
      Buffer.alloc(6),
      addressBytes(f.to ?? US.v4),
    );
  const [type, packet] = kind === "arp" ? [0x0806, arp()] : packetOf(kind, f, sent);
  const to = macOf(f.eth ?? (kind === "arp" && "request" in f ? "all" : "15"));
  const frame = join(to, mac, f.vlan ? [0x81, 0, ...u16(+f.vlan)] : [], u16(type), packet);
  return f.cut ? frame.subarray(0, +f.cut) : join(frame, Buffer.alloc(Math.max(0, 60 - frame.length)));
}

const present = (fields: object) =>
  Object.entries(fields)
    .flatMap(([name, value]) =>
      value === undefined || value === false ? [] : value === true ? name : `${name}=${value}`,
    )
    .join(" ");

function describeUdp(message: Buffer, to: string, sent: Sent): string {
  const [sport, dport, data] = [message.readUInt16BE(0), message.readUInt16BE(2), message.subarray(8)];
  if (message.readUInt16BE(4) !== message.length || message.readUInt16BE(6) === 0) throw new Error("a bad UDP header");
  const dhcp = sport === 68 && dport === 67 && parseDhcp(data);
  if (dhcp) {
    const address = (value) => (value ? formatAddress(value) : undefined);
    const { ciaddr, requestedAddress, serverId, secs, hostName, maxMessageBytes, message, xid } = dhcp;
    const fields = {
      ciaddr: address(ciaddr),
      wants: address(requestedAddress),
      server: address(serverId),
      secs,
      hostName,
      maxSize: maxMessageBytes,
      message: message?.replaceAll(" ", "_"),
    };
    const xidIs = xid === sent.xid ? "same" : "new";
    sent.xid = xid;
    return `dhcp ${DHCP_TYPES[dhcp.type]} ${present(fields)} xid=${xidIs}`;
  }
  const dns = dport === 53 && parseDns(data);
  if (!dns)
    return `udp ${present({ sport, dport, len: data.length, text: /^[a-z]{1,20}$/.test(String(data)) && String(data) })}`;
  const [{ name, type }] = dns.questions;
  sent.queries.last =
    sent.queries[to] =
    sent.queries[DnsType[type]] =
      { id: dns.id, port: sport, questions: dns.questions, server: to };
  return `dns ${DnsType[type]} ${name}`;
}

function describeMembership(message: Buffer, size: number): string {
  const names = { 18: "report version=1", 22: "report version=2", 23: "leave", 131: "report version=2", 132: "leave" };
  if (message[0] in names) return `${names[message[0]]} group=${addressText(message.subarray(-size))}`;
  const records = Array.from({ length: message.readUInt16BE(6) }, (_, index) =>
    message.subarray(8 + index * (size + 4)),
  );
  const says = (record) =>
    `${{ 2: "in", 3: "left", 4: "joined" }[record[0]]}=${addressText(record.subarray(4, 4 + size))}`;
  return `report version=3 records=${records.length} ${records.map(says).join(" ")}`;
}

function describeMessage(protocol: number, message: Buffer, to: string, sent: Sent): string {
  const [type, code] = message;
  if (protocol === 17) return describeUdp(message, to, sent);
  if (protocol === 6) {
    const flags = [..."FSRP."].filter((_, bit) => message[13] & (1 << bit)).join("");
    return `tcp ${flags} sport=${message.readUInt16BE(0)} len=${message.length - (message[12] >> 4) * 4}`;
  }
  if (protocol === 2 || [131, 132, 143].includes(type)) return describeMembership(message, protocol === 2 ? 4 : 16);
  if (type === 8 || type === 128) sent.echo = message;
  if ([0, 8, 128, 129].includes(type))
    return `${type === 8 || type === 128 ? "echo" : "echo-reply"} len=${message.length - 8}`;
  const ndp = Object.keys(NDP).find((name) => NDP[name] === type);
  if (!ndp)
    return `icmp ${present({ type, code, pointer: protocol === 1 ? message[4] : message.readUInt32BE(4), quote: message.length - 8 })}`;
  const option = message.subarray(ndp === "rs" ? 8 : 24);
  const target = ndp !== "rs" && addressText(message.subarray(8, 24));
  const lladdr = option[0] === (ndp === "na" ? 2 : 1) && macName(option.subarray(2));
  return `${ndp} ${present({ target, lladdr, solicited: (message[4] & 0x40) !== 0, override: (message[4] & 0x20) !== 0 })}`;
}

/** Throws if a length or a checksum is wrong. */
export function describeFrame(bytes: Uint8Array, sent: Sent): string {
  const frame = Buffer.from(bytes);
  const tagged = frame.readUInt16BE(12) === 0x8100;
  const link = present({ eth: macName(frame.subarray(0, 6)), vlan: tagged && frame.readUInt16BE(14) });
  const ip = frame.subarray(tagged ? 18 : 14);
  const type = frame.readUInt16BE(tagged ? 16 : 12);
  if (type === 0x0806)
    return `arp ${ip[7] === 1 ? "request" : "reply"} from=${addressText(ip.subarray(14, 18))} to=${addressText(ip.subarray(24, 28))} ${link}`;

  const v4 = type === 0x0800;
  const end = v4 ? ip.readUInt16BE(2) : 40 + ip.readUInt16BE(4);
  const extended = !v4 && (ip[6] === 0 || ip[6] === 44);
  const start = v4 ? (ip[0] & 15) * 4 : extended ? 48 : 40;
  if (frame.length !== Math.max(60, frame.length - ip.length + end)) throw new Error("a bad IP length");
  if (v4 && checksum(ip.subarray(0, start)) !== 0) throw new Error("a bad IP checksum");
  const [from, to] = v4 ? [ip.subarray(12, 16), ip.subarray(16, 20)] : [ip.subarray(8, 24), ip.subarray(24, 40)];
  const protocol = v4 ? ip[9] : ip[extended ? 40 : 6];
  const word = v4 ? ip.readUInt16BE(6) : ip[6] === 44 ? ip.readUInt16BE(42) : 0;
  const [offset, more] = v4 ? [(word & 0x1fff) * 8, (word & 0x2000) !== 0] : [word & ~7, (word & 1) !== 0];
  const alert = v4
    ? ip.subarray(20, start).equals(hex("94040000"))
    : ip[6] === 0 && ip.subarray(41, 48).equals(hex("00 05020000 0100"));
  const header = present({
    from: addressText(from),
    to: addressText(to),
    ttl: ip[v4 ? 8 : 7],
    dscp: (v4 ? ip[1] >> 2 : (ip.readUInt16BE(0) >> 6) & 63) || undefined,
    df: v4 && (word & 0x4000) !== 0,
    alert,
  });
  const message = ip.subarray(start, end);
  if (offset === 0) sent.packet = ip.subarray(0, end);
  if (offset > 0 || more) return `fragment ${present({ offset, len: message.length, more })} ${header} ${link}`;
  if (transportChecksum(protocol, from, to, message) !== 0) throw new Error("a bad checksum");
  return `${describeMessage(protocol, message, addressText(to), sent)} ${header} ${link}`;
}
