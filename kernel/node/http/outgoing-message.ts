import { Buffer } from "node:buffer";
import { Stream } from "node:stream";
import type { OutgoingBody, OutgoingFields } from "../../../net/http/index.ts";
import { coded, invalidType } from "../internal/errors.ts";
import type { Socket } from "../net/socket.ts";
import {
  type Header,
  type HeaderList,
  type HeaderValue,
  pairsOf,
  toFields,
  validateHeaderName,
  validateHeaderValue,
} from "./headers.ts";

/** Text is sent as UTF-8. */
export type Chunk = string | Uint8Array;
type Done = (error?: Error | null) => void;

const HIGH_WATER_MARK = 16_384;

function toChunk(data: unknown, encoding: unknown): Chunk {
  if (data instanceof Uint8Array) return data;
  if (typeof data !== "string")
    throw invalidType("chunk", "of type string or an instance of Buffer or Uint8Array", data);
  return typeof encoding !== "string" || encoding === "utf8" ? data : Buffer.from(data, encoding as BufferEncoding);
}

export const headersSentError = (verb: string): Error =>
  coded(new Error(`Cannot ${verb} headers after they are sent to the client`), "ERR_HTTP_HEADERS_SENT");

export const sendChunk = (body: OutgoingBody, chunk: Chunk): boolean =>
  typeof chunk === "string" ? body.writeText(chunk) : body.write(chunk);

/** What a server's response and a client's request share. Names that start with `_` are not for apps. */
export abstract class OutgoingMessage extends Stream {
  socket: Socket | null = null;
  writable = true;
  /** `end` has been called. */
  finished = false;
  writableFinished = false;
  writableNeedDrain = false;
  destroyed = false;
  closed = false;
  errored: Error | null = null;
  /** The headers, once they can no longer change. Middleware tests it to learn that. */
  _header: OutgoingFields | null = null;
  protected readonly headerMap = new Map<string, Header>();
  protected trailerFields: OutgoingFields | undefined;
  #waiting: Done[] = [];

  /** Fixes the headers as they are. Middleware replaces or calls it. */
  abstract _implicitHeader(): void;
  /** Sends the head if that is still to do, and `chunk`. Returns false if the writer should wait for `_drained`. */
  protected abstract _sendPart(chunk: Chunk): boolean;
  /** Sends the rest, and calls `_sent` when it has. With `isWhole`, the headers were fixed only now. */
  protected abstract _sendLast(chunk: Chunk, isWhole: boolean): void;

  get connection(): Socket | null {
    return this.socket;
  }

  get headersSent(): boolean {
    return this._header !== null;
  }

  get writableEnded(): boolean {
    return this.finished;
  }

  get writableHighWaterMark(): number {
    return HIGH_WATER_MARK;
  }

  get writableLength(): number {
    return this.socket?.link?.queuedBytes ?? 0;
  }

  setHeader(name: string, value: HeaderValue): this {
    if (this._header) throw headersSentError("set");
    validateHeaderName(name);
    validateHeaderValue(name, value);
    this.headerMap.set(name.toLowerCase(), { name, value });
    return this;
  }

  setHeaders(headers: Headers | Map<string, HeaderValue>): this {
    for (const [name, value] of headers)
      this.setHeader(name, name === "set-cookie" && "getSetCookie" in headers ? headers.getSetCookie() : value);
    return this;
  }

  appendHeader(name: string, value: HeaderValue): this {
    const earlier = this.headerMap.get(name.toLowerCase());
    return earlier
      ? this.setHeader(earlier.name, [earlier.value, value].flat() as string[])
      : this.setHeader(name, value);
  }

  getHeader(name: string): HeaderValue | undefined {
    return this.headerMap.get(name.toLowerCase())?.value;
  }

  getHeaders(): Record<string, HeaderValue> {
    const headers = Object.create(null);
    for (const [lowerName, { value }] of this.headerMap) headers[lowerName] = value;
    return headers;
  }

  getHeaderNames(): string[] {
    return [...this.headerMap.keys()];
  }

  getRawHeaderNames(): string[] {
    return Array.from(this.headerMap.values(), ({ name }) => name);
  }

