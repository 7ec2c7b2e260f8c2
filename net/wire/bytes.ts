/** Small tools for the formats that are off the data path. */

import { type IpAddress, writeAddress } from "../address.ts";

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** `slice`, but a copy even when `bytes` is one of Node's Buffers. */
export const copyOf = (bytes: Uint8Array, start: number, end: number): Uint8Array =>
  new Uint8Array(bytes.subarray(start, end));

export const sameBytes = (a: Uint8Array, b: Uint8Array): boolean =>
  a.length === b.length && a.every((byte, index) => byte === b[index]);

/** Each byte as one character. */
export const latin1Of = (bytes: Uint8Array): string => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");

export const bytesOfLatin1 = (text: string): Uint8Array => Uint8Array.from(text, (letter) => letter.charCodeAt(0));

/** Appends big-endian fields to a message of unknown size. */
export class Writer {
  length = 0;
  private buffer = new Uint8Array(320);
  private view = viewOf(this.buffer);

  u8(value: number): this {
    const at = this.grow(1);
    this.buffer[at] = value;
    return this;
  }

  u16(value: number): this {
    return this.u8(value >> 8).u8(value);
  }

  u32(value: number): this {
    const at = this.grow(4);
    this.view.setUint32(at, value);
    return this;
  }

  address(address: IpAddress): this {
    const at = this.grow(typeof address === "number" ? 4 : 16);
    writeAddress(this.view, at, address);
    return this;
  }

  bytes(bytes: ArrayLike<number>): this {
    const at = this.grow(bytes.length);
    this.buffer.set(bytes, at);
    return this;
  }

  /** Appends zeros until the message is at least `sizeBytes` long. */
  padTo(sizeBytes: number): this {
    this.grow(Math.max(0, sizeBytes - this.length));
    return this;
  }

  /** Fills in a length that was not known when its field was written. */
  patchU16(at: number, value: number): void {
    this.view.setUint16(at, value);
  }

  finish(): Uint8Array {
    return this.buffer.slice(0, this.length);
  }

  private grow(sizeBytes: number): number {
    const at = this.length;
    this.length += sizeBytes;
    if (this.length > this.buffer.length) {
      const larger = new Uint8Array(this.length * 2);
      larger.set(this.buffer);
      this.buffer = larger;
      this.view = viewOf(larger);
    }
    return at;
  }
}
