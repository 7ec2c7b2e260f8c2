/** The `buffer` package, with its text conversions done natively and with what Node has added since. */
import { currentPlatform } from "../platform.ts";

const { decode, encode } = currentPlatform();
const library: typeof import("node:buffer") & { INSPECT_MAX_BYTES: number } = require("buffer/index.js");

export const { Buffer, SlowBuffer, kMaxLength, INSPECT_MAX_BYTES } = library;
export const { atob, btoa } = globalThis;
export const kStringMaxLength = 2 ** 30 - 1;
export const constants = { MAX_LENGTH: kMaxLength, MAX_STRING_LENGTH: kStringMaxLength };
export const Blob = globalThis.Blob;
export const File = globalThis.File;

type Encoding = BufferEncoding | undefined;

/** One name for each encoding that is handled here; the others keep theirs. */
function canonical(encoding: unknown): string {
  if (typeof encoding !== "string" || encoding === "utf8" || encoding === "") return "utf8";
  const name = encoding.toLowerCase();
  return name === "utf-8" ? "utf8" : name === "binary" ? "latin1" : name;
}

function encoded(text: string, latin1: boolean): Buffer {
  const bytes = Buffer.allocUnsafe(latin1 ? text.length : encode(text, null, 0, false));
  encode(text, bytes, 0, latin1);
  return bytes;
}

/** Takes both alphabets, and skips what is in neither, as Node does. */
function fromBase64(text: string): Buffer {
  const digits = text
    .split("=", 1)[0]
    .replaceAll("-", "+")
    .replaceAll("_", "/")
    .replace(/[^A-Za-z\d+/]/g, "");
  return encoded(atob(digits.length % 4 === 1 ? digits.slice(0, -1) : digits), true);
}

const { from, byteLength, isEncoding, prototype } = Buffer;
const { toString: libraryToString, write } = prototype;
const toLibrary = (argument: unknown): unknown => (canonical(argument) === "base64url" ? "base64" : argument);

Object.assign(Buffer, {
  from(value: unknown, encodingOrOffset?: unknown, length?: number): Buffer {
    if (typeof value === "string") {
      const name = canonical(encodingOrOffset);
      if (name === "utf8") return encoded(value, false);
      if (name === "latin1" || name === "ascii") return encoded(value, true);
      if (name === "base64" || name === "base64url") return fromBase64(value);
    }
    return Reflect.apply(from, Buffer, [value, encodingOrOffset, length]);
  },
  byteLength(value: string | ArrayBuffer, encoding?: Encoding): number {
    if (typeof value === "string" && canonical(encoding) === "utf8") return encode(value, null, 0, false);
    return byteLength(value, toLibrary(encoding) as Encoding);
  },
  isEncoding: (encoding: string): boolean => isEncoding(toLibrary(encoding) as string),
});

Object.assign(prototype, {
  toString(this: Buffer, encoding?: Encoding, start = 0, end: number = this.length): string {
    const first = Math.max(0, Math.trunc(start) || 0);
    const last = Math.min(this.length, Math.trunc(end) || 0);
    if (last <= first) return "";
    const name = canonical(encoding);
    if (name === "utf8" || name === "latin1") return decode(this, first, last, name === "latin1");
    if (name !== "base64" && name !== "base64url") return libraryToString.call(this, encoding, first, last);
    const text = btoa(decode(this, first, last, true));
    return name === "base64" ? text : text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  },
  [Symbol.for("nodejs.util.inspect.custom")](this: Buffer): string {
    const shown = this.toString("hex", 0, INSPECT_MAX_BYTES).replace(/..(?!$)/g, "$& ");
    const rest = this.length - INSPECT_MAX_BYTES;
    return `<Buffer ${shown}${rest > 0 ? ` ... ${rest} more byte${rest > 1 ? "s" : ""}` : ""}>`;
  },
  write(this: Buffer, text: string, ...rest: unknown[]): number {
    return Reflect.apply(write, this, [text, ...rest.map(toLibrary)]);
  },
});

for (const name of Object.keys(prototype)) {
  if (name.includes("BigUInt")) prototype[name.replace("BigUInt", "BigUint")] = prototype[name];
}
// Undocumented, but parsers such as busboy call them.
for (const encoding of ["utf8", "latin1", "ascii", "hex", "ucs2", "base64", "base64url"] as const) {
  prototype[`${encoding}Slice`] = function (this: Buffer, start?: number, end?: number): string {
    return this.toString(encoding, start, end);
  };
}
Object.defineProperty(globalThis, "Buffer", { value: Buffer, writable: true, configurable: true });

/** Any view or ArrayBuffer as a Buffer over the same memory. */
const viewOf = (data: ArrayBufferView | ArrayBuffer): Buffer =>
  ArrayBuffer.isView(data) ? Buffer.from(data.buffer, data.byteOffset, data.byteLength) : Buffer.from(data);

export const isAscii = (data: ArrayBufferView | ArrayBuffer): boolean =>
  !/[\x80-\xff]/.test(viewOf(data).toString("latin1"));

export function isUtf8(data: ArrayBufferView | ArrayBuffer): boolean {
  const bytes = viewOf(data);
  const text = bytes.toString();
  return !text.includes("\ufffd") || bytes.equals(Buffer.from(text));
}
