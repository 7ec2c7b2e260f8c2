/** A stub resolver (RFC 1123 §6.1.3.1). */

import {
  type AddressLike,
  familyOf,
  type IpAddress,
  type IpFamily,
  isLinkLocal,
  LOOPBACK_IPV4,
  LOOPBACK_IPV6,
  parseAddress,
  toAddress,
} from "../address.ts";
import type { Core } from "../core.ts";
import { NetError, type NetErrorCode } from "../errors.ts";
import { checkInteger } from "../limits.ts";
import { type DnsRecord, DnsType } from "../wire/dns.ts";
import { canonicalName, isDnsName } from "../wire/dns-name.ts";
import { DnsCache } from "./cache.ts";
import { Exchange } from "./exchange.ts";
import { type Ask, type Outcome, Resolution } from "./resolution.ts";
import { isInvalid, isLocalhost, specialAnswer } from "./special-names.ts";

/** Gets at least one result, or ENOTFOUND, ENODATA, EAI_AGAIN, EAI_FAIL or EMFILE and none. */
export type DnsCallback<Result> = (error: NetError | null, results: Result[]) => void;

/** Which addresses of a name are wanted. */
export interface LookupOptions {
  /** By default, each IP version that this host has an address of. */
  family?: IpFamily;
}

/** What `stack.dns` offers. A callback is called once and later, unless the function that was returned is called first. */
export interface Dns {
  /** In the order in which they are asked. */
  readonly servers: readonly IpAddress[];
  /** Replaces the interfaces' servers; an empty list goes back to them. Empties the cache. */
  setServers(servers: readonly AddressLike[]): void;
  /** The addresses of a host, IPv4 first. Knows literal addresses and `localhost`, and tries the search domains. */
  lookup(name: string, options: LookupOptions, callback: DnsCallback<IpAddress>): () => void;
  /** The records of one type that exactly this name has, or the name that it is an alias of. */
  query(name: string, type: DnsType, callback: DnsCallback<DnsRecord>): () => void;
}

const MAX_SERVERS = 8;
/** How long an IPv4 answer waits for the IPv6 one, which some servers never give (RFC 4074 §4.1). */
const STRAGGLER_MS = 1000;

type Settle<Result> = (outcome: Result[] | NetErrorCode) => void;

const resultsOf = (outcome: Outcome): DnsRecord[] | NetErrorCode =>
  typeof outcome === "string"
    ? outcome
    : outcome.records.length > 0
      ? [...outcome.records]
      : outcome.missing
        ? "ENOTFOUND"
        : "ENODATA";

function canonical(name: string): string {
  const bare = typeof name === "string" ? name.replace(/\.$/, "") : "";
  if (!name || typeof name !== "string" || !isDnsName(bare)) {
    throw new NetError("EINVAL", `${JSON.stringify(name)} is not a domain name in ASCII`);
  }
  return canonicalName(bare);
}

export class Resolver implements Dns {
  private readonly cache: DnsCache;
  private readonly underWay = new Map<string, Resolution>();
  private calls = 0;
  private chosen: readonly IpAddress[] = [];
  private lastToAnswer: IpAddress | undefined;

  constructor(private readonly core: Core) {
    this.cache = new DnsCache(core.timers.now, core.limits.dnsCacheRecords);
  }

  get servers(): IpAddress[] {
    const { interfaces } = this.core;
    const configured = [
      ...interfaces.flatMap(({ settings }) => settings.dns),
      ...interfaces.flatMap((iface) => iface.nameServers.values()),
    ];
    const servers = [...new Set(this.chosen.length > 0 ? this.chosen : configured)].slice(0, MAX_SERVERS);
    // A dead first server then costs one time-out, not one for each name.
    return servers.sort((a, b) => Number(b === this.lastToAnswer) - Number(a === this.lastToAnswer));
  }

  setServers(servers: readonly AddressLike[]): void {
    checkInteger("the number of name servers", servers.length, 0, MAX_SERVERS);
    this.chosen = servers.map(toAddress);
    this.lastToAnswer = undefined;
    this.cache.clear();
  }

  query(name: string, type: DnsType, callback: DnsCallback<DnsRecord>): () => void {
    const bare = canonical(name);
    checkInteger("type", type, 1, 0xffff);
    return this.call(`query ${name}`, callback, (settle) => this.resolve(bare, type, settle));
  }

  lookup(name: string, { family }: LookupOptions, callback: DnsCallback<IpAddress>): () => void {
    if (family !== undefined && family !== 4 && family !== 6)
      throw new NetError("EINVAL", `family must be 4 or 6, not ${family}`);
    const literal = typeof name === "string" ? parseAddress(name) : undefined;
    const bare = literal === undefined ? canonical(name) : "";
    const known = literal !== undefined ? [literal] : isLocalhost(bare) ? [LOOPBACK_IPV4, LOOPBACK_IPV6] : undefined;
    return this.call(`lookup ${name}`, callback, (settle) => {
      if (!known) return this.search(this.candidates(bare, name.endsWith(".")), this.typesFor(family), settle);
      const addresses = known.filter((address) => familyOf(address) === (family ?? familyOf(address)));
      return this.later(() => settle(addresses.length > 0 ? addresses : "ENODATA"));
    });
  }

