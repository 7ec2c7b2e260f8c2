import process from "node:process";
import { inspector } from "../format.ts";
import { deepEqual } from "./internal/deep-equal.ts";
import { coded, ERRNO, invalidType } from "./internal/errors.ts";
import * as timers from "./timers/promises.ts";

export * as types from "./util/types.ts";

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

export const { TextDecoder, TextEncoder } = globalThis;
export const { isArray } = Array;
export * from "./util/old-checks.ts";

/** Stands for the formatter's `inspect`, which is evaluated only once something is shown. */
export const inspect = new Proxy(
  (value: unknown, ...options: unknown[]): string => Reflect.apply(inspector().inspect, undefined, [value, ...options]),
  {
    get: (_, name) =>
      name === "custom" ? Symbol.for("nodejs.util.inspect.custom") : Reflect.get(inspector().inspect, name),
    set: (_, name, value) => Reflect.set(inspector().inspect, name, value),
  },
);

export const format = (...values: unknown[]): string => inspector().format(...values);
export const formatWithOptions = (options: object, ...values: unknown[]): string =>
  inspector().formatWithOptions(options, ...values);
export const stripVTControlCharacters = (text: string): string => inspector().stripVTControlCharacters(text);
export const isDeepStrictEqual = (a: unknown, b: unknown): boolean => deepEqual(a, b, true);
export const toUSVString = (text: unknown): string => String(text).replace(/\p{Surrogate}/gu, "\ufffd");
export const _extend = Object.assign;

export function getSystemErrorName(errno: number): string {
  return Object.keys(ERRNO).find((name) => ERRNO[name] === -errno) ?? `Unknown system error ${errno}`;
}

export function styleText(styles: string | string[], text: string): string {
  const { colors } = inspector().inspect as unknown as typeof import("node:util").inspect;
  return [styles].flat().reduceRight((inner, style) => {
    const codes = colors[style];
    if (!codes) throw coded(new TypeError(`There is no text style '${style}'`), "ERR_INVALID_ARG_VALUE");
    return `\x1b[${codes[0]}m${inner}\x1b[${codes[1]}m`;
  }, text);
}

export function inherits(child: AnyFunction, parent: AnyFunction): void {
  if (!parent?.prototype) throw invalidType("superCtor", "of type function", parent);
  Object.defineProperty(child, "super_", { value: parent, writable: true, configurable: true });
  Object.setPrototypeOf(child.prototype, parent.prototype);
}

const custom = Symbol.for("nodejs.util.promisify.custom");

export function promisify(original: AnyFunction): unknown {
  if (typeof original !== "function") throw invalidType("original", "of type function", original);
  if (custom in original) return original[custom];
  if ((original as unknown) === setTimeout) return timers.setTimeout;
  if ((original as unknown) === setImmediate) return timers.setImmediate;
  function promised(this: unknown, ...args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      original.call(this, ...args, (error: unknown, value: unknown) => (error ? reject(error) : resolve(value)));
    });
  }
  Object.defineProperty(promised, custom, { value: promised, configurable: true });
  return Object.defineProperty(promised, "name", { value: original.name });
}
promisify.custom = custom;

export function callbackify(original: AnyFunction): AnyFunction {
  if (typeof original !== "function") throw invalidType("original", "of type function", original);
  return function (...args) {
    const last = args.pop();
    if (typeof last !== "function") throw invalidType("last argument", "of type function", last);
    const callback = last.bind(this);
    const falsy = (reason: unknown): Error =>
      Object.assign(coded(new Error("Promise was rejected with falsy value"), "ERR_FALSY_VALUE_REJECTION"), { reason });
    (original.apply(this, args) as Promise<unknown>).then(
      (value) => process.nextTick(callback, null, value),
      (reason) => process.nextTick(callback, reason || falsy(reason)),
    );
  };
}

export function deprecate(original: AnyFunction, message: string, code?: string): AnyFunction {
  let warned = false;
  function deprecated(this: unknown, ...args: unknown[]): unknown {
    if (!warned) process.emitWarning(message, "DeprecationWarning", code);
    warned = true;
    return new.target ? Reflect.construct(original, args, new.target) : original.apply(this, args);
  }
  if (original.prototype) deprecated.prototype = original.prototype;
  return Object.setPrototypeOf(deprecated, original);
}

export function debuglog(section: string): AnyFunction & { enabled: boolean } {
  const name = section.toUpperCase();
  const patterns = (process.env.NODE_DEBUG ?? "")
    .replace(/[^\w*,-]/g, "\\$&")
    .replaceAll("*", ".*")
    .replaceAll(",", "|");
  const enabled = new RegExp(`^(?:${patterns})$`, "i").test(name);
  const log = (...values: unknown[]): void => {
    if (enabled) console.error("%s %d: %s", name, process.pid, format(...values));
  };
  return Object.assign(log, { enabled });
}
export const debug = debuglog;
