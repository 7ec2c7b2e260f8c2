import { Headers } from "./headers.ts";
import * as lazy from "./lazy.ts";
import { Request } from "./request.ts";
import { Response } from "./response.ts";
import { URL } from "./url.ts";

function define(name: string, value: unknown): void {
  Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
}

/** Each of `names` is taken from `load()` when it is first read, and is a plain property from then on. */
function defineLazy<Module>(load: () => Module, ...names: (keyof Module & string)[]): void {
  for (const name of names) {
    Object.defineProperty(globalThis, name, {
      configurable: true,
      get() {
        const value = load()[name];
        define(name, value);
        return value;
      },
      set: (value) => define(name, value),
    });
  }
}

/** The web platform, as server runtimes have it. */
export function installWebGlobals(): void {
  for (const [name, value] of Object.entries({ Headers, Request, Response, URL, self: globalThis })) {
    define(name, value);
  }
  if (!("DOMException" in globalThis)) defineLazy(lazy.domException, "DOMException");
  if (!("atob" in globalThis)) defineLazy(lazy.base64, "atob", "btoa");
  defineLazy(lazy.searchParams, "URLSearchParams");
  defineLazy(lazy.encoding, "TextEncoder", "TextDecoder");
  defineLazy(lazy.events, "Event", "EventTarget", "CustomEvent", "MessageEvent", "CloseEvent", "ErrorEvent");
  defineLazy(lazy.abort, "AbortController", "AbortSignal");
  defineLazy(lazy.blob, "Blob", "File");
  defineLazy(lazy.formData, "FormData");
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