  hasHeader(name: string): boolean {
    return this.headerMap.has(name.toLowerCase());
  }

  removeHeader(name: string): void {
    if (this._header) throw headersSentError("remove");
    this.headerMap.delete(name.toLowerCase());
  }

  /** Sets each header of `headers`. A list may repeat a name. */
  protected _mergeHeaders(headers: HeaderList): void {
    const pairs = pairsOf(headers);
    if (!Array.isArray(headers)) for (const [name, value] of pairs) this.setHeader(name, value);
    else {
      for (const [name] of pairs) this.removeHeader(name);
      for (const [name, value] of pairs) this.appendHeader(name, value);
    }
  }

  addTrailers(trailers: HeaderList): void {
    const list = pairsOf(trailers).map(([name, value]) => {
      validateHeaderName(name, "Trailer name");
      validateHeaderValue(name, value);
      return { name, value };
    });
    this.trailerFields = toFields(list);
  }

  flushHeaders(): void {
    if (!this._header) this._implicitHeader();
    if (!this.finished && !this.destroyed) this._sendPart("");
  }

  write(data: Chunk, encoding?: BufferEncoding | Done, callback?: Done): boolean {
    const done = typeof encoding === "function" ? encoding : callback;
    const chunk = toChunk(data, encoding);
    if (this.finished || this.destroyed) return this.#refuseWrite(done);
    if (!this._header) this._implicitHeader();
    const hasRoom = this._sendPart(chunk);
    this.socket?.active();
    if (!hasRoom) this.writableNeedDrain = true;
    if (done && hasRoom) process.nextTick(done);
    else if (done) this.#waiting.push(done);
    return hasRoom;
  }

  end(data?: Chunk | Done | null, encoding?: BufferEncoding | Done, callback?: Done): this {
    const done = typeof data === "function" ? data : typeof encoding === "function" ? encoding : callback;
    const chunk = data && typeof data !== "function" ? toChunk(data, encoding) : "";
    if (this.finished) {
      if (chunk.length > 0) this.#refuseWrite(done);
      else if (done) process.nextTick(done);
      return this;
    }
    if (done) this.once("finish", done);
    const isWhole = !this._header;
    if (isWhole) this._implicitHeader();
    this.finished = true;
    if (!this.destroyed) this._sendLast(chunk, isWhole);
    return this;
  }

  #refuseWrite(done: Done | undefined): false {
    const error = this.finished
      ? coded(new Error("write after end"), "ERR_STREAM_WRITE_AFTER_END")
      : coded(new Error("Cannot call write after a stream was destroyed"), "ERR_STREAM_DESTROYED");
    const emits = !this.destroyed;
    process.nextTick(() => {
      done?.(error);
      if (emits && !this.closed) this.emit("error", error);
    });
    return false;
  }

  /** All that one turn writes leaves together anyway. */
  cork(): void {}

  uncork(): void {}

  setTimeout(timeoutMs: number, callback?: () => void): this {
    if (callback) this.on("timeout", callback);
    this.withSocket((socket) => socket.setTimeout(timeoutMs));
    return this;
  }

  protected withSocket(use: (socket: Socket) => void): void {
    if (this.socket) use(this.socket);
    else this.once("socket", use);
  }

  destroy(error?: Error): this {
    if (this.destroyed) return this;
    this.destroyed = true;
    this.errored = error ?? null;
    this.socket?.destroy();
    return this;
  }

  protected _drained(): void {
    this.#release();
    if (!this.writableNeedDrain || this.finished) return;
    this.writableNeedDrain = false;
    this.emit("drain");
  }

  /** The connection has taken the whole message. */
  protected _sent(): void {
    this.#release();
    this.writableFinished = true;
    this.emit("finish");
  }

  /** The message's last event. */
  _close(): void {
    if (this.closed) return;
    this.closed = this.destroyed = true;
    this.#release(coded(new Error("The connection has closed"), "ERR_STREAM_DESTROYED"));
    this.emit("close");
  }

  #release(error?: Error): void {
    if (this.#waiting.length > 0) for (const done of this.#waiting.splice(0)) done(error);
  }
}
