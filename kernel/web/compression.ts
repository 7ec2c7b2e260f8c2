/** The Compression Standard. Output is made only as it is read, so a little input cannot fill the memory. */
import * as zlib from "pako";
import { copyOf } from "./bytes.ts";
import { describeClass, toBytes } from "./idl.ts";
import * as lazy from "./lazy.ts";

/** zlib takes the format in the sign and size of this number. */
const WINDOW_BITS: Record<string, number> = { gzip: 31, deflate: 15, "deflate-raw": -15 };
const DEFAULT_LEVEL = -1;
const METHOD_DEFLATE = 8;
const MEMORY_LEVEL = 8;
const OUTPUT_BYTES = 16_384;

const Streams = lazy.streams() as unknown as typeof globalThis;

/** Throws TypeError for input that is damaged, cut short or followed by more. */
async function* convert(input: ReadableStream<Uint8Array>, format: string, compress: boolean) {
  const state = new zlib.ZStream();
  if (compress) zlib.zlibDeflateInit2(state, DEFAULT_LEVEL, METHOD_DEFLATE, WINDOW_BITS[format], MEMORY_LEVEL, 0);
  else zlib.zlibInflateInit2(state, WINDOW_BITS[format]);
  state.output = new Uint8Array(OUTPUT_BYTES);
  let ended = false;

  function* run(bytes: Uint8Array, flush: typeof zlib.Z_FINISH | typeof zlib.Z_NO_FLUSH): Generator<Uint8Array> {
    Object.assign(state, { input: bytes, next_in: 0, avail_in: bytes.length });
    do {
      // A gzip file is a series of members (RFC 1952 §2.2).
      if (ended && format === "gzip") zlib.zlibInflateReset(state);
      else if (ended) throw new TypeError(`there is more after the end of the ${format} data`);
      Object.assign(state, { next_out: 0, avail_out: OUTPUT_BYTES });
      const status = compress ? zlib.zlibDeflate(state, flush) : zlib.zlibInflate(state, flush);
      ended = status === zlib.Z_STREAM_END;
      if (!ended && status !== zlib.Z_OK && status !== zlib.Z_BUF_ERROR) {
        throw new TypeError(`the ${format} data is damaged: ${state.msg || "it needs a dictionary"}`);
      }
      if (state.next_out > 0) yield state.output.slice(0, state.next_out);
    } while (state.avail_in > 0 || (state.avail_out === 0 && !ended));
  }

  for await (const chunk of input.values({ preventCancel: true })) yield* run(chunk, zlib.Z_NO_FLUSH);
  if (compress) yield* run(new Uint8Array(0), zlib.Z_FINISH);
  if (!ended) throw new TypeError(`the ${format} data is cut short`);
}

class ZlibStream {
  readonly #readable: ReadableStream<Uint8Array>;
  readonly #writable: WritableStream<unknown>;

  constructor(format: string, compress: boolean) {
    if (!Object.hasOwn(WINDOW_BITS, format)) {
      throw new TypeError(`the format must be one of ${Object.keys(WINDOW_BITS).join(", ")}, not ${format}`);
    }
    let refuseInput: (reason: unknown) => void;
    const transformer: Transformer<unknown, Uint8Array> = {
      start(controller) {
        refuseInput = (reason) => controller.error(reason);
      },
      transform(chunk, controller) {
        const bytes = toBytes(chunk, "a chunk");
        if (bytes.length > 0) controller.enqueue(copyOf(bytes));
      },
    };
    const input = new Streams.TransformStream(transformer, undefined, { highWaterMark: 1 });
    const output = convert(input.readable, format, compress);
    this.#writable = input.writable;
    this.#readable = new Streams.ReadableStream({
      async pull(controller) {
        try {
          const { done, value } = await output.next();
          if (done) controller.close();
          else controller.enqueue(value);
        } catch (error) {
          refuseInput(error);
          throw error;
        }
      },
      cancel: (reason) => refuseInput(reason),
    });
  }

  get readable(): ReadableStream<Uint8Array> {
    return this.#readable;
  }

  get writable(): WritableStream<unknown> {
    return this.#writable;
  }
}

export class CompressionStream extends ZlibStream {
  constructor(format: string) {
    super(format, true);
  }
}

export class DecompressionStream extends ZlibStream {
  constructor(format: string) {
    super(format, false);
  }
}

describeClass(CompressionStream, "CompressionStream");
describeClass(DecompressionStream, "DecompressionStream");
