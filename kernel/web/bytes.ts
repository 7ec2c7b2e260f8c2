import { currentPlatform } from "../platform.ts";

const { encode, decode } = currentPlatform();

export type OwnBytes = Uint8Array<ArrayBuffer>;

/** As UTF-8, or with `latin1` as each code unit's low byte. */
export function encodeText(text: string, latin1 = false): OwnBytes {
  const bytes = new Uint8Array(encode(text, null, 0, latin1));
  encode(text, bytes, 0, latin1);
  return bytes;
}

/** The Encoding Standard's "UTF-8 decode", which drops a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const start = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  return decode(bytes, start, bytes.length, false);
}

export const decodeLatin1 = (bytes: Uint8Array): string => decode(bytes, 0, bytes.length, true);

/** `slice` will not do: a Buffer's shares its memory. */
export const copyOf = (bytes: Uint8Array): OwnBytes => new Uint8Array(bytes);

export function concat(parts: readonly Uint8Array[]): OwnBytes {
  let sizeBytes = 0;
  for (const part of parts) sizeBytes += part.length;
  const joined = new Uint8Array(sizeBytes);
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** Gathers bytes in one buffer, so that many tiny pieces cost no more memory than a few large ones. */
export class ByteSink {
  length = 0;
  private bytes: OwnBytes = new Uint8Array(0);

  /** The buffer grows with what has come, never with what was promised, and no further than `mostBytes`. */
  constructor(private readonly mostBytes: number = Infinity) {}

  append(source: Uint8Array, start = 0, end: number = source.length): void {
    const needed = this.length + end - start;
    if (needed > this.bytes.length) {
      const grown = new Uint8Array(Math.max(needed, Math.min(this.bytes.length * 2, this.mostBytes)));
      grown.set(this.bytes);
      this.bytes = grown;
    }
    this.bytes.set(source.subarray(start, end), this.length);
    this.length = needed;
  }

  /** Returns all that was appended, in a buffer of exactly that size, and starts again. */
  take(): OwnBytes {
    const { bytes, length } = this;
    this.bytes = new Uint8Array(0);
    this.length = 0;
    return length === bytes.length ? bytes : bytes.slice(0, length);
  }
}
