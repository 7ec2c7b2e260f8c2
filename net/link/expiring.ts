import type { Advertised } from "../wire/ndp.ts";

/** From each of the two sources. */
const MAX_VALUES = 8;

interface Entry<Value> {
  readonly value: Value;
  untilMs: number;
}

/** A few values that the network has announced, each for a time. DHCP's come before routers' (RFC 8106 §5.3.1). */
export class Expiring<Value> {
  private leased: Entry<Value>[] = [];
  private advertised: Entry<Value>[] = [];

  constructor(private readonly now: () => number) {}

  /** For DHCP. A lifetime of 0 removes it. A new value is ignored while the list is full. */
  set(value: Value, lifetimeMs: number): void {
    const others = this.live(this.leased).filter((entry) => entry.value !== value);
    this.leased = [...others, { value, untilMs: this.now() + lifetimeMs }].slice(0, MAX_VALUES);
  }

  /** RFC 8106 §6.2: new values go to the front in their order, and those that end first make room. */
  advertise(values: readonly Advertised<Value>[]): void {
    const fresh: Entry<Value>[] = [];
    for (const { value, lifetimeMs } of values) {
      const untilMs = this.now() + lifetimeMs;
      const known = [...this.live(this.advertised), ...fresh].find((entry) => entry.value === value);
      if (known) known.untilMs = untilMs;
      else if (lifetimeMs > 0 && fresh.length < MAX_VALUES) fresh.push({ value, untilMs });
    }
    const older = this.live(this.advertised);
    const kept = [...older].sort((a, b) => b.untilMs - a.untilMs || 0).slice(0, MAX_VALUES - fresh.length);
    this.advertised = [...fresh, ...older.filter((entry) => kept.includes(entry))];
  }

  values(): Value[] {
    return [...new Set(this.live([...this.leased, ...this.advertised]).map(({ value }) => value))];
  }

  private live(entries: Entry<Value>[]): Entry<Value>[] {
    const nowMs = this.now();
    return entries.filter(({ untilMs }) => untilMs > nowMs);
  }
}
