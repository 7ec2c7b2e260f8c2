import type { IpAddress } from "../address.ts";

/** What identifies a connection, and the link that chains it into a table. */
export interface Flow<Self> {
  readonly localAddress: IpAddress;
  readonly remoteAddress: IpAddress;
  /** As an arriving segment has them: the remote port in the high half. */
  readonly ports: number;
  nextInBucket: Self | null;
}

const INITIAL_BITS = 4;

/**
 * A hash table of flows. Unlike a Map it needs no key to be built for each segment. The hash is multiply-shift with
 * secret multipliers, so a peer cannot choose ports that collide.
 */
export class FlowTable<Entry extends Flow<Entry>> {
  size = 0;
  private buckets = new Array<Entry | null>(1 << INITIAL_BITS).fill(null);
  private shift = 32 - INITIAL_BITS;
  /** Segments come in trains, so the last answer is often the next. */
  private recent: Entry | null = null;
  private readonly portsKey: number;
  private readonly addressKey: number;

  constructor(randomUint32: () => number) {
    this.portsKey = randomUint32() | 1;
    this.addressKey = randomUint32() | 1;
  }

  find(local: IpAddress, remote: IpAddress, ports: number): Entry | null {
    let entry = this.recent;
    if (entry !== null && entry.ports === ports && entry.remoteAddress === remote && entry.localAddress === local) {
      return entry;
    }
    for (entry = this.buckets[this.indexOf(local, remote, ports)]; entry !== null; entry = entry.nextInBucket) {
      if (entry.ports === ports && entry.remoteAddress === remote && entry.localAddress === local) {
        this.recent = entry;
        break;
      }
    }
    return entry;
  }

  add(entry: Entry): void {
    if (this.size === this.buckets.length) this.grow();
    this.link(entry);
    this.size++;
  }

  /** `entry` must be in the table. */
  remove(entry: Entry): void {
    const index = this.indexOf(entry.localAddress, entry.remoteAddress, entry.ports);
    let before = this.buckets[index] as Entry;
    if (before === entry) this.buckets[index] = entry.nextInBucket;
    else {
      while (before.nextInBucket !== entry) before = before.nextInBucket as Entry;
      before.nextInBucket = entry.nextInBucket;
    }
    entry.nextInBucket = null;
    if (this.recent === entry) this.recent = null;
    this.size--;
  }

  /** A copy, so the table may change while it is walked. */
  all(): Entry[] {
    const entries: Entry[] = [];
    for (const first of this.buckets) {
      for (let entry = first; entry !== null; entry = entry.nextInBucket) entries.push(entry);
    }
    return entries;
  }

  private grow(): void {
    const entries = this.all();
    this.buckets = new Array<Entry | null>(this.buckets.length * 2).fill(null);
    this.shift--;
    for (const entry of entries) this.link(entry);
  }

  private link(entry: Entry): void {
    const index = this.indexOf(entry.localAddress, entry.remoteAddress, entry.ports);
    entry.nextInBucket = this.buckets[index];
    this.buckets[index] = entry;
  }

  private indexOf(local: IpAddress, remote: IpAddress, ports: number): number {
    let hash = 0;
    if (typeof remote === "number") hash = Math.imul(remote, this.addressKey) ^ (local as number);
    else for (let index = 1; index <= 8; index++) hash = Math.imul(hash ^ remote.charCodeAt(index), this.addressKey);
    return Math.imul(hash ^ ports, this.portsKey) >>> this.shift;
  }
}
