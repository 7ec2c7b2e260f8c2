import { NetError } from "./errors.ts";

/** The bounds of everything but TCP. docs/limits.md says what happens at each. */
export interface StackLimits {
  /** Neighbours of one interface, of both IP versions together. */
  neighbours: number;
  /** Packets that wait for one interface's neighbours to answer. One neighbour may have half. */
  heldBytes: number;
  /** Frames that wait for room in one device. */
  backlogBytes: number;
  /** Addresses of one interface. */
  addresses: number;
  /** Multicast groups that sockets join on one interface, for each IP version. */
  groups: number;
  /** Routes of one origin: configured, leased, advertised or redirected. */
  routes: number;
  /** Destinations whose headers, and whose path MTU, are remembered. */
  destinations: number;
  /** Datagrams being put together from fragments. */
  reassemblies: number;
  /** Their fragments together. */
  reassemblyBytes: number;
  /** ICMP errors sent in a second. A second's worth may come at once. */
  icmpErrorsPerSecond: number;
  udpSockets: number;
  /** Pings under way. */
  pings: number;
  /** DNS look-ups under way. */
  dnsQueries: number;
  /** DNS records in the cache. */
  dnsCacheRecords: number;
}

const KIB = 1024;

const DEFAULT_LIMITS: StackLimits = {
  neighbours: 512,
  heldBytes: 256 * KIB,
  backlogBytes: 256 * KIB,
  addresses: 16,
  groups: 64,
  routes: 64,
  destinations: 1024,
  reassemblies: 64,
  reassemblyBytes: 512 * KIB,
  icmpErrorsPerSecond: 100,
  udpSockets: 1024,
  pings: 256,
  dnsQueries: 256,
  dnsCacheRecords: 512,
};

/** What a queued packet costs besides its bytes, so that a bound in bytes bounds the number of tiny ones too. */
export const OVERHEAD_BYTES = 128;

/** Throws EINVAL unless `value` is a whole number from `least` to `most`. */
export function checkInteger(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new NetError("EINVAL", `${name} must be a whole number from ${least} to ${most}, not ${String(value)}`);
}

export function resolveStackLimits(given: Partial<StackLimits> = {}): StackLimits {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(given) as (keyof StackLimits)[]) {
    if (!Object.hasOwn(limits, name)) throw new NetError("EINVAL", `the stack has no limit named ${name}`);
    limits[name] = checkInteger(`the limit ${name}`, given[name] ?? limits[name], 1, 2 ** 30);
  }
  return limits;
}
