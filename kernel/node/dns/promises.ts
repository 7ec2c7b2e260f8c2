import { familyOf, formatAddress, groupsOf, type IpAddress, toAddress } from "../../../net/address.ts";
import type { DnsCallback } from "../../../net/dns/resolver.ts";
import { NetError } from "../../../net/errors.ts";
import { type DnsRecord, DnsType } from "../../../net/wire/dns.ts";
import { hold } from "../../loop.ts";
import { stack } from "../../network.ts";
import { coded, notAvailable, systemError } from "../internal/errors.ts";

export interface LookupOptions {
  readonly family?: number | string;
  readonly all?: boolean;
}

export interface LookupAddress {
  readonly address: string;
  readonly family: number;
}

export const NODATA = "ENODATA";
export const NOTFOUND = "ENOTFOUND";
export const SERVFAIL = "ESERVFAIL";
export const TIMEOUT = "ETIMEOUT";

/** Node's codes where they differ from the stack's: for getaddrinfo, and for a query. */
const LOOKUP_CODES: Record<string, string> = { ENODATA: NOTFOUND, EINVAL: NOTFOUND };
const QUERY_CODES: Record<string, string> = { EAI_AGAIN: TIMEOUT, EAI_FAIL: SERVFAIL, EINVAL: "EBADNAME" };

let order = "verbatim";

function ask<Result>(
  syscall: string,
  hostname: string,
  start: (callback: DnsCallback<Result>) => void,
): Promise<Result[]> {
  const release = hold();
  return new Promise<Result[]>((resolve, reject) =>
    start((error, results) => (error ? reject(error) : resolve(results))),
  )
    .catch((error) => {
      if (!(error instanceof NetError)) throw error;
      const code = (syscall === "getaddrinfo" ? LOOKUP_CODES : QUERY_CODES)[error.code] ?? error.code;
      throw systemError(`${syscall} ${code} ${hostname}`, code, syscall, { hostname });
    })
    .finally(release);
}

export async function lookup(
  hostname: string,
  given?: LookupOptions | number | null,
): Promise<LookupAddress | LookupAddress[]> {
  const options = typeof given === "number" ? { family: given } : (given ?? {});
  const family = Number(String(options.family ?? 0).replace("IPv", "")) || undefined;
  if (family !== undefined && family !== 4 && family !== 6) {
    throw coded(new TypeError(`The family must be 0, 4 or 6. Received ${options.family}`), "ERR_INVALID_ARG_VALUE");
  }
  const addresses = await ask<IpAddress>("getaddrinfo", hostname, (done) =>
    stack.dns.lookup(hostname, { family }, done),
  );
  const found = addresses.map((address) => ({ address: formatAddress(address), family: familyOf(address) }));
  if (order === "ipv6first") found.sort((a, b) => b.family - a.family);
  return options.all ? found : found[0];
}

type Resolve = (hostname: string, options?: { ttl?: boolean }) => Promise<unknown[]>;

const resolver =
  (name: string, type: DnsType, shape: (record: DnsRecord) => unknown): Resolve =>
  async (hostname, options) => {
    const records = await ask<DnsRecord>(`query${name}`, hostname, (done) => stack.dns.query(hostname, type, done));
    return records.map((record) => (options?.ttl ? { address: shape(record), ttl: record.ttlSeconds } : shape(record)));
  };

const addressOf = ({ address }: DnsRecord): string => formatAddress(address as IpAddress);
const targetOf = ({ target }: DnsRecord): string | undefined => target;

export const resolve4 = resolver("A", DnsType.A, addressOf);
export const resolve6 = resolver("Aaaa", DnsType.AAAA, addressOf);
export const resolveCname = resolver("Cname", DnsType.CNAME, targetOf);
export const resolveNs = resolver("Ns", DnsType.NS, targetOf);
export const resolvePtr = resolver("Ptr", DnsType.PTR, targetOf);
export const resolveTxt = resolver("Txt", DnsType.TXT, ({ texts }) => texts);
export const resolveMx = resolver("Mx", DnsType.MX, ({ target, priority }) => ({ exchange: target, priority }));
export const resolveSrv = resolver("Srv", DnsType.SRV, ({ target, port, priority, weight }) => ({
  name: target,
  port,
  priority,
  weight,
}));

const RESOLVERS: Record<string, Resolve> = {
  A: resolve4,
  AAAA: resolve6,
  CNAME: resolveCname,
  NS: resolveNs,
  PTR: resolvePtr,
  TXT: resolveTxt,
  MX: resolveMx,
  SRV: resolveSrv,
};

export function resolve(hostname: string, type = "A"): Promise<unknown[]> {
  if (!Object.hasOwn(RESOLVERS, type)) throw notAvailable(`dns.resolve for ${type} records`);
  return RESOLVERS[type](hostname);
}

/** RFC 1035 §3.5, RFC 3596 §2.5 */
export function reverse(text: string): Promise<unknown[]> {
  const address = toAddress(text);
  if (typeof address === "number")
    return resolvePtr(`${formatAddress(address).split(".").reverse().join(".")}.in-addr.arpa`);
  const digits = groupsOf(address).flatMap((group) => [...group.toString(16).padStart(4, "0")]);
  return resolvePtr(`${digits.reverse().join(".")}.ip6.arpa`);
}

export const getServers = (): string[] => stack.dns.servers.map(formatAddress);
export const setServers = (servers: readonly string[]): void =>
  stack.dns.setServers(servers.map((server) => server.replace(/^\[(.*)\]:53$|^([\d.]+):53$/, "$1$2")));
export const getDefaultResultOrder = (): string => order;

/** The stack's own order is IPv4 first. */
export function setDefaultResultOrder(wanted: string): void {
  order = wanted;
}