  /** Counts a user's call against the limit until it ends. */
  private call<Result>(
    doing: string,
    callback: DnsCallback<Result>,
    start: (settle: Settle<Result>) => () => void,
  ): () => void {
    if (this.calls >= this.core.limits.dnsQueries)
      throw new NetError("ENOBUFS", `${doing}: ${this.calls} look-ups are under way`);
    let open = true;
    const cancel = (): void => {
      if (!open) return;
      open = false;
      this.calls--;
      stop();
    };
    const stop = start((outcome) => {
      cancel();
      const hint = outcome === "EAI_AGAIN" && this.servers.length === 0 ? ": none is configured" : "";
      if (typeof outcome === "string") callback(new NetError(outcome, doing + hint), []);
      else callback(null, outcome);
    });
    this.calls++;
    return cancel;
  }

  private later(callback: () => void): () => void {
    let wanted = true;
    this.core.defer(() => wanted && callback());
    return () => {
      wanted = false;
    };
  }

  /** A name without a dot is tried in the search domains first, and one with a dot last (RFC 3397 §4). */
  private candidates(name: string, isAbsolute: boolean): string[] {
    if (isAbsolute || isInvalid(name)) return [name];
    const domains = new Set(this.core.interfaces.flatMap((iface) => iface.searchDomains.values()));
    const longer = [...domains].map((domain) => canonicalName(`${name}.${domain}`)).filter(isDnsName);
    return name.includes(".") ? [name, ...longer] : [...longer, name];
  }

  /** As AI_ADDRCONFIG does (RFC 3493 §6.1). */
  private typesFor(family: IpFamily | undefined): DnsType[] {
    const own = this.core.interfaces.flatMap((iface) => (iface.loopback ? [] : iface.addresses));
    const has = (wanted: IpFamily) => own.some(({ address }) => familyOf(address) === wanted && !isLinkLocal(address));
    if (family === 4 || (family === undefined && !has(6))) return [DnsType.A];
    return family === 6 || !has(4) ? [DnsType.AAAA] : [DnsType.A, DnsType.AAAA];
  }

  /** Tries each name in turn, while the answer is a clear "no". */
  private search([name, ...rest]: string[], types: DnsType[], settle: Settle<IpAddress>, exists = false): () => void {
    const outcomes: (DnsRecord[] | NetErrorCode)[] = [];
    const conclude = (): void => {
      stop();
      const addresses = outcomes.flatMap((records) =>
        Array.isArray(records) ? records.map(({ address }) => address as IpAddress) : [],
      );
      const failure = outcomes.find((code) => code !== "ENOTFOUND" && code !== "ENODATA") as NetErrorCode | undefined;
      const found = exists || outcomes.includes("ENODATA");
      if (addresses.length > 0) settle(addresses);
      else if (failure || rest.length === 0) settle(failure ?? (found ? "ENODATA" : "ENOTFOUND"));
      else stop = this.search(rest, types, settle, found);
    };
    const patience = this.core.timers.create(conclude);
    let waiting = types.length;
    const cancels = types.map((type, index) =>
      this.resolve(name, type, (outcome) => {
        outcomes[index] = outcome;
        if (--waiting === 0) conclude();
        else if (Array.isArray(outcome)) patience.start(STRAGGLER_MS);
      }),
    );
    let stop = (): void => {
      patience.release();
      for (const cancel of cancels) cancel();
    };
    return () => stop();
  }

  /** From the cache, or with all others who ask the same. */
  private resolve(name: string, type: DnsType, settle: Settle<DnsRecord>): () => void {
    const { cache, core, underWay } = this;
    const key = `${type} ${name}`;
    const cached = specialAnswer(name, type) ?? cache.get(key);
    if (cached) return this.later(() => settle(resultsOf(cached)));
    const resolution: Resolution =
      underWay.get(key) ??
      new Resolution(this.ask, { name, type }, (outcome) => {
        underWay.delete(key);
        if (typeof outcome !== "string") cache.set(key, outcome);
        for (const waiter of resolution.waiters) core.defer(() => resolution.waiters.has(waiter) && waiter(outcome));
      });
    underWay.set(key, resolution);
    const waiter = (outcome: Outcome): void => settle(resultsOf(outcome));
    resolution.waiters.add(waiter);
    return () => {
      resolution.waiters.delete(waiter);
      if (resolution.waiters.size > 0 || underWay.get(key) !== resolution) return;
      underWay.delete(key);
      resolution.cancel();
    };
  }

  private readonly ask: Ask = (question, done) =>
    new Exchange(this.core, this.servers, question, (outcome) => {
      if (typeof outcome === "string") return done(outcome);
      this.lastToAnswer = outcome.server;
      done(outcome.message);
    });
}
