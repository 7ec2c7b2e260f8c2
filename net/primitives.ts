/** Loops over bytes, which a host with a slow engine can supply in native code. Calls need no `this`. */
export interface Primitives {
  /** Adds `bytes[start, end)`, as big-endian 16-bit words, to `initial`: the folded ones' complement sum (RFC 1071). */
  onesComplementSum(bytes: Uint8Array, start: number, end: number, initial: number): number;
  /** `target.set(source.subarray(start, end), targetStart)`. The ranges may overlap. */
  copy(source: Uint8Array, start: number, end: number, target: Uint8Array, targetStart: number): void;
  /** Whether `bytes[start, end)` and the start of `pattern` agree in each bit that is set in `mask`. */
  sameBits(bytes: Uint8Array, start: number, end: number, pattern: Uint8Array, mask: Uint8Array): boolean;
  /** UTF-8 or Latin-1. Bad UTF-8 becomes U+FFFD, and a byte-order mark is kept. */
  decode(bytes: Uint8Array, start: number, end: number, latin1: boolean): string;
  /**
   * Writes `text` at `target[start]` and returns its size in bytes. If that is more than the room left, or `target` is
   * null, nothing is written. A lone surrogate becomes U+FFFD; Latin-1 keeps each code unit's low byte.
   */
  encode(text: string, target: Uint8Array | null, start: number, latin1: boolean): number;
}

/** Below this, a loop beats making a view to copy from. */
const SHORT_COPY_BYTES = 64;

/** From here on, making a view to read whole words through pays. */
const LONG_SUM_BYTES = 256;

/** Of a multiple of 16 bytes. Words of any width give the same sum once it is folded (RFC 1071 §2). */
function sumOfWords(view: DataView): number {
  let sum = 0;
  for (let at = 0, end = view.byteLength; at < end; at += 16) {
    sum += view.getUint32(at) + view.getUint32(at + 4) + (view.getUint32(at + 8) + view.getUint32(at + 12));
  }
  return sum;
}

let decoder: TextDecoder | undefined;
let encoder: TextEncoder | undefined;

/** For Node and browsers. */
export const portablePrimitives: Primitives = {
  onesComplementSum(bytes, start, end, initial) {
    let high = 0;
    let low = initial;
    let at = start;
    if (end - start >= LONG_SUM_BYTES) {
      at = end - ((end - start) & 15);
      low += sumOfWords(new DataView(bytes.buffer, bytes.byteOffset + start, at - start));
    }
    for (; at + 3 < end; at += 4) {
      high += bytes[at] + bytes[at + 2];
      low += bytes[at + 1] + bytes[at + 3];
    }
    if (at < end) high += bytes[at];
    if (at + 1 < end) low += bytes[at + 1];
    if (at + 2 < end) high += bytes[at + 2];
    const sum = high * 256 + low;
    // Folding the carries is reduction modulo 0xffff, except that only nothing sums to zero.
    return sum === 0 ? 0 : sum % 0xffff || 0xffff;
  },

  copy(source, start, end, target, targetStart) {
    if (end - start < SHORT_COPY_BYTES && source.buffer !== target.buffer) {
      for (let from = start, to = targetStart; from < end; ) target[to++] = source[from++];
    } else target.set(start === 0 && end === source.length ? source : source.subarray(start, end), targetStart);
  },

  sameBits(bytes, start, end, pattern, mask) {
    let differences = 0;
    for (let at = start; at < end; at++) differences |= (bytes[at] ^ pattern[at - start]) & mask[at - start];
    return differences === 0;
  },

  decode(bytes, start, end, latin1) {
    if (!latin1) {
      decoder ??= new TextDecoder("utf-8", { ignoreBOM: true });
      return decoder.decode(bytes.subarray(start, end));
    }
    // TextDecoder's "latin1" is windows-1252.
    let text = "";
    for (let at = start; at < end; at += 4096) {
      text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, Math.min(end, at + 4096)));
    }
    return text;
  },

  encode(text, target, start, latin1) {
    if (latin1) {
      if (target && text.length <= target.length - start) {
        for (let index = 0; index < text.length; index++) target[start + index] = text.charCodeAt(index);
      }
      return text.length;
    }
    encoder ??= new TextEncoder();
    const bytes = encoder.encode(text);
    if (target && bytes.length <= target.length - start) target.set(bytes, start);
    return bytes.length;
  },
};
