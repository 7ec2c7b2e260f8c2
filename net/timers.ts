/**
 * A one-shot timer that is cheap to move. Stopping it, or moving it later, only writes `deadlineMs`: it keeps its place
 * in the heap, and is put right when that place comes up.
 */
export class Timer<Owner = void> {
  /** When it fires; Infinity while it is stopped. Read-only for users. */
  deadlineMs = Infinity;
  /** The heap's key, never later than `deadlineMs`; Infinity outside the heap. @internal */
  queuedMs = Infinity;
  /** @internal */
  heapIndex = -1;

  /** `callback` gets `owner`, so that many timers can share one function. */
  constructor(
    private readonly timers: Timers,
    private callback: (owner: Owner) => void,
    private owner: Owner,
  ) {}

  get armed(): boolean {
    return this.deadlineMs !== Infinity;
  }

  /** Arms or re-arms it, `delayMs` from now. Reads the clock. */
  start(delayMs: number): void {
    this.startAt(this.timers.now() + delayMs);
  }

  /** Arms or re-arms it without reading the clock. Infinity stops it. */
  startAt(deadlineMs: number): void {
    this.deadlineMs = deadlineMs;
    if (deadlineMs < this.queuedMs) this.timers.enqueue(this);
  }

  stop(): void {
    this.deadlineMs = Infinity;
  }

  /** Stops it and leaves the heap at once, so that its owner can be collected. It may be started again. */
  release(): void {
    this.deadlineMs = Infinity;
    if (this.heapIndex >= 0) this.timers.remove(this);
  }

  /** Releases it for good, and lets go of its owner: an engine that counts references can then free both at once. */
  dispose(): void {
    this.release();
    this.callback = ignore;
    this.owner = undefined as Owner;
  }

  /** @internal */
  fire(): void {
    this.release();
    this.callback(this.owner);
  }
}

const ignore = (): void => {};

type Queued = Pick<Timer, "deadlineMs" | "queuedMs" | "heapIndex" | "fire">;

/** The stack's clock, and a binary heap of its timers. */
export class Timers {
  private readonly heap: Queued[] = [];

  /** `now` gives monotonic milliseconds. `onEarlier` is called when `nextMs` has moved closer. */
  constructor(
    readonly now: () => number,
    private readonly onEarlier: () => void = () => {},
  ) {}

  /** A timer that is stopped. */
  create(callback: () => void): Timer {
    return new Timer<void>(this, callback, undefined);
  }

  /** When `run` is next needed. It may be early, never late. @internal */
  get nextMs(): number {
    return this.heap.length > 0 ? this.heap[0].queuedMs : Infinity;
  }

  /** Walks the heap; for finding leaks. @internal */
  get armedCount(): number {
    return this.heap.filter((timer) => timer.deadlineMs !== Infinity).length;
  }

  /** Fires every timer that is due, in order of deadline. @internal */
  run(nowMs: number): void {
    const heap = this.heap;
    while (heap.length > 0 && heap[0].queuedMs <= nowMs) {
      const timer = heap[0];
      if (timer.deadlineMs === timer.queuedMs) timer.fire();
      else if (timer.deadlineMs === Infinity) this.remove(timer);
      else {
        timer.queuedMs = timer.deadlineMs;
        this.settle(timer, 0);
      }
    }
  }

  /** @internal */
  enqueue(timer: Queued): void {
    timer.queuedMs = timer.deadlineMs;
    this.settle(timer, timer.heapIndex >= 0 ? timer.heapIndex : this.heap.push(timer) - 1);
    if (timer.heapIndex === 0) this.onEarlier();
  }

  /** @internal */
  remove(timer: Queued): void {
    const last = this.heap.pop() as Queued;
    if (last !== timer) this.settle(last, timer.heapIndex);
    timer.heapIndex = -1;
    timer.queuedMs = Infinity;
  }

  /** Puts `timer` in the hole at `index`, moving the hole up or down first. */
  private settle(timer: Queued, index: number): void {
    const heap = this.heap;
    const key = timer.queuedMs;
    for (;;) {
      let next = (index - 1) >> 1;
      if (index === 0 || heap[next].queuedMs <= key) {
        next = index * 2 + 1;
        if (next + 1 < heap.length && heap[next + 1].queuedMs < heap[next].queuedMs) next++;
        if (next >= heap.length || heap[next].queuedMs >= key) break;
      }
      heap[index] = heap[next];
      heap[index].heapIndex = index;
      index = next;
    }
    heap[index] = timer;
    timer.heapIndex = index;
  }
}
