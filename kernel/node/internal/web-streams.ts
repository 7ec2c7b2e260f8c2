import type { Readable, Writable } from "node:stream";

type Done = (error: Error | null) => void;

const finished: typeof import("node:stream").finished = require("readable-stream/lib/internal/streams/end-of-stream.js");

export function readableToWeb(readable: Readable): ReadableStream {
  let cancelled = false;
  const { readableObjectMode, readableHighWaterMark: highWaterMark } = readable;
  return new ReadableStream(
    {
      start(controller) {
        readable.pause();
        readable.on("data", (chunk) => {
          if (cancelled) return;
          controller.enqueue(chunk instanceof Uint8Array && !readableObjectMode ? new Uint8Array(chunk) : chunk);
          if ((controller.desiredSize ?? 0) <= 0) readable.pause();
        });
        finished(readable, { writable: false }, (error) => {
          if (cancelled) return;
          if (error) controller.error(error);
          else controller.close();
        });
      },
      pull: () => void readable.resume(),
      cancel(reason) {
        cancelled = true;
        readable.destroy(reason);
      },
    },
    { highWaterMark, size: (chunk) => (readableObjectMode ? 1 : chunk.length) },
  );
}

export function writableToWeb(writable: Writable): WritableStream {
  const settled = (start: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));
  return new WritableStream({
    start: (controller) => void finished(writable, { readable: false }, (error) => error && controller.error(error)),
    write: (chunk) => settled((done) => writable.write(chunk, done)),
    close: () => settled((done) => writable.end(done)),
    abort: (reason) => void writable.destroy(reason),
  });
}

/** Calls back outside the promise, so that what the callback throws is not taken for a rejection. */
function whenSettled(promise: Promise<unknown>, done: Done, outcome: Error | null = null): void {
  promise.then(
    () => process.nextTick(done, outcome),
    (error) => process.nextTick(done, outcome ?? error),
  );
}

export function readableFromWeb(stream: ReadableStream): {
  read(this: Readable): void;
  destroy(error: Error | null, done: Done): void;
} {
  const reader = stream.getReader();
  return {
    read() {
      reader.read().then(
        ({ done, value }) => this.push(done ? null : value),
        (error) => this.destroy(error),
      );
    },
    destroy: (error, done) => whenSettled(reader.cancel(error ?? undefined), done, error),
  };
}

export function writableFromWeb(stream: WritableStream): {
  write(chunk: unknown, encoding: string, done: Done): void;
  final(done: Done): void;
  destroy(error: Error | null, done: Done): void;
} {
  const writer = stream.getWriter();
  return {
    write: (chunk, _encoding, done) => whenSettled(writer.write(chunk), done),
    final: (done) => whenSettled(writer.close(), done),
    destroy: (error, done) => whenSettled(writer.abort(error ?? undefined), done, error),
  };
}
