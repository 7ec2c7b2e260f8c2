/** The DOM Standard's §3. */
import { setTimeout } from "../timers.ts";
import { defineHandlers, Event, EventTarget, fire } from "./events.ts";
import { checkInternal, describeClass, INTERNAL } from "./idl.ts";

let signalAbort: (signal: AbortSignal, reason: unknown) => void;

export class AbortSignal extends EventTarget {
  #aborted = false;
  #reason: unknown;
  /** The signals that `any` made from this one; and, for such a signal, those that it follows. */
  readonly #dependents = new Set<AbortSignal>();
  #sources: AbortSignal[] = [];

  constructor(key?: typeof INTERNAL) {
    checkInternal(key);
    super();
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal(INTERNAL);
    signalAbort(signal, reason);
    return signal;
  }

  /** As in Node, its timer does not keep the program alive. */
  static timeout(delayMs: number): AbortSignal {
    if (!Number.isInteger(delayMs) || delayMs < 0) throw new RangeError(`${delayMs} is not a delay in milliseconds`);
    const signal = new AbortSignal(INTERNAL);
    const expire = (): void =>
      signalAbort(signal, new DOMException("The operation was aborted due to timeout", "TimeoutError"));
    setTimeout(expire, delayMs).unref();
    return signal;
  }

  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const sources = [...signals];
    const aborted = sources.find((source) => source.#aborted);
    if (aborted) return AbortSignal.abort(aborted.#reason);
    const signal = new AbortSignal(INTERNAL);
    signal.#sources = sources;
    for (const source of sources) source.#dependents.add(signal);
    return signal;
  }

  get aborted(): boolean {
    return this.#aborted;
  }

  get reason(): unknown {
    return this.#reason;
  }

  throwIfAborted(): void {
    if (this.#aborted) throw this.#reason;
  }

  static {
    signalAbort = (first, given) => {
      if (first.#aborted) return;
      const reason = given === undefined ? new DOMException("This operation was aborted", "AbortError") : given;
      // All are marked before any listener runs. A set's iterator visits what is added meanwhile.
      const signals = new Set([first]);
      for (const signal of signals) {
        signal.#aborted = true;
        signal.#reason = reason;
        for (const dependent of signal.#dependents) signals.add(dependent);
        for (const source of signal.#sources.splice(0)) source.#dependents.delete(signal);
      }
      for (const signal of signals) fire(signal, new Event("abort"));
    };
  }
}

defineHandlers(AbortSignal, ["abort"]);
describeClass(AbortSignal, "AbortSignal", ["aborted"]);

export class AbortController {
  readonly #signal = new AbortSignal(INTERNAL);

  get signal(): AbortSignal {
    return this.#signal;
  }

  abort(reason?: unknown): void {
    signalAbort(this.#signal, reason);
  }
}

describeClass(AbortController, "AbortController", ["signal"]);
