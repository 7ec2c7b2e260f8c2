import { LocalClock } from "./board/local-clock.ts";
import type { Clock, ClockEvent } from "./host.ts";

/** The host's timers count whole milliseconds, so a shorter wait than this goes round its event loop instead. */
const SHORTEST_SLEEP_NS = 250_000;
const LONGEST_SLEEP_MS = 2 ** 31 - 1;

interface Immediates {
  setImmediate(callback: () => void): unknown;
  clearImmediate(handle: unknown): void;
}

/** A browser has no `setImmediate`, and stretches a `setTimeout` of 0 to 4 ms. It does not hold back messages. */
function messageImmediates(): Immediates {
  const { port1, port2 } = new MessageChannel();
  const waiting = new Map<unknown, () => void>();
  let count = 0;
  port1.onmessage = ({ data }) => {
    const callback = waiting.get(data);
    waiting.delete(data);
    callback?.();
  };
  return {
    setImmediate(callback) {
      waiting.set(++count, callback);
      port2.postMessage(count);
      return count;
    },
    clearImmediate: (handle) => void waiting.delete(handle),
  };
}

let immediates: Immediates | undefined;

/** The host's own timers. They may call early and out of order, which `LocalClock` puts right. */
function hostTimers(): Clock {
  const startMs = performance.now();
  return {
    nowNs: () => Math.round((performance.now() - startMs) * 1e6),
    schedule(delayNs, callback) {
      if (delayNs >= SHORTEST_SLEEP_NS) {
        const timer = setTimeout(callback, Math.min(Math.ceil(delayNs / 1e6), LONGEST_SLEEP_MS));
        return { cancel: () => clearTimeout(timer) };
      }
      immediates ??= "setImmediate" in globalThis ? (globalThis as Immediates) : messageImmediates();
      const handle = immediates.setImmediate(callback);
      return { cancel: () => immediates?.clearImmediate(handle) };
    },
  };
}

/** Real time, counted from the clock's making. Events run in order, from the host's event loop. */
export class WallClock implements Clock {
  private readonly clock = new LocalClock(hostTimers());

  nowNs(): number {
    return this.clock.nowNs();
  }

  schedule(delayNs: number, callback: () => void): ClockEvent {
    return this.clock.schedule(delayNs, callback);
  }

  /** No event runs after this, and the clock no longer keeps a Node process alive. */
  stop(): void {
    this.clock.stop();
  }
}
