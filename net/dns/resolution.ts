/** Finds what one name has of one type, following aliases (RFC 1034 §3.6.2). */

import type { NetErrorCode } from "../errors.ts";
import { DnsCode, type DnsMessage, type DnsQuestion, type DnsRecord, DnsType } from "../wire/dns.ts";
import type { Answer } from "./cache.ts";
import type { Exchange } from "./exchange.ts";

const MAX_ALIASES = 8;

export type Outcome = Answer | NetErrorCode;

/** Starts an exchange. */
export type Ask = (question: DnsQuestion, done: (outcome: Required<DnsMessage> | NetErrorCode) => void) => Exchange;

const leastTtl = (records: readonly DnsRecord[], most: number): number =>
  records.reduce((least, { ttlSeconds }) => Math.min(least, ttlSeconds), most);

export class Resolution {
  /** All who wait for the same answer. */
  readonly waiters = new Set<(outcome: Outcome) => void>();
  private exchange: Exchange;
  private aliases = 0;
  private ttlSeconds = Infinity;

  constructor(
    private readonly ask: Ask,
    private question: DnsQuestion,
    private readonly done: (outcome: Outcome) => void,
  ) {
    this.exchange = this.start();
  }

  cancel(): void {
    this.exchange.cancel();
  }

  private start(): Exchange {
    return this.ask(this.question, (outcome) =>
      typeof outcome === "string" ? this.done(outcome) : this.read(outcome),
    );
  }

  /** Only records on the chain from the question count, so that a server cannot slip in others (RFC 5452 §6). */
  private read({ answers, authorities, code }: Required<DnsMessage>): void {
    const { type, name: asked } = this.question;
    let name = asked;
    for (;;) {
      const owned = answers.filter((record) => record.name.toLowerCase() === name);
      const records = owned.filter((record) => record.type === type);
      if (records.length > 0) {
        // RFC 2181 §5.2: the lowest TTL holds for all.
        const ttlSeconds = leastTtl(records, this.ttlSeconds);
        return void this.done({
          records: records.map((record) => ({ ...record, ttlSeconds })),
          missing: false,
          ttlSeconds,
        });
      }
      const alias = owned.find((record) => record.type === DnsType.CNAME);
      if (!alias) break;
      if (++this.aliases > MAX_ALIASES) return void this.done("EAI_FAIL");
      this.ttlSeconds = leastTtl([alias], this.ttlSeconds);
      name = (alias.target as string).toLowerCase();
    }
    const missing = code === DnsCode.NameError;
    const soa = authorities.find((record) => record.type === DnsType.SOA);
    if (name !== asked && !missing && !soa) {
      // The server has left the rest of the chain to us.
      this.question = { name, type };
      this.exchange = this.start();
      return;
    }
    // RFC 2308 §5: a "no" is cached only with an SOA.
    const ttlSeconds = soa ? leastTtl([soa], Math.min(this.ttlSeconds, soa.minimumSeconds ?? 0)) : 0;
    this.done({ records: [], missing, ttlSeconds });
  }
}
