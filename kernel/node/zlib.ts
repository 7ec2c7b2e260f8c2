import { Buffer } from "node:buffer";
import { Transform, type TransformOptions } from "node:stream";
import { crc32 as crc32Of, Zlib } from "../extras/zlib.ts";
import { type Data, toBuffer } from "./internal/bytes.ts";
import { invalidType, refuseOptions } from "./internal/errors.ts";

export const constants = {
  Z_NO_FLUSH: 0,
  Z_PARTIAL_FLUSH: 1,
  Z_SYNC_FLUSH: 2,
  Z_FULL_FLUSH: 3,
  Z_FINISH: 4,
  Z_OK: 0,
  Z_STREAM_END: 1,
  Z_NEED_DICT: 2,
  Z_STREAM_ERROR: -2,
  Z_DATA_ERROR: -3,
  Z_MEM_ERROR: -4,
  Z_BUF_ERROR: -5,
  Z_NO_COMPRESSION: 0,
  Z_BEST_SPEED: 1,
  Z_BEST_COMPRESSION: 9,
  Z_DEFAULT_COMPRESSION: -1,
  Z_DEFAULT_STRATEGY: 0,
  Z_FILTERED: 1,
  Z_HUFFMAN_ONLY: 2,
  Z_RLE: 3,
  Z_FIXED: 4,
  Z_MIN_WINDOWBITS: 8,
  Z_MAX_WINDOWBITS: 15,
  Z_DEFAULT_WINDOWBITS: 15,
  Z_DEFAULT_CHUNK: 16_384,
  Z_DEFAULT_MEMLEVEL: 8,
  Z_DEFAULT_LEVEL: -1,
};

/** Node keeps these on the module too, and `ws` reads them there. */
export const {
  Z_NO_FLUSH,
  Z_SYNC_FLUSH,
  Z_FULL_FLUSH,
  Z_FINISH,
  Z_BEST_SPEED,
  Z_BEST_COMPRESSION,
  Z_DEFAULT_COMPRESSION,
  Z_DEFAULT_WINDOWBITS,
} = constants;

type EngineOptions = ConstructorParameters<typeof Zlib>[0];
type Mode = Pick<EngineOptions, "direction" | "format">;
type Flush = Parameters<Zlib["push"]>[1];
type Done = (error?: Error | null) => void;

interface Options
  extends Pick<TransformOptions, "highWaterMark" | "signal">,
    Pick<EngineOptions, "level" | "windowBits" | "memLevel" | "strategy"> {
  dictionary?: Data;
  flush?: number;
  finishFlush?: number;
  maxOutputLength?: number;
}

/** Input to inflate at a time. It can grow a thousandfold, and the reader must be able to say stop in between. */
const INFLATE_STEP_BYTES = 1024;

function startEngine(mode: Mode, options: Options): Zlib {
  refuseOptions("zlib", options, ["info"]);
  const { level, windowBits, memLevel, strategy } = options;
  const dictionary = options.dictionary === undefined ? undefined : toBuffer(options.dictionary);
  return new Zlib({ ...mode, level, windowBits, memLevel, strategy, dictionary });
}

/** A partial flush promises less than a sync flush does. */
const toFlush = (kind: number): Flush => (kind === constants.Z_PARTIAL_FLUSH ? Z_SYNC_FLUSH : kind) as Flush;

function withErrno(error: unknown): Error {
  const errno = Reflect.get(constants, (error as NodeJS.ErrnoException).code ?? "");
  return Object.assign(error as Error, errno === undefined ? {} : { errno });
}

/** Empty chunks that stand in the queue of writes for a flush, and its kind. */
const flushes = new WeakMap<Buffer, number>();

class ZlibStream extends Transform {
  bytesWritten = 0;
  readonly #engine: Zlib;
  readonly #options: Options;
  readonly #stepBytes: number;
  /** Goes on with a chunk, once the reader wants more. */
  #paused: (() => void) | undefined;

  constructor(mode: Mode, options: Options = {}) {
    super({ highWaterMark: options.highWaterMark, signal: options.signal });
    this.#engine = startEngine(mode, options);
    this.#options = options;
    this.#stepBytes = mode.direction === "inflate" ? INFLATE_STEP_BYTES : Infinity;
  }

