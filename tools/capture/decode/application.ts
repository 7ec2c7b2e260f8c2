/** Protocols above TCP and UDP. Each decoder returns its share of the summary. */
import { type Dissection, hex, Malformed } from "./dissection.ts";

const DHCP_TYPES = ["", "DISCOVER", "OFFER", "REQUEST", "DECLINE", "ACK", "NAK", "RELEASE", "INFORM"];
const DHCP_MAGIC_COOKIE = 0x63825363;
const DHCP_ADDRESS_OPTIONS: Record<number, readonly [name: string, label: string]> = {
  1: ["dhcp.option.subnet_mask", "Subnet mask"],
  3: ["dhcp.option.router", "Router"],
  6: ["dhcp.option.domain_name_server", "Name server"],
  50: ["dhcp.option.requested_ip_address", "Requested address"],
  54: ["dhcp.option.dhcp_server_id", "Server identifier"],
};

const DNS_TYPES: Record<number, string> = { 1: "A", 2: "NS", 5: "CNAME", 6: "SOA", 12: "PTR", 16: "TXT", 28: "AAAA" };
const DNS_RESULTS = ["NOERROR", "FORMERR", "SERVFAIL", "NXDOMAIN", "NOTIMP", "REFUSED"];
/** A name of 255 bytes has no more labels than this, so it also ends a loop of pointers. */
const DNS_NAME_STEPS = 255;

const HTTP_LINE_BYTES = 200;

/** RFC 2131 §2 and RFC 2132. */
export function decodeDhcp(packet: Dissection): string {
  packet.layer("dhcp", "DHCP");
  packet.number("dhcp.type", "Operation", 0, 1, { 1: "request", 2: "reply" });
  packet.number("dhcp.id", "Transaction", 4, 4, hex);
  packet.number("dhcp.flags", "Flags", 10, 2, hex);
  packet.ipv4("dhcp.ip.client", "Client address", 12);
  const offered = packet.ipv4("dhcp.ip.your", "Your address", 16);
  const mac = packet.mac("dhcp.hw.mac_addr", "Client MAC address", 28);
  let type = "BOOTP";
  const hasOptions = packet.leftBytes >= 240 && packet.read(236, 4) === DHCP_MAGIC_COOKIE;
  for (let at = 240; hasOptions && at < packet.leftBytes && packet.read(at, 1) !== 255; ) {
    const code = packet.read(at++, 1);
    if (code === 0) continue;
    const sizeBytes = packet.read(at++, 1);
    if (code === 53 && sizeBytes === 1) {
      const value = packet.number("dhcp.option.dhcp", "Message type", at, 1, DHCP_TYPES);
      type = DHCP_TYPES[value] || `type ${value}`;
    } else if (code === 51 && sizeBytes === 4) packet.number("dhcp.option.ip_address_lease_time", "Lease (s)", at, 4);
    else if (code in DHCP_ADDRESS_OPTIONS && sizeBytes >= 4) packet.ipv4(...DHCP_ADDRESS_OPTIONS[code], at);
    at += sizeBytes;
  }
  const address = offered === "0.0.0.0" ? packet.fields["dhcp.option.requested_ip_address"] : offered;
  return `${type}${address ? ` ${address}` : ""} for ${mac}`;
}

/** RFC 1035 §4.1. */
export function decodeDns(packet: Dissection): string {
  packet.layer("dns", "DNS");
  packet.number("dns.id", "Transaction", 0, 2, hex);
  const flags = packet.number("dns.flags", "Flags", 2, 2, hex);
  const response = packet.part("dns.flags.response", "Response", flags >= 0x8000);
  const result = response ? packet.part("dns.flags.rcode", "Result", flags & 15) : 0;
  const questions = packet.number("dns.count.queries", "Questions", 4, 2);
  const answers = packet.number("dns.count.answers", "Answers", 6, 2);
  const words = [response ? (DNS_RESULTS[result] ?? `result ${result}`) : "query"];
  let at = 12;
  for (let index = 0; index < questions; index++) {
    const { name, end } = dnsName(packet, at);
    packet.add("dns.qry.name", "Name", at, end - at, name);
    const type = packet.number("dns.qry.type", "Type", end, 2, DNS_TYPES);
    words.push(DNS_TYPES[type] ?? `TYPE${type}`, name);
    at = end + 4;
  }
  for (let index = 0; index < answers; index++) {
    const { end } = dnsName(packet, at);
    const type = packet.read(end, 2);
    const sizeBytes = packet.read(end + 8, 2);
    at = end + 10;
    if (type === 1) words.push(packet.ipv4("dns.a", "Address", at));
    if (type === 28) words.push(packet.ipv6("dns.aaaa", "Address", at));
    if (type === 5) words.push(packet.add("dns.cname", "Canonical name", at, sizeBytes, dnsName(packet, at).name));
    at += sizeBytes;
  }
  return words.join(" ");
}

function dnsName(packet: Dissection, start: number): { name: string; end: number } {
  const labels: string[] = [];
  let end: number | undefined;
  for (let step = 0, at = start; step < DNS_NAME_STEPS; step++) {
    const sizeBytes = packet.read(at, 1);
    if (sizeBytes === 0) return { name: labels.join(".") || ".", end: end ?? at + 1 };
    if (sizeBytes >= 0xc0) {
      end ??= at + 2;
      at = packet.read(at, 2) & 0x3fff;
    } else {
      labels.push(packet.printable(at + 1, sizeBytes));
      at += 1 + sizeBytes;
    }
  }
  throw new Malformed("a DNS name never ends");
}

/** Only a message's first line, and only at the start of a segment. */
export function decodeHttp(packet: Dissection): string {
  const lineBytes = packet.slice(0, Math.min(packet.leftBytes, HTTP_LINE_BYTES)).indexOf(0x0d);
  if (lineBytes < 0) return "";
  const line = packet.printable(0, lineBytes);
  const request = /^([A-Z]+) (\S+) HTTP\/1\.\d$/.exec(line);
  const response = /^HTTP\/1\.\d (\d{3})\b/.exec(line);
  if (!request && !response) return "";
  packet.layer("http", "HTTP");
  if (request) {
    packet.add("http.request.method", "Method", 0, request[1].length, request[1]);
    packet.add("http.request.uri", "Target", request[1].length + 1, lineBytes - request[1].length - 10, request[2]);
  } else packet.add("http.response.code", "Status", 9, 3, Number(response?.[1]));
  return `: ${line}`;
}
