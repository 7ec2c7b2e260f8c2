import { extras, type Handle, readText } from "./calls.ts";

export interface ZlibOptions {
  readonly direction: "deflate" | "inflate";
  /** "auto" inflates either zlib or gzip. */
  readonly format: "zlib" | "gzip" | "raw" | "auto";
  readonly level?: number;
  readonly windowBits?: number;
  readonly memLevel?: number;
  readonly strategy?: number;
  readonly dictionary?: Uint8Array;
}

// As zlib.h has them.
export const Z_NO_FLUSH = 0;
export const Z_FINISH = 4;
const [Z_OK, Z_STREAM_END, Z_NEED_DICT, Z_DATA_ERROR, Z_BUF_ERROR] = [0, 1, 2, -3, -5];
const CODES: Record<number, string> = {
  2: "Z_NEED_DICT",
  [-2]: "Z_STREAM_ERROR",
  [-3]: "Z_DATA_ERROR",
  [-4]: "Z_MEM_ERROR",
  [-5]: "Z_BUF_ERROR",
};
const GZIP_FIRST_BYTE = 0x1f;
const CHUNK_BYTES = 16_384;

export const crc32 = (bytes: Uint8Array, initial = 0): number => extras.crc32(bytes, initial) >>> 0;

function checked(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw Object.assign(new RangeError(`${name} must be from ${least} to ${most}, not ${value}`), {
    code: "ERR_OUT_OF_RANGE",
  });
}

/** zlib takes the format in the sign and size of this number. */
function windowArgument({ direction, format, windowBits }: ZlibOptions): number {
  if (direction === "deflate" && format === "auto") throw new RangeError('only inflating has the format "auto"');
  // zlib cannot deflate with a window of 256 bytes, and uses 512.
  const bits = Math.max(checked("windowBits", windowBits || 15, 8, 15), direction === "deflate" ? 9 : 8);
  return { zlib: bits, gzip: bits + 16, auto: bits + 32, raw: -bits }[format];
}

/** One stream of zlib. Its errors have the `code`, `errno` and message that Node gives them. */
export class Zlib {
  /** The end of the data has been written or read. Only a further gzip member is taken after that. */
  ended = false;
  /** How much input has been used. */
  bytesRead = 0;
  private readonly state: Handle<"zlib">;
  private isGzip: boolean | undefined;

  constructor(private readonly options: ZlibOptions) {
    const { direction, level = -1, memLevel = 8, strategy = 0 } = options;
    this.state = extras.zlibNew(
      direction === "deflate" ? 1 : 0,
      windowArgument(options),
      checked("level", level, -1, 9),
      checked("memLevel", memLevel, 1, 9),
      checked("strategy", strategy, 0, 4),
    );
    this.begin();
  }

  /** Takes all of `bytes`, and returns what comes of them. `flush` is zlib's; with Z_FINISH the data must end here. */
  push(bytes: Uint8Array, flush = Z_NO_FLUSH, maxOutputBytes = Infinity): Uint8Array<ArrayBuffer>[] {
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    const output = new Uint8Array(CHUNK_BYTES);
    if (bytes.length > 0) this.isGzip ??= bytes[0] === GZIP_FIRST_BYTE;

    for (let input = bytes, outputBytes = 0; !this.ended || this.startNextMember(input); ) {
      const status = extras.zlibRun(this.state, input, output, flush);
      const [consumed, produced] = [extras.zlibConsumed(this.state), extras.zlibProduced(this.state)];
      input = input.subarray(consumed);
      this.bytesRead += consumed;
      outputBytes += produced;
      if (outputBytes > maxOutputBytes) {
        const message = `Cannot create a Buffer larger than ${maxOutputBytes} bytes`;
        throw Object.assign(new RangeError(message), { code: "ERR_BUFFER_TOO_LARGE" });
      }
      if (produced > 0) chunks.push(output.slice(0, produced));

      if (status === Z_STREAM_END) this.ended = true;
      else if (status === Z_NEED_DICT) this.supplyDictionary();
      else if (status !== Z_OK && status !== Z_BUF_ERROR) throw this.failure(status);
      else if (produced === CHUNK_BYTES) continue;
      else if (flush === Z_FINISH) throw this.failure(Z_BUF_ERROR, "unexpected end of file");
      else break;
    }
    return chunks;
  }

  reset(): void {
    extras.zlibReset(this.state);
    this.begin();
  }

  /** Frees the stream's memory, some 270 KiB for deflating, without waiting for the collector. */
  close(): void {
    extras.release(this.state);
  }

  private begin(): void {
    const { direction, format, dictionary } = this.options;
    this.ended = false;
    this.isGzip = format === "auto" ? undefined : format === "gzip" && direction === "inflate";
    // Inflating the zlib format, the data says when it needs the dictionary.
    const takesItNow = format === "raw" || (format === "zlib" && direction === "deflate");
    if (dictionary && takesItNow) extras.zlibSetDictionary(this.state, dictionary);
  }

  /** A gzip file is a series of members (RFC 1952 §2.2). Zeros after them are padding. */
  private startNextMember(input: Uint8Array): boolean {
    if (!this.isGzip || !input[0]) return false;
    extras.zlibReset(this.state);
    this.ended = false;
    return true;
  }

  private supplyDictionary(): void {
    const { dictionary } = this.options;
    if (!dictionary) throw this.failure(Z_NEED_DICT, "Missing dictionary");
    if (extras.zlibSetDictionary(this.state, dictionary) === Z_DATA_ERROR)
      throw this.failure(Z_NEED_DICT, "Bad dictionary");
  }

  private failure(errno: number, message = readText((target) => extras.zlibMessage(this.state, target))): Error {
    return Object.assign(new Error(message || "zlib error"), { errno, code: CODES[errno] });
  }
}
