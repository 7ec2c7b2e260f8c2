/** The `events` package, with what Node has added since. */
import type { EventEmitter as Emitter } from "node:events";
import { abortError } from "./internal/errors.ts";

export const EventEmitter: typeof Emitter = require("events/events.js");
export default EventEmitter;

type Source = Emitter | EventTarget;
type Listener = (...args: unknown[]) => void;

export const { defaultMaxListeners } = EventEmitter;
export const errorMonitor = Symbol("events.errorMonitor");

/** Returns the call that stops listening. */
function listen(source: Source, name: string, listener: Listener): () => void {
  if ("on" in source) {
    source.on(name, listener);
    return () => source.removeListener(name, listener);
  }
  source.addEventListener(name, listener);
  return () => source.removeEventListener(name, listener);
}

/** Listens for `name`, and for the errors and the abort that end the wait. */
function watch(
  source: Source,
  name: string,
  signal: AbortSignal | undefined,
  onEvent: Listener,
  onError: Listener,
): (() => void)[] {
  if (signal?.aborted) throw abortError(signal);
  const stops = [listen(source, name, onEvent)];
  if (name !== "error" && "on" in source) stops.push(listen(source, "error", onError));
  if (signal) stops.push(listen(signal, "abort", () => onError(abortError(signal))));
  return stops;
}

export function once(source: Source, name: string, options: { signal?: AbortSignal } = {}): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const settle = (outcome: () => void): void => {
      for (const stop of stops) stop();
      outcome();
    };
    const stops = watch(
      source,
      name,
      options.signal,
      (...args) => settle(() => resolve(args)),
      (error) => settle(() => reject(error)),
    );
  });
}

export function on(
  source: Source,
  name: string,
  options: { signal?: AbortSignal; close?: string[] } = {},
): AsyncIterableIterator<unknown[]> {
  const queue: unknown[][] = [];
  let waiters: (() => void)[] = [];
  let failure: { error: unknown } | undefined;
  let ended = false;
  const wake = (): void => {
    for (const waiter of waiters) waiter();
    waiters = [];
  };
  const end = (): void => {
    ended = true;
    for (const stop of stops) stop();
    wake();
  };
  const stops = watch(
    source,
    name,
    options.signal,
    (...args) => {
      queue.push(args);
      wake();
    },
    (error) => {
      failure = { error };
      end();
    },
  );
  for (const closing of options.close ?? []) stops.push(listen(source, closing, end));

  return {
    async next() {
      while (queue.length === 0 && !ended) await new Promise<void>((resolve) => waiters.push(resolve));
      const value = queue.shift();
      if (value) return { value, done: false };
      const thrown = failure;
      failure = undefined;
      if (thrown) throw thrown.error;
      return { value: undefined, done: true };
    },
    async return() {
      end();
      return { value: undefined, done: true };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

export function addAbortListener(signal: AbortSignal, listener: () => void): object {
  if (signal.aborted) queueMicrotask(listener);
  return { [Symbol.dispose]: listen(signal, "abort", listener) };
}

export const getEventListeners = (emitter: Emitter, name: string): unknown[] => emitter.listeners(name);
export const getMaxListeners = (emitter: Emitter): number => emitter.getMaxListeners();
export const listenerCount = (emitter: Emitter, name: string): number => emitter.listenerCount(name);

/** An EventTarget here never warns of many listeners, so it has no limit to set. */
export function setMaxListeners(count: number, ...sources: Source[]): void {
  if (sources.length === 0) EventEmitter.defaultMaxListeners = count;
  for (const source of sources) if ("setMaxListeners" in source) source.setMaxListeners(count);
}

const { emit } = EventEmitter.prototype;
EventEmitter.prototype.emit = function (this: Emitter, ...args: [string | symbol, ...unknown[]]): boolean {
  if (args[0] === "error") emit.call(this, errorMonitor, ...args.slice(1));
  return emit.apply(this, args);
};
Object.assign(EventEmitter, {
  errorMonitor,
  once,
  on,
  addAbortListener,
  getEventListeners,
  getMaxListeners,
  setMaxListeners,
});
