export function hex(value: number, digits = 1): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** What a read of this size gives when nothing drives the bus. */
export function allOnes(sizeBytes: number): number {
  return sizeBytes === 4 ? 0xffffffff : (1 << (8 * sizeBytes)) - 1;
}

export function bigEndian16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function littleEndian32(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

/** `bits` if the condition holds, else 0. */
export function bitsIf(condition: boolean | number, bits: number): number {
  return condition ? bits : 0;
}

/** The value of the field that `mask` covers. */
export function fieldOf(value: number, mask: number): number {
  return (value & mask) >>> (31 - Math.clz32(mask & -mask));
}

export function formatMac(mac: Uint8Array): string {
  return Array.from(mac, (byte) => byte.toString(16).padStart(2, "0")).join(":");
}

export function parseMac(mac: Uint8Array | string): Uint8Array {
  if (typeof mac !== "string") {
    if (mac.length === 6) return Uint8Array.from(mac);
    throw new RangeError(`a MAC address has 6 bytes, not ${mac.length}`);
  }
  if (!/^[0-9a-f]{2}([:-][0-9a-f]{2}){5}$/i.test(mac)) {
    throw new RangeError(`"${mac}" is not a MAC address such as 52:54:00:12:34:56`);
  }
  return Uint8Array.from(mac.split(/[:-]/), (pair) => Number.parseInt(pair, 16));
}

export function littleEndian16(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8);
}

export function putBigEndian16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 8;
  bytes[at + 1] = value;
}

export function putLittleEndian32(bytes: Uint8Array, at: number, value: number): void {
  for (let lane = 0; lane < 4; lane++) bytes[at + lane] = value >>> (8 * lane);
}

/** The frame's destination is a multicast or the broadcast address. */
export function isGroup(frame: Uint8Array): boolean {
  return (frame[0] & 1) !== 0;
}

export function isBroadcast(frame: Uint8Array): boolean {
  return frame[0] === 0xff && (frame[1] & frame[2] & frame[3] & frame[4] & frame[5]) === 0xff;
}

/** From this size on, it pays to copy a frame to where it can be read a word at a time. */
const LONG_SUM_BYTES = 128;
const summed = new Uint8Array(16384 + 8);
const summedView = viewOf(summed);

/** The 16-bit ones' complement sum of `bytes[start, end)` and `initial` (RFC 1071). */
export function onesSum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let high = 0;
  let low = initial;
  let at = start;
  if (end - start >= LONG_SUM_BYTES && end <= bytes.length && bytes.length <= summed.length) {
    summed.set(bytes);
    at = end - ((end - start) & 15);
    low += sumOfBlocks(start, at);
  }
  for (; at + 1 < end; at += 2) {
    high += bytes[at];
    low += bytes[at + 1];
  }
  if (at < end) high += bytes[at];
  let sum = ((high & 0xff) << 8) + (high >> 8) + low;
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

/** Sums 16 bytes a turn, in the other byte order, and swaps the result (RFC 1071 §2(B)). */
function sumOfBlocks(start: number, end: number): number {
  let words = 0;
  let upperHalves = 0;
  for (let at = start; at < end; at += 16) {
    const a = summedView.getInt32(at, true);
    const b = summedView.getInt32(at + 4, true);
    const c = summedView.getInt32(at + 8, true);
    const d = summedView.getInt32(at + 12, true);
    words = (words + a + b + c + d) | 0;
    upperHalves = (upperHalves + (a >>> 16) + (b >>> 16) + (c >>> 16) + (d >>> 16)) | 0;
  }
  // What is left of the words without their upper halves is the sum of the lower ones.
  const sum = ((words - (upperHalves << 16)) | 0) + upperHalves;
  return ((sum & 0xff) << 8) + (sum >>> 8);
}

/** Room for one frame, which hands out views of its start without making a new one each time. */
export class FrameBuffer {
  /** The longest frame, with a tag and an FCS to spare. */
  readonly bytes = new Uint8Array(16384 + 8);
  private readonly views = new Map<number, Uint8Array>();
  private latest: Uint8Array = this.bytes;

  first(sizeBytes: number): Uint8Array {
    if (this.latest.length === sizeBytes) return this.latest;
    let view = this.views.get(sizeBytes);
    if (view === undefined) {
      if (this.views.size >= 64) this.views.clear();
      view = this.bytes.subarray(0, sizeBytes);
      this.views.set(sizeBytes, view);
    }
    this.latest = view;
    return view;
  }
}