  flush(first?: number | Done, second?: Done): void {
    const done = typeof first === "function" ? first : second;
    if (this.writableFinished) process.nextTick(() => done?.());
    else if (this.writableEnded) this.once("end", () => done?.());
    else {
      const marker = Buffer.alloc(0);
      flushes.set(marker, typeof first === "number" ? first : Z_FULL_FLUSH);
      this.write(marker, done);
    }
  }

  reset(): void {
    this.#engine.reset();
  }

  close(callback?: () => void): void {
    if (callback) this.once("close", callback);
    this.destroy();
  }

  override _transform(chunk: Buffer, _encoding: string, done: Done): void {
    this.#convert(chunk, 0, flushes.get(chunk) ?? this.#options.flush ?? Z_NO_FLUSH, done);
  }

  override _flush(done: Done): void {
    this.#convert(Buffer.alloc(0), 0, this.#options.finishFlush ?? Z_FINISH, done);
  }

  override _read(size: number): void {
    const resume = this.#paused;
    this.#paused = undefined;
    if (resume) resume();
    else super._read(size);
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#engine.close();
    done(error);
  }

  /** Takes one step in a turn of its own, as Node does in another thread. Callers count on the delay. */
  #convert(chunk: Buffer, start: number, flush: number, done: Done): void {
    setImmediate(() => {
      if (this.destroyed) return done();
      const end = Math.min(chunk.length, start + this.#stepBytes);
      const isLast = end === chunk.length;
      let pieces: Uint8Array[];
      try {
        pieces = this.#engine.push(chunk.subarray(start, end), toFlush(isLast ? flush : Z_NO_FLUSH));
      } catch (error) {
        return done(withErrno(error));
      }
      this.bytesWritten = this.#engine.bytesRead;
      let hasRoom = true;
      for (const piece of pieces) hasRoom = this.push(toBuffer(piece));
      const next = (): void => this.#convert(chunk, end, flush, done);
      if (isLast) done();
      else if (hasRoom) next();
      else this.#paused = next;
    });
  }
}

/** The four ways to use one format in one direction. */
interface Codec {
  Stream: new (options?: Options) => Transform;
  create(options?: Options): Transform;
  sync(data: Data, options?: Options): Buffer;
  async(data: Data, ...rest: unknown[]): void;
}

function codec(direction: Mode["direction"], format: Mode["format"]): Codec {
  const mode = { direction, format };
  class Stream extends ZlibStream {
    constructor(options?: Options) {
      super(mode, options);
    }
  }

  function sync(data: Data, options: Options = {}): Buffer {
    const engine = startEngine(mode, options);
    try {
      return Buffer.concat(
        engine.push(toBuffer(data, null, "buffer"), toFlush(options.finishFlush ?? Z_FINISH), options.maxOutputLength),
      );
    } catch (error) {
      throw withErrno(error);
    } finally {
      engine.close();
    }
  }

  function async(data: Data, ...rest: unknown[]): void {
    const callback = rest.pop() as (error: unknown, result?: Buffer) => void;
    if (typeof callback !== "function") throw invalidType("callback", "of type function", callback);
    try {
      setImmediate(callback, null, sync(data, rest[0] as Options | undefined));
    } catch (error) {
      setImmediate(callback, error);
    }
  }

  return { Stream, create: (options?: Options): ZlibStream => new Stream(options), sync, async };
}

export const { Stream: Deflate, create: createDeflate, sync: deflateSync, async: deflate } = codec("deflate", "zlib");
export const {
  Stream: DeflateRaw,
  create: createDeflateRaw,
  sync: deflateRawSync,
  async: deflateRaw,
} = codec("deflate", "raw");
export const { Stream: Gzip, create: createGzip, sync: gzipSync, async: gzip } = codec("deflate", "gzip");
export const { Stream: Inflate, create: createInflate, sync: inflateSync, async: inflate } = codec("inflate", "zlib");
export const {
  Stream: InflateRaw,
  create: createInflateRaw,
  sync: inflateRawSync,
  async: inflateRaw,
} = codec("inflate", "raw");
export const { Stream: Gunzip, create: createGunzip, sync: gunzipSync, async: gunzip } = codec("inflate", "gzip");
export const { Stream: Unzip, create: createUnzip, sync: unzipSync, async: unzip } = codec("inflate", "auto");

export const crc32 = (data: Data, initial = 0): number => crc32Of(toBuffer(data), initial);
