/** The Encoding Standard, for UTF-8, UTF-16 and windows-1252. */
import { currentPlatform } from "../platform.ts";
import { concat, copyOf, decodeLatin1, encodeText, type OwnBytes } from "./bytes.ts";
import { describeClass, toBytes, toScalarText } from "./idl.ts";

const { encode, decode } = currentPlatform();

const LABELS: Record<string, RegExp> = {
  "utf-8": /^(?:utf-?8|unicode-?1-?1-?utf-?8|(?:x-)?unicode20utf8)$/,
  "utf-16le": /^(?:utf-16(?:le)?|ucs-2|unicode(?:feff)?|csunicode|iso-10646-ucs-2)$/,
  "utf-16be": /^(?:utf-16be|unicodefffe)$/,
  "windows-1252":
    /^(?:(?:windows-|(?:x-)?cp)1252|(?:us-)?ascii|l(?:atin)?1|iso[-_]?8859-?1|iso_8859-1:1987|iso-ir-100|csisolatin1|(?:cp|ibm)819|ansi_x3\.4-1968)$/,
};

/** What windows-1252 has at 0x80 to 0x9F. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const NOTHING = new Uint8Array(0);

export class TextEncoder {
  get encoding(): string {
    return "utf-8";
  }

  encode(input: string = ""): OwnBytes {
    return encodeText(`${input}`);
  }

  encodeInto(source: string, destination: Uint8Array): { read: number; written: number } {
    if (!(destination instanceof Uint8Array)) throw new TypeError("encodeInto's destination must be a Uint8Array");
    const text = `${source}`;
    const sizeBytes = encode(text, destination, 0, false);
    if (sizeBytes <= destination.length) return { read: text.length, written: sizeBytes };
    let read = 0;
    for (let room = destination.length; ; ) {
      const point = text.codePointAt(read) as number;
      room -= point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
      if (room < 0) return { read, written: encode(text.slice(0, read), destination, 0, false) };
      read += point < 0x10000 ? 1 : 2;
    }
  }
}

describeClass(TextEncoder, "TextEncoder", ["encoding"]);

export class TextDecoder {
  readonly #encoding: string;
  readonly #fatal: boolean;
  readonly #ignoreBom: boolean;
  /** The start of a character that the last chunk cut off. */
  #pending: Uint8Array = NOTHING;
  #started = false;

  constructor(label = "utf-8", options?: TextDecoderOptions | null) {
    const lowerLabel = `${label}`.trim().toLowerCase();
    const encoding = label === "utf-8" ? label : Object.keys(LABELS).find((name) => LABELS[name].test(lowerLabel));
    if (!encoding) throw new RangeError(`the encoding "${label}" is not one of ${Object.keys(LABELS).join(", ")}`);
    this.#encoding = encoding;
    this.#fatal = Boolean(options?.fatal);
    this.#ignoreBom = Boolean(options?.ignoreBOM);
  }

  get encoding(): string {
    return this.#encoding;
  }

  get fatal(): boolean {
    return this.#fatal;
  }

  get ignoreBOM(): boolean {
    return this.#ignoreBom;
  }

  decode(input: AllowSharedBufferSource = NOTHING, options?: TextDecodeOptions | null): string {
    let bytes = toBytes(input, "what is decoded");
    if (this.#encoding === "windows-1252") {
      return decodeLatin1(bytes).replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
    }
    if (this.#pending.length > 0) bytes = concat([this.#pending, bytes]);
    const utf8 = this.#encoding === "utf-8";
    const highByte = this.#encoding === "utf-16le" ? 1 : 0;
    const streaming = Boolean(options?.stream);
    let end = bytes.length;
    if (streaming) end -= utf8 ? unfinishedUtf8(bytes) : unfinishedUtf16(bytes, highByte);
    this.#pending = end === bytes.length ? NOTHING : copyOf(bytes.subarray(end));

    const atStart = !this.#started;
    this.#started = streaming && (this.#started || end > 0);
    const whole = bytes.subarray(0, end);
    const text = utf8 ? decodeUtf8(whole, this.#fatal) : decodeUtf16(whole, highByte, this.#fatal);
    if (text === null) throw new TypeError(`the data is not valid ${this.#encoding}`);
    return atStart && !this.#ignoreBom && text[0] === "\ufeff" ? text.slice(1) : text;
  }
}

describeClass(TextDecoder, "TextDecoder", ["encoding", "fatal", "ignoreBOM"]);

/** Keeps a byte-order mark. If `strict`, null for bytes that are not UTF-8. */
export function decodeUtf8(bytes: Uint8Array, strict: boolean): string | null {
  const text = decode(bytes, 0, bytes.length, false);
  if (!strict || !text.includes("\ufffd")) return text;
  // The replacement character may have been in the input: only then does the text encode to the same bytes.
  return decodeLatin1(encodeText(text)) === decodeLatin1(bytes) ? text : null;
}

function decodeUtf16(bytes: Uint8Array, highByte: number, strict: boolean): string | null {
  let raw = "";
  for (let at = 0; at + 1 < bytes.length; at += 2) {
    raw += String.fromCharCode((bytes[at + highByte] << 8) | bytes[at + 1 - highByte]);
  }
  let text = toScalarText(raw);
  // A lead surrogate and the odd byte after it are one error.
  if (unfinishedUtf16(bytes, highByte) === 1) text += "\ufffd";
  return strict && text !== raw ? null : text;
}

/** How many bytes at the end are the valid start of a character (RFC 3629 §4). */
function unfinishedUtf8(bytes: Uint8Array): number {
  for (let count = 1; count <= 3 && count <= bytes.length; count++) {
    const lead = bytes[bytes.length - count];
    if ((lead & 0xc0) === 0x80) continue;
    if (lead < 0xc2 || lead > 0xf4 || count >= (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4)) return 0;
    const second = bytes[bytes.length - count + 1];
    const least = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const most = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    return count === 1 || (second >= least && second <= most) ? count : 0;
  }
  return 0;
}

function unfinishedUtf16(bytes: Uint8Array, highByte: number): number {
  const odd = bytes.length & 1;
  const lastUnit = bytes.length - odd - 2;
  return lastUnit >= 0 && (bytes[lastUnit + highByte] & 0xfc) === 0xd8 ? odd + 2 : odd;
}
