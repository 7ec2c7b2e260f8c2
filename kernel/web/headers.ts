import { type Fields, isToken, OutgoingFields } from "../../net/http/fields.ts";
import { describeClass } from "./idl.ts";

export type HeadersSource = Headers | Iterable<Iterable<string>> | Record<string, string>;

/** An app uses the same few names again and again. The bound is for one that makes them up. */
const MAX_KNOWN_NAMES = 512;
const MAX_KNOWN_NAME_LENGTH = 64;
const knownNames = new Map<unknown, string>();
const PLAIN_VALUE = /^[!-\xff][ -\xff]*$/;

function toName(name: unknown): string {
  const text = `${name}`;
  if (!isToken(text)) throw new TypeError(`${JSON.stringify(text)} is not a valid header name`);
  const lowerName = text.toLowerCase();
  if (knownNames.size < MAX_KNOWN_NAMES && text.length <= MAX_KNOWN_NAME_LENGTH) knownNames.set(text, lowerName);
  return lowerName;
}

function toValue(value: unknown, name: string): string {
  const text = `${value}`;
  if (PLAIN_VALUE.test(text) && text[text.length - 1] !== " ") return text;
  const trimmed = /[^\t\n\r ](?:.*[^\t\n\r ])?/s.exec(text)?.[0] ?? "";
  if (/[\0\n\r\u0100-\uffff]/.test(trimmed)) {
    throw new TypeError(`the value of the header ${name} has a CR, an LF, a NUL or a character past U+00FF`);
  }
  return trimmed;
}

/** Headers that read from what was received, and take it apart only if they are changed or listed. */
export let receivedHeaders: (fields: Fields) => Headers;
export let freezeHeaders: (headers: Headers) => Headers;
/** A copy that is frozen if the original is. */
export let cloneHeaders: (headers: Headers) => Headers;
export let toOutgoingFields: (headers: Headers) => OutgoingFields;

/** The Fetch Standard's §5.1. As on other servers, no name is forbidden. */
export class Headers {
  #received: Fields | null = null;
  /** By lower-case name. Only Set-Cookie has a list, since its values cannot be joined (RFC 9110 §5.3). */
  #values: Map<string, string | string[]> | null = null;
  #sorted: [string, string][] | null = null;
  #frozen = false;

  constructor(init?: HeadersSource) {
    if (init === undefined) return;
    if (init === null || typeof init !== "object") throw new TypeError("headers must be an object or a list of pairs");
    if (#values in init) {
      this.#received = init.#received;
      if (init.#values !== null) this.#values = new Map(init.#values);
    } else if (Symbol.iterator in init) {
      for (const pair of init) {
        const items = typeof pair === "object" ? [...pair] : [];
        if (items.length !== 2) throw new TypeError("each header must be a pair of a name and a value");
        this.append(items[0], items[1]);
      }
    } else {
      const names = Object.keys(init);
      for (let index = 0; index < names.length; index++) this.append(names[index], init[names[index]]);
    }
  }

  get(name: string): string | null {
    const lowerName = knownNames.get(name) ?? toName(name);
    if (this.#received !== null) return this.#received.get(lowerName);
    const value = this.#values?.get(lowerName) ?? null;
    return value === null || typeof value === "string" ? value : value.join(", ");
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  getSetCookie(): string[] {
    return [...(this.#parsed().get("set-cookie") ?? [])];
  }

  set(name: string, value: string): void {
    const lowerName = knownNames.get(name) ?? toName(name);
    const text = toValue(value, lowerName);
    this.#changing().set(lowerName, lowerName === "set-cookie" ? [text] : text);
  }

  append(name: string, value: string): void {
    const lowerName = knownNames.get(name) ?? toName(name);
    const text = toValue(value, lowerName);
    add(this.#changing(), lowerName, text);
  }

  delete(name: string): void {
    const lowerName = knownNames.get(name) ?? toName(name);
    this.#changing().delete(lowerName);
  }

  /** Sees changes that are made while it runs, as Web IDL's iterators do. */
  *entries(): IterableIterator<[string, string]> {
    for (let index = 0; ; index++) {
      this.#sorted ??= sortedPairs(this.#parsed());
      const pair = this.#sorted[index];
      if (pair === undefined) return;
      yield [pair[0], pair[1]];
    }
  }

  *keys(): IterableIterator<string> {
    for (const pair of this.entries()) yield pair[0];
  }

  *values(): IterableIterator<string> {
    for (const pair of this.entries()) yield pair[1];
  }

  forEach(callback: (value: string, name: string, headers: Headers) => void, thisArg?: unknown): void {
    for (const pair of this.entries()) callback.call(thisArg, pair[1], pair[0], this);
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }

  #changing(): Map<string, string | string[]> {
    if (this.#frozen) throw new TypeError("these headers are immutable; copy them with new Headers(headers)");
    this.#sorted = null;
    return this.#values ?? this.#parsed();
  }

  #parsed(): Map<string, string | string[]> {
    if (this.#values !== null) return this.#values;
    const values = new Map<string, string | string[]>();
    if (this.#received !== null) {
      const raw = this.#received.raw();
      for (let index = 0; index < raw.length; index += 2) add(values, raw[index].toLowerCase(), raw[index + 1]);
      this.#received = null;
    }
    this.#values = values;
    return values;
  }

  static {
    receivedHeaders = (fields) => {
      const headers = new Headers();
      headers.#received = fields;
      return headers;
    };
    freezeHeaders = (headers) => {
      headers.#frozen = true;
      return headers;
    };
    cloneHeaders = (headers) => (headers.#frozen ? freezeHeaders(new Headers(headers)) : new Headers(headers));
    toOutgoingFields = (headers) => {
      const fields = new OutgoingFields();
      headers.#parsed().forEach((value, name) => {
        if (typeof value === "string") fields.addChecked(name, name, value);
        else for (const cookie of value) fields.addChecked(name, name, cookie);
      });
      return fields;
    };
  }
}

describeClass(Headers, "Headers", (headers) =>
  Object.fromEntries([...headers.keys()].map((name) => [name, headers.get(name)])),
);

/** A list is replaced, never changed, since copies of the headers share it. */
function add(values: Map<string, string | string[]>, name: string, value: string): void {
  const earlier = values.get(name);
  if (name === "set-cookie") values.set(name, [...(earlier ?? []), value]);
  else values.set(name, earlier === undefined ? value : `${earlier}${name === "cookie" ? "; " : ", "}${value}`);
}

function sortedPairs(values: Map<string, string | string[]>): [string, string][] {
  const pairs: [string, string][] = [];
  for (const name of [...values.keys()].sort()) {
    const value = values.get(name) as string | string[];
    if (typeof value === "string") pairs.push([name, value]);
    else for (const cookie of value) pairs.push([name, cookie]);
  }
  return pairs;
}
