/** HTML §2.7. */
import { tagOf } from "./idl.ts";

const ERROR_TYPES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
/** These never change, so a copy could not be told from the original but by its identity. */
const IMMUTABLE_TAGS: readonly unknown[] = ["Blob", "File", "CryptoKey"];

type Copies = Map<object, unknown>;
type Transferable = ArrayBuffer & { readonly detached?: boolean; transfer?(): ArrayBuffer };
type ViewType = new (buffer: ArrayBuffer, offset: number, length: number) => object;

const refusal = (what: string): DOMException => new DOMException(`${what} could not be cloned`, "DataCloneError");

export function structuredClone<Value>(value: Value, options?: { transfer?: Iterable<unknown> } | null): Value {
  const transferred = [...(options?.transfer ?? [])] as Transferable[];
  for (const [index, buffer] of transferred.entries()) {
    if (!(buffer instanceof ArrayBuffer) || buffer.detached || transferred.indexOf(buffer) < index) {
      throw new DOMException("only an ArrayBuffer can be transferred, and only once", "DataCloneError");
    }
  }
  const copy = clone(value, new Map());
  // Node 20's engine, under the sim machine, cannot detach a buffer.
  for (const buffer of transferred) buffer.transfer?.();
  return copy as Value;
}

function clone(value: unknown, copies: Copies): unknown {
  if (typeof value === "function" || typeof value === "symbol") throw refusal(`a ${typeof value}`);
  if (typeof value !== "object" || value === null) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = shell(value, copies);
  copies.set(value, copy);

  if (value instanceof Map) {
    for (const [key, item] of [...value]) (copy as typeof value).set(clone(key, copies), clone(item, copies));
  } else if (value instanceof Set) {
    for (const item of [...value]) (copy as typeof value).add(clone(item, copies));
  } else if (value instanceof Error) {
    define(copy, "stack", value.stack, false);
    if (Object.hasOwn(value, "cause")) define(copy, "cause", clone(value.cause, copies), false);
  } else if (Array.isArray(copy) || Object.getPrototypeOf(copy) === Object.prototype) {
    for (const [key, item] of Object.entries(value)) define(copy, key, clone(item, copies), true);
  }
  return copy;
}

/** Unlike an assignment, this treats "__proto__" as any other key. */
function define(owner: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });
}

/** A copy of `value` without its members. */
function shell(value: object, copies: Copies): object {
  const tag = tagOf(value);
  if (Array.isArray(value)) return new Array(value.length);
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof RegExp) return new RegExp(value.source, value.flags);
  if ([Boolean, Number, String, BigInt].some((type) => value instanceof type)) return Object(value.valueOf());
  if (value instanceof ArrayBuffer) {
    if ((value as Transferable).detached) throw refusal("a detached ArrayBuffer");
    return value.slice(0);
  }
  if (ArrayBuffer.isView(value)) {
    const type = (globalThis as unknown as Record<string, ViewType>)[tag as string];
    const length = (value as Uint8Array).length ?? value.byteLength;
    return new type(clone(value.buffer, copies) as ArrayBuffer, value.byteOffset, length);
  }
  if (value instanceof Error) {
    if (tag === "DOMException") return new DOMException(value.message, value.name);
    return new (ERROR_TYPES.find((type) => type.name === value.name) ?? Error)(value.message);
  }
  if (IMMUTABLE_TAGS.includes(tag)) return value;
  // A class of the platform or the language has state that no property shows.
  const isBuiltIn = typeof tag === "string" && (tag in globalThis || /Generator|Iterator/.test(tag));
  if (isBuiltIn) throw refusal(`a ${tag}`);
  return {};
}
