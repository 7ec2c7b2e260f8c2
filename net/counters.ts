/** `protocol.whatHappened`, such as `ipv4.badChecksum`. Always a literal, so the set of names is bounded. */
export type CounterName = `${string}.${string}`;

/** Counts what is rare. The data path keeps plain fields of its own instead. */
export class Counters {
  /** Packets thrown away, by reason. A reason that never came up is absent. */
  readonly drops: Record<CounterName, number> = {};
  /** Everything else worth counting. */
  readonly events: Record<CounterName, number> = {};

  /** @internal */
  drop(reason: CounterName): void {
    this.drops[reason] = (this.drops[reason] ?? 0) + 1;
  }

  /** @internal */
  count(event: CounterName, amount = 1): void {
    this.events[event] = (this.events[event] ?? 0) + amount;
  }
}
