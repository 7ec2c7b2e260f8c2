import * as timers from "../../timers.ts";
import { abortError } from "../internal/errors.ts";

interface Options {
  readonly signal?: AbortSignal;
  readonly ref?: boolean;
}

function wait<Value>(
  start: (fire: () => void) => timers.Timeout,
  value: Value,
  { signal, ref }: Options,
): Promise<Value> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) throw abortError(signal);
    const abort = (): void => {
      timer.close();
      reject(abortError(signal as AbortSignal));
    };
    const timer = start(() => {
      signal?.removeEventListener("abort", abort);
      resolve(value);
    });
    if (ref === false) timer.unref();
    signal?.addEventListener("abort", abort, { once: true });
  });
}

export const setTimeout = (delayMs?: number, value?: unknown, options: Options = {}): Promise<unknown> =>
  wait((fire) => timers.setTimeout(fire, delayMs), value, options);

export const setImmediate = (value?: unknown, options: Options = {}): Promise<unknown> =>
  wait(timers.setImmediate, value, options);

export async function* setInterval(delayMs = 1, value?: unknown, options: Options = {}): AsyncGenerator<unknown> {
  for (let dueMs = performance.now() + delayMs; ; dueMs += delayMs) {
    yield await setTimeout(dueMs - performance.now(), value, options);
  }
}

export const scheduler = {
  wait: (delayMs: number, options?: Options): Promise<unknown> => setTimeout(delayMs, undefined, options),
  yield: (): Promise<unknown> => setImmediate(),
};
