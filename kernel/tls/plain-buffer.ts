import { NO_BYTES } from "../extras/calls.ts";
import { currentPlatform } from "../platform.ts";

const { copy } = currentPlatform();

const LEAST_BYTES = 16_384;
/** One emptied buffer is kept for whoever needs one next: most are filled and emptied within a turn. */
let spare: Uint8Array | undefined;

/** Plaintext on its way in or out, as `bytes[start, end)`. While empty it holds no memory. */
export class PlainBuffer {
  bytes: Uint8Array = NO_BYTES;
  start = 0;
  end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** Makes room for so many bytes from `end` on. */
  reserve(sizeBytes: number): void {
    if (this.end + sizeBytes <= this.bytes.length) return;
    const { bytes, start, end, length } = this;
    const needed = length + sizeBytes;
    if (needed <= LEAST_BYTES && bytes.length === 0) {
      this.bytes = spare ?? new Uint8Array(LEAST_BYTES);
      spare = undefined;
    } else if (needed > bytes.length) {
      this.bytes = new Uint8Array(Math.max(needed, 2 * length));
    }
    copy(bytes, start, end, this.bytes, 0);
    this.start = 0;
    this.end = length;
  }

  drop(sizeBytes: number): void {
    this.start += sizeBytes;
    if (this.start < this.end) return;
    if (this.bytes.length === LEAST_BYTES) spare = this.bytes;
    this.bytes = NO_BYTES;
    this.start = this.end = 0;
  }
}
