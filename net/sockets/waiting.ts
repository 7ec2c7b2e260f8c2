/** Promises that an `AbortSignal` can end. */

import { NetError } from "../errors.ts";
import type { SocketHost } from "./host.ts";

/** The options of a call that waits. */
export interface Abortable {
  /** Ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

export interface Waiter<Result> {
  resolve(result: Result): void;
  reject(reason: unknown): void;
}

/** Calls `listener` if `signal` aborts before the result is called. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}

/** `start` begins some work, and returns what cancels it. */
export function abortable<Result>(
  signal: AbortSignal | undefined,
  start: (waiter: Waiter<Result>) => () => void,
): Promise<Result> {
  if (!signal) return new Promise((resolve, reject) => start({ resolve, reject }));
  if (signal.aborted) return Promise.reject(signal.reason);
  let detach = () => {};
  const promise = new Promise<Result>((resolve, reject) => {
    const cancel = start({ resolve, reject });
    detach = onAbort(signal, () => {
      reject(signal.reason);
      cancel();
    });
  });
  return promise.finally(detach);
}

/** As `abortable`, for work that no socket stands for, and that so keeps the program alive itself. */
export function request<Result>(
  host: SocketHost,
  signal: AbortSignal | undefined,
  start: (done: (error: NetError | null, result?: Result) => void) => () => void,
): Promise<Result> {
  const release = host.hold();
  return abortable<Result>(signal, ({ resolve, reject }) =>
    start((error, result) => (error ? reject(error) : resolve(result as Result))),
  ).finally(release);
}

/** Calls that wait their turn. Each brings a `Detail`, such as the buffer to fill. */
export class WaitQueue<Result, Detail = void> {
  readonly waiting: (Waiter<Result> & { readonly detail: Detail })[] = [];

  wait(detail: Detail, signal?: AbortSignal): Promise<Result> {
    return abortable(signal, (waiter) => {
      const entry = { ...waiter, detail };
      this.waiting.push(entry);
      return () => {
        const index = this.waiting.indexOf(entry);
        if (index >= 0) this.waiting.splice(index, 1);
      };
    });
  }

  rejectAll(reason: unknown): void {
    for (const waiter of this.waiting.splice(0)) waiter.reject(reason);
  }
}

/** Yields what `next` gives until the socket is closed. Leaving the loop early closes it. */
export async function* untilClosed<Item>(socket: { close(): void }, next: () => Promise<Item>): AsyncGenerator<Item> {
  try {
    for (;;) yield await next();
  } catch (error) {
    if (!(error instanceof NetError && error.code === "EBADF")) throw error;
  } finally {
    socket.close();
  }
}
