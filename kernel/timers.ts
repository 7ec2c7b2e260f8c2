import { currentPlatform } from "./platform.ts";

const { nowMs } = currentPlatform();

/** Longer delays become 1 ms, as in Node and browsers. */
const MAX_DELAY_MS = 2 ** 31 - 1;
const NOT_QUEUED = -1;

/** A binary heap, earliest first; timers due at the same time keep the order in which they were set. */
const heap: Timeout[] = [];
/** Only timers whose number has been asked for. */
const byNumber = new Map<number, Timeout>();
let armings = 0;
let keepingAlive = 0;

/** When the earliest timer is due. */
export let timersDueAtMs: number = Number.POSITIVE_INFINITY;

export const timersKeepAlive = (): boolean => keepingAlive > 0;

/** A timer, with the methods of Node's. */
export class Timeout {
  dueAtMs = 0;
  order = 0;
  heapIndex = NOT_QUEUED;
  #callback: (() => void) | undefined;
  readonly #delayMs: number;
  readonly #repeats: boolean;
  #keepsAlive = true;
  #number = 0;

  constructor(callback: () => void, delayMs: number, repeats: boolean) {
    this.#callback = callback;
    this.#delayMs = delayMs;
    this.#repeats = repeats;
    this.refresh();
  }

  /** Starts the delay again from now, unless the timer has been cleared. */
  refresh(): this {
    if (!this.#callback) return this;
    this.#dequeue();
    this.dueAtMs = nowMs() + this.#delayMs;
    this.order = ++armings;
    if (this.#keepsAlive) keepingAlive++;
    settle(this, heap.push(this) - 1);
    return this;
  }

  close(): this {
    this.#dequeue();
    this.#callback = undefined;
    if (this.#number) byNumber.delete(this.#number);
    return this;
  }

  ref(): this {
    return this.#setKeepsAlive(true);
  }

  unref(): this {
    return this.#setKeepsAlive(false);
  }

  hasRef(): boolean {
    return this.#keepsAlive;
  }

  [Symbol.toPrimitive](): number {
    this.#number ||= this.order;
    if (this.heapIndex !== NOT_QUEUED) byNumber.set(this.#number, this);
    return this.#number;
  }

  fire(): void {
    if (this.#repeats) this.refresh();
    else {
      this.#dequeue();
      if (this.#number) byNumber.delete(this.#number);
    }
    this.#callback?.();
  }

  #setKeepsAlive(keepsAlive: boolean): this {
    if (keepsAlive !== this.#keepsAlive && this.heapIndex !== NOT_QUEUED) keepingAlive += keepsAlive ? 1 : -1;
    this.#keepsAlive = keepsAlive;
    return this;
  }

  #dequeue(): void {
    const index = this.heapIndex;
    if (index === NOT_QUEUED) return;
    this.heapIndex = NOT_QUEUED;
    if (this.#keepsAlive) keepingAlive--;
    const last = heap.pop() as Timeout;
    if (last !== this) settle(last, index);
    else if (index === 0) timersDueAtMs = Number.POSITIVE_INFINITY;
  }
}

const isBefore = (a: Timeout, b: Timeout): boolean =>
  a.dueAtMs < b.dueAtMs || (a.dueAtMs === b.dueAtMs && a.order < b.order);

/** Moves `timer` from the hole at `index` to its place. */
function settle(timer: Timeout, index: number): void {
  let hole = index;
  for (;;) {
    let next = (hole - 1) >> 1;
    if (hole === 0 || !isBefore(timer, heap[next])) {
      next = 2 * hole + 1;
      if (next + 1 < heap.length && isBefore(heap[next + 1], heap[next])) next++;
      if (next >= heap.length || !isBefore(heap[next], timer)) break;
    }
    heap[hole] = heap[next];
    heap[hole].heapIndex = hole;
    hole = next;
  }
  heap[hole] = timer;
  timer.heapIndex = hole;
  timersDueAtMs = heap[0].dueAtMs;
}

/** Fires the earliest timer if it is due. One a turn, so that promise jobs run between timers. */
export function runNextTimer(atMs: number): void {
  if (atMs >= timersDueAtMs) heap[0].fire();
}

type Callback = (...args: never[]) => unknown;

function bound(callback: Callback, args: unknown[]): () => void {
  if (typeof callback !== "function") throw new TypeError("a timer's callback must be a function");
  return args.length === 0 ? callback : () => callback(...(args as never[]));
}

function clamped(delayMs: unknown): number {
  const value = Number(delayMs);
  return value >= 1 && value <= MAX_DELAY_MS ? value : 1;
}

export function setTimeout(callback: Callback, delayMs?: number, ...args: unknown[]): Timeout {
  return new Timeout(bound(callback, args), clamped(delayMs), false);
}

export function setInterval(callback: Callback, delayMs?: number, ...args: unknown[]): Timeout {
  return new Timeout(bound(callback, args), clamped(delayMs), true);
}

export function setImmediate(callback: Callback, ...args: unknown[]): Timeout {
  return new Timeout(bound(callback, args), 0, false);
}

/** Clears a timer of any of the three kinds, given it or its number. */
export function clearTimeout(timer?: Timeout | number | string | null): void {
  (timer instanceof Timeout ? timer : byNumber.get(Number(timer)))?.close();
}
