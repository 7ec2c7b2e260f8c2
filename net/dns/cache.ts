import type { DnsRecord } from "../wire/dns.ts";

/** What a name has of one type. No records is a "no", and `missing` then says that the name itself does not exist. */
export interface Answer {
  readonly records: readonly DnsRecord[];
  readonly missing: boolean;
  readonly ttlSeconds: number;
}

const MAX_TTL_SECONDS = 86_400;
/** RFC 2308 §5. */
const MAX_NEGATIVE_TTL_SECONDS = 3600;

const weightOf = ({ records }: Answer): number => Math.max(records.length, 1);

/** Answers for as long as their TTL says. When it is full, the one that was used longest ago goes. */
export class DnsCache {
  private readonly entries = new Map<string, { readonly answer: Answer; readonly untilMs: number }>();
  private weight = 0;

  constructor(
    private readonly now: () => number,
    private readonly mostRecords: number,
  ) {}

  /** Its records' TTLs are what is left. */
  get(key: string): Answer | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    const leftMs = entry.untilMs - this.now();
    this.remove(key);
    if (leftMs <= 0) return undefined;
    this.entries.set(key, entry);
    this.weight += weightOf(entry.answer);
    const ttlSeconds = Math.ceil(leftMs / 1000);
    return { ...entry.answer, ttlSeconds, records: entry.answer.records.map((record) => ({ ...record, ttlSeconds })) };
  }

  set(key: string, answer: Answer): void {
    const seconds = Math.min(answer.ttlSeconds, answer.records.length > 0 ? MAX_TTL_SECONDS : MAX_NEGATIVE_TTL_SECONDS);
    if (seconds === 0 || weightOf(answer) > this.mostRecords) return;
    this.remove(key);
    this.entries.set(key, { answer, untilMs: this.now() + seconds * 1000 });
    this.weight += weightOf(answer);
    for (const oldest of this.entries.keys()) {
      if (this.weight <= this.mostRecords) break;
      this.remove(oldest);
    }
  }

  clear(): void {
    this.entries.clear();
    this.weight = 0;
  }

  private remove(key: string): void {
    const entry = this.entries.get(key);
    if (entry) this.weight -= weightOf(entry.answer);
    this.entries.delete(key);
  }
}
