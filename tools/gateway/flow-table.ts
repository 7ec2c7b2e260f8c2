import type { Clock, ClockEvent } from "../../hw-sim/index.ts";

/** Flows that have no end of their own. One is closed when it has been idle too long, or to make room for a new one. */
export class FlowTable<Flow extends { close(): void }> {
  /** The one idle longest comes first. */
  private readonly entries = new Map<string, { flow: Flow; usedNs: number }>();
  private sweep: ClockEvent | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly mostFlows: number,
    private readonly idleNs: number,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  /** Finds a flow, and notes that it is in use. */
  touch(key: string): Flow | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    entry.usedNs = this.clock.nowNs();
    this.entries.delete(key);
    this.entries.set(key, entry);
    return entry.flow;
  }

  add(key: string, flow: Flow): Flow {
    for (const oldest of this.entries.keys()) {
      if (this.entries.size < this.mostFlows) break;
      this.remove(oldest);
    }
    this.entries.set(key, { flow, usedNs: this.clock.nowNs() });
    this.sweep ??= this.clock.schedule(this.idleNs, this.expire);
    return flow;
  }

  clear(): void {
    for (const key of this.entries.keys()) this.remove(key);
    this.sweep?.cancel();
    this.sweep = undefined;
  }

  private remove(key: string): void {
    this.entries.get(key)?.flow.close();
    this.entries.delete(key);
  }

  private readonly expire = (): void => {
    this.sweep = undefined;
    for (const [key, { usedNs }] of this.entries) {
      const leftNs = usedNs + this.idleNs - this.clock.nowNs();
      if (leftNs > 0) {
        this.sweep = this.clock.schedule(leftNs, this.expire);
        return;
      }
      this.remove(key);
    }
  };
}
