import { reportUncaught } from "../fatal.ts";
import { Headers } from "./headers.ts";
import * as lazy from "./lazy.ts";
import { Request } from "./request.ts";
import { Response } from "./response.ts";
import { URL } from "./url.ts";

function define(owner: object, name: string, value: unknown): void {
  Object.defineProperty(owner, name, { value, writable: true, configurable: true });
}

/** Each of `names` is taken from `load()` when it is first read, and is a plain property from then on. */
function defineLazyOn<Module>(owner: object, load: () => Module, ...names: (keyof Module & string)[]): void {
  for (const name of names) {
    Object.defineProperty(owner, name, {
      configurable: true,
      get() {
        const value = load()[name];
        define(owner, name, value);
        return value;
      },
      set: (value) => define(owner, name, value),
    });
  }
}

export function defineLazy<Module>(load: () => Module, ...names: (keyof Module & string)[]): void {
  defineLazyOn(globalThis, load, ...names);
}

/** The web platform, as server runtimes have it. The bundler adds those in on-demand/ to an app that names them. */
export function installWebGlobals(): void {
  const navigator = { userAgent: "Barewire", hardwareConcurrency: 1 };
  const globals = { Headers, Request, Response, URL, navigator, reportError: reportUncaught, self: globalThis };
  for (const [name, value] of Object.entries(globals)) define(globalThis, name, value);
  if (!("DOMException" in globalThis)) defineLazy(lazy.domException, "DOMException");
  if (!("atob" in globalThis)) defineLazy(lazy.base64, "atob", "btoa");
  defineLazy(lazy.searchParams, "URLSearchParams");
  defineLazy(lazy.encoding, "TextEncoder", "TextDecoder");
  defineLazy(lazy.events, "Event", "EventTarget", "CustomEvent", "MessageEvent", "CloseEvent", "ErrorEvent");
  defineLazy(lazy.abort, "AbortController", "AbortSignal");
  defineLazy(lazy.blob, "Blob", "File");
  defineLazy(lazy.formData, "FormData");
  defineLazy(lazy.structuredClone, "structuredClone");
  defineLazy(lazy.textStreams, "TextEncoderStream", "TextDecoderStream");
  defineLazy(lazy.userTiming, "PerformanceEntry");
  defineLazyOn(performance, lazy.userTiming, "mark", "measure", "clearMarks", "clearMeasures");
  defineLazyOn(performance, lazy.userTiming, "getEntries", "getEntriesByName", "getEntriesByType");
  defineLazy(
    lazy.streams,
    "ReadableStream",
    "ReadableStreamDefaultReader",
    "ReadableStreamDefaultController",
    "ReadableStreamBYOBReader",
    "ReadableStreamBYOBRequest",
    "ReadableByteStreamController",
    "WritableStream",
    "WritableStreamDefaultWriter",
    "WritableStreamDefaultController",
    "TransformStream",
    "TransformStreamDefaultController",
    "ByteLengthQueuingStrategy",
    "CountQueuingStrategy",
  );
}
