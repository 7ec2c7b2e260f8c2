/** The Compression Standard. Output is made only as it is read, so a little input cannot fill the memory. */
import { Z_FINISH, Zlib, type ZlibOptions } from "../extras/zlib.ts";
import { copyOf } from "./bytes.ts";
import { describeClass, toBytes } from "./idl.ts";
import * as lazy from "./lazy.ts";

const FORMATS: Record<string, ZlibOptions["format"]> = { gzip: "gzip", deflate: "zlib", "deflate-raw": "raw" };
/** DEFLATE expands at most 1,032 times, so a step gives about a megabyte at worst. */
const INFLATE_STEP_BYTES = 1024;

const Streams = lazy.streams() as unknown as typeof globalThis;

/** Throws TypeError for input that is damaged, cut short or followed by more. */
async function* convert(input: ReadableStream<Uint8Array>, format: string, direction: ZlibOptions["direction"]) {
  const zlib = new Zlib({ direction, format: FORMATS[format] });
  const push = (bytes: Uint8Array, flush?: number): Uint8Array[] => {
    try {
      const expectedBytes = zlib.bytesRead + bytes.length;
      const output = zlib.push(bytes, flush);
      if (zlib.bytesRead < expectedBytes) throw new Error("there is more after its end");
      return output;
    } catch (error) {
      throw new TypeError(`the ${format} data is damaged: ${(error as Error).message}`, { cause: error });
    }
  };
  try {
    for await (const chunk of input.values({ preventCancel: true })) {
      const stepBytes = direction === "inflate" ? INFLATE_STEP_BYTES : chunk.length;
      for (let at = 0; at < chunk.length; at += stepBytes) yield* push(chunk.subarray(at, at + stepBytes));
    }
    yield* push(new Uint8Array(0), Z_FINISH);
  } finally {
    zlib.close();
  }
}

class ZlibStream {
  readonly #readable: ReadableStream<Uint8Array>;
  readonly #writable: WritableStream<unknown>;

  constructor(format: string, direction: ZlibOptions["direction"]) {
    if (!Object.hasOwn(FORMATS, format)) {
      throw new TypeError(`the format must be one of ${Object.keys(FORMATS).join(", ")}, not ${format}`);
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
    const output = convert(input.readable, format, direction);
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
    super(format, "deflate");
  }
}

export class DecompressionStream extends ZlibStream {
  constructor(format: string) {
    super(format, "inflate");
  }
}

describeClass(CompressionStream, "CompressionStream");
describeClass(DecompressionStream, "DecompressionStream");
