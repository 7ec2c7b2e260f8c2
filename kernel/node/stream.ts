/** Node's own streams, as the `readable-stream` package has them. It leaves out the bridges to web streams. */
import type * as node from "node:stream";
import { readableFromWeb, readableToWeb, writableFromWeb, writableToWeb } from "./internal/web-streams.ts";

export const Stream: typeof node.Stream &
  Record<
    "compose" | "destroy" | "isDisturbed" | "isWritable" | "isDestroyed",
    unknown
  > = require("readable-stream/lib/stream.js");
export default Stream;

export const {
  addAbortSignal,
  compose,
  Duplex,
  destroy,
  finished,
  getDefaultHighWaterMark,
  isDestroyed,
  isDisturbed,
  isErrored,
  isReadable,
  isWritable,
  PassThrough,
  pipeline,
  promises,
  Readable,
  setDefaultHighWaterMark,
  Transform,
  Writable,
} = Stream;

Object.assign(Readable, {
  toWeb: readableToWeb,
  fromWeb: (stream: ReadableStream, options?: node.ReadableOptions) =>
    new Readable({ ...options, ...readableFromWeb(stream) }),
});
Object.assign(Writable, {
  toWeb: writableToWeb,
  fromWeb: (stream: WritableStream, options?: node.WritableOptions) =>
    new Writable({ ...options, ...writableFromWeb(stream) }),
});
Object.assign(Duplex, {
  toWeb: (duplex: node.Duplex) => ({ readable: readableToWeb(duplex), writable: writableToWeb(duplex) }),
  fromWeb(pair: ReadableWritablePair, options?: node.DuplexOptions): node.Duplex {
    const reading = readableFromWeb(pair.readable);
    const writing = writableFromWeb(pair.writable);
    return new Duplex({
      ...options,
      ...reading,
      ...writing,
      destroy: (error, done) => reading.destroy(error, () => writing.destroy(error, done)),
    });
  },
});
