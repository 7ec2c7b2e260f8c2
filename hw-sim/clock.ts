import type { Clock, ClockEvent } from "./host.ts";

class ScheduledEvent implements ClockEvent {
  /** Its place in the heap, or -1 once it has run or been cancelled. */
  index = -1;

  constructor(
    readonly dueNs: number,
    readonly order: number,
    readonly callback: () => void,
    private readonly remove: (event: ScheduledEvent) => void,
  ) {}

  cancel(): void {
    if (this.index >= 0) this.remove(this);
  }

  precedes(other: ScheduledEvent): boolean {
    return this.dueNs === other.dueNs ? this.order < other.order : this.dueNs < other.dueNs;
  }
}

/** A clock that moves only when told to. Events that are due together run in the order they were scheduled in. */
export class VirtualClock implements Clock {
  private timeNs: number;
  private scheduledCount = 0;
  private readonly heap: ScheduledEvent[] = [];

  constructor(startNs = 0) {
    this.timeNs = startNs;
  }

  nowNs(): number {
    return this.timeNs;
  }

  schedule(delayNs: number, callback: () => void): ClockEvent {
    if (Number.isNaN(delayNs)) throw new RangeError("cannot schedule an event NaN ns from now");
    const dueNs = this.timeNs + Math.max(delayNs, 0);
    const event = new ScheduledEvent(dueNs, this.scheduledCount++, callback, this.remove);
    this.settle(event, this.heap.push(event) - 1);
    return event;
  }

  /** When the next event is due, or Infinity if there is none. */
  nextEventNs(): number {
    return this.heap.length > 0 ? this.heap[0].dueNs : Infinity;
  }

  /** Jumps to the next event and runs it. False if there is none. */
  runNext(): boolean {
    if (this.nextEventNs() === Infinity) return false;
    const event = this.heap[0];
    this.remove(event);
    this.timeNs = Math.max(this.timeNs, event.dueNs);
    event.callback();
    return true;
  }

  /** Runs all events that are due by `timeNs`, each at its own time, and stops there. Time never goes back. */
  advanceTo(timeNs: number): void {
    if (!Number.isFinite(timeNs)) throw new RangeError(`cannot advance the clock to ${timeNs} ns`);
    while (this.nextEventNs() <= timeNs) this.runNext();
    this.timeNs = Math.max(this.timeNs, timeNs);
  }

  /** `advanceTo`, counted from now. */
  advance(durationNs: number): void {
    this.advanceTo(this.timeNs + durationNs);
  }

  private readonly remove = (event: ScheduledEvent): void => {
    const last = this.heap.pop();
    if (last !== undefined && last !== event) this.settle(last, event.index);
    event.index = -1;
  };

  /** Puts `event` in the hole at `index`, then moves it up or down to where it belongs. */
  private settle(event: ScheduledEvent, index: number): void {
    const heap = this.heap;
    for (;;) {
      let next = (index - 1) >> 1;
      if (index === 0 || !event.precedes(heap[next])) {
        next = 2 * index + 1;
        if (next + 1 < heap.length && heap[next + 1].precedes(heap[next])) next++;
        if (next >= heap.length || !heap[next].precedes(event)) break;
      }
      heap[index] = heap[next];
      heap[index].index = index;
      index = next;
    }
    heap[index] = event;
    event.index = index;
  }
}
