/** Bodies as streams. A stream that nobody has touched can be turned back into what it was made from. */
import { IncomingBody } from "../../net/http/incoming-body.ts";
import { type BodySource, type Content, isBuffered, readFailure } from "./body.ts";
import { ByteSink, copyOf, encodeText } from "./bytes.ts";
import { toBytes } from "./idl.ts";
import * as lazy from "./lazy.ts";

const ReadableStream = lazy.streams().ReadableStream as unknown as typeof globalThis.ReadableStream;

/** The standard gives only the platform a way to ask this; the library keeps it in a property. */
type Tracked = ReadableStream & { _disturbed?: boolean };

const sources = new WeakMap<ReadableStream, BodySource>();

export const isDisturbed = (stream: Tracked): boolean => stream._disturbed === true;

export const isUnusable = (stream: Tracked): boolean => stream.locked || isDisturbed(stream);

/** Reads nothing from `source` before the stream's own first read. */
export function streamOf(source: BodySource): ReadableStream<Uint8Array> {
  const stream = new ReadableStream(source instanceof IncomingBody ? arriving(source) : buffered(source));
  sources.set(stream, source);
  return stream;
}

/** If `streamOf` made this untouched stream, uses it up and returns its source. */
export function takeSource(stream: Tracked): BodySource | undefined {
  const source = sources.get(stream);
  if (source !== undefined) {
    stream.getReader();
    stream._disturbed = true;
  }
  return source;
}

/** Two bodies in place of one. */
export function split(stream: ReadableStream<Uint8Array>): [Content, Content] {
  const source = sources.get(stream);
  if (source === undefined || !isBuffered(source)) return stream.tee();
  takeSource(stream);
  return [source, source];
}

function buffered(source: string | Uint8Array): UnderlyingByteSource {
  return {
    type: "bytes",
    pull(controller) {
      if (source.length > 0) controller.enqueue(typeof source === "string" ? encodeText(source) : copyOf(source));
      close(controller);
    },
  };
}

function arriving(body: IncomingBody): UnderlyingByteSource {
  let started = false;
  return {
    type: "bytes",
    pull(controller) {
      if (started) return body.resume();
      started = true;
      body.read({
        onData(bytes, start, end) {
          // First, since `enqueue` pulls again if more reads are waiting.
          body.pause();
          controller.enqueue(copyOf(bytes.subarray(start, end)));
        },
        onEnd: () => close(controller),
        onError: (error) => controller.error(readFailure(error)),
      });
    },
    cancel: () => body.cancel(),
  };
}

function close(controller: ReadableByteStreamController): void {
  controller.close();
  controller.byobRequest?.respond(0);
}

/** Node takes any async iterable of text or bytes as a body, and so its own streams. */
export function streamOfChunks(chunks: AsyncIterable<unknown>): ReadableStream<Uint8Array> {
  const iterator = chunks[Symbol.asyncIterator]();
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(typeof value === "string" ? encodeText(value) : toBytes(value, "a body's chunk"));
    },
    cancel: async () => void (await iterator.return?.()),
  };
  return new ReadableStream(source, { highWaterMark: 0 });
}

export async function readStream(stream: ReadableStream<Uint8Array>): Promise<Uint8Array> {
  const reader = stream.getReader();
  const sink = new ByteSink();
  for (;;) {
    const { done, value } = await reader.read();
    if (done) return sink.take();
    if (!(value instanceof Uint8Array)) throw new TypeError("a body's stream must give Uint8Array chunks");
    sink.append(value);
  }
}
