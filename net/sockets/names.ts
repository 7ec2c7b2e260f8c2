/** From names to addresses and records. */

import { ANY_IPV6, formatAddress, type IpAddress, parseAddress, toAddress } from "../address.ts";
import type { LookupOptions } from "../dns/resolver.ts";
import { NetError } from "../errors.ts";
import { type DnsRecord, DnsType } from "../wire/dns.ts";
import type { SocketHost } from "./host.ts";
import { type Abortable, request } from "./waiting.ts";

/** How a name is looked up. */
export interface ResolveOptions extends LookupOptions, Abortable {}

/** What `resolveDns` gives for each record of a type. */
export interface DnsRecords {
  A: string;
  AAAA: string;
  CNAME: string;
  NS: string;
  PTR: string;
  MX: { preference: number; exchange: string };
  SRV: { priority: number; weight: number; port: number; target: string };
  TXT: string[];
}

const address = (record: DnsRecord) => formatAddress(record.address as IpAddress);
const target = (record: DnsRecord) => record.target as string;

const PRESENT: { [Type in keyof DnsRecords]: (record: DnsRecord) => DnsRecords[Type] } = {
  A: address,
  AAAA: address,
  CNAME: target,
  NS: target,
  PTR: target,
  MX: ({ priority = 0, target = "" }) => ({ preference: priority, exchange: target }),
  SRV: ({ priority = 0, weight = 0, port = 0, target = "" }) => ({ priority, weight, port, target }),
  TXT: ({ texts = [] }) => [...texts],
};

/** A URL's `hostname` keeps the brackets round an IPv6 address. */
const unbracketed = (hostname: string): string => hostname.replace(/^\[(.*:.*)\]$/, "$1");

/** Binding cannot wait for a name server, so the only name that it knows is "localhost". */
export function bindAddress(hostname: string | undefined): IpAddress {
  if (hostname === undefined) return ANY_IPV6;
  return toAddress(hostname === "localhost" ? "127.0.0.1" : unbracketed(String(hostname)));
}

/** The addresses that a name or an address stands for, best first. There is at least one. */
export async function addressesOf(host: SocketHost, hostname: string, options: ResolveOptions): Promise<IpAddress[]> {
  if (typeof hostname !== "string") throw new TypeError(`hostname must be a string, not ${typeof hostname}`);
  const { family, signal } = options;
  signal?.throwIfAborted();
  const literal = parseAddress(unbracketed(hostname));
  if (literal !== undefined) return [literal];
  return request(host, signal, (done) => host.stack.dns.lookup(hostname, { family }, done));
}

export async function resolveDns<Type extends keyof DnsRecords>(
  host: SocketHost,
  name: string,
  type: Type,
  { signal }: Abortable,
): Promise<DnsRecords[Type][]> {
  if (!Object.hasOwn(PRESENT, type)) {
    throw new NetError("EINVAL", `the record type must be one of ${Object.keys(PRESENT).join(", ")}, not ${type}`);
  }
  const code = DnsType[type];
  const records = await request<readonly DnsRecord[]>(host, signal, (done) => host.stack.dns.query(name, code, done));
  return records.filter((record) => record.type === code).map(PRESENT[type]);
}
