const MAX_VALUES = 8;

/** A few values that the network has announced, each for a time, in the order in which they came. */
export class Expiring<Value> {
  private readonly untilMs = new Map<Value, number>();

  constructor(private readonly now: () => number) {}

  /** A lifetime of 0 removes it. A new value is ignored while the list is full. */
  set(value: Value, lifetimeMs: number): void {
    if (this.values().length < MAX_VALUES || this.untilMs.has(value)) this.untilMs.set(value, this.now() + lifetimeMs);
  }

  values(): Value[] {
    const nowMs = this.now();
    for (const [value, untilMs] of this.untilMs) if (untilMs <= nowMs) this.untilMs.delete(value);
    return [...this.untilMs.keys()];
  }
}
