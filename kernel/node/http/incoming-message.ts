import { Readable } from "node:stream";
import type { BodySink, Fields, IncomingBody } from "../../../net/http/index.ts";
import { copyToBuffer } from "../internal/bytes.ts";
import { coded } from "../internal/errors.ts";
import type { Socket } from "../net/socket.ts";

type Headers = Record<string, string | string[] | undefined>;

/** Of these, Node keeps only the first. */
const SINGLE_FIELDS = new Set(
  `age authorization content-length content-type etag expires from host if-modified-since if-unmodified-since last-modified
  location max-forwards proxy-authorization referer retry-after server user-agent`.split(/\s+/),
);

function joinFields(raw: readonly string[]): Headers {
  const headers: Headers = {};
  for (let i = 0; i < raw.length; i += 2) {
    const name = raw[i].toLowerCase();
    const value = raw[i + 1];
    const isFirst = !Object.hasOwn(headers, name);
    if (name === "set-cookie") headers[name] = isFirst ? [value] : [...(headers[name] as string[]), value];
    else if (isFirst) headers[name] = value;
    else if (!SINGLE_FIELDS.has(name)) headers[name] += (name === "cookie" ? "; " : ", ") + value;
  }
  return headers;
}

function listFields(raw: readonly string[]): Record<string, string[]> {
  const lists: Record<string, string[]> = Object.create(null);
  for (let i = 0; i < raw.length; i += 2) {
    const name = raw[i].toLowerCase();
    lists[name] = [...(lists[name] ?? []), raw[i + 1]];
  }
  return lists;
}

export const connectionReset = (message: string): Error => coded(new Error(message), "ECONNRESET");

/** A request that a server has received, or a response that a client has. */
export class IncomingMessage extends Readable {
  httpVersionMajor = 1;
  httpVersionMinor = 1;
  httpVersion = "1.1";
  method: string | null = null;
  url = "";
  statusCode: number | null = null;
  statusMessage: string | null = null;
  rawHeaders: string[] = [];
  rawTrailers: string[] = [];
  complete = false;
  aborted = false;
  upgrade = false;
  #headers: Headers | undefined;
  #body: IncomingBody | null = null;
  #reading = false;

  constructor(public socket: Socket) {
    super();
  }

  get connection(): Socket {
    return this.socket;
  }

  get headers(): Headers {
    this.#headers ??= joinFields(this.rawHeaders);
    return this.#headers;
  }

  set headers(headers: Headers) {
    this.#headers = headers;
  }

  get headersDistinct(): Record<string, string[]> {
    return listFields(this.rawHeaders);
  }

  get trailers(): Headers {
    return joinFields(this.rawTrailers);
  }

  get trailersDistinct(): Record<string, string[]> {
    return listFields(this.rawTrailers);
  }

  setTimeout(timeoutMs: number, callback?: () => void): this {
    if (callback) this.on("timeout", callback);
    this.socket.setTimeout(timeoutMs);
    return this;
  }

  /** Fills the message in from what has arrived. */
  _receive(head: { readonly minorVersion: number; readonly fields: Fields }, body: IncomingBody | null): void {
    this.httpVersionMinor = head.minorVersion;
    this.httpVersion = head.minorVersion === 1 ? "1.1" : "1.0";
    this.rawHeaders = head.fields.raw();
    this.#body = body;
    if (!body) this.#finish();
  }

  /** Starts to buffer the body. Until then it stays in the connection. */
  _readAhead(): void {
    if (this.#reading || !this.#body) return;
    this.#reading = true;
    const body = this.#body;
    const sink: BodySink = {
      onData: (bytes, start, end) => {
        if (!this.push(copyToBuffer(bytes, start, end))) body.pause();
      },
      onEnd: () => this.#finish(),
      onError: () => this.destroy(connectionReset("aborted")),
    };
    body.read(sink);
  }

  /** Lets a message that nobody reads come to its end. */
  _dump(): void {
    if (this.readableFlowing !== null || this.#reading) return;
    // The connection discards a little of an unwanted body, and closes rather than take much.
    if (this.#body) this.#finish();
    this.#body = null;
    this.resume();
  }

  override _read(): void {
    if (this.#reading) this.#body?.resume();
    else this._readAhead();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (!this.readableEnded || !this.complete) {
      this.aborted = true;
      this.emit("aborted");
      // The connection of a response that is complete may already carry another request.
      if (!this.complete || this.method !== null) this.socket?.destroy();
    }
    // As in Node, a message without an error listener fails quietly.
    process.nextTick(() => done(this.listenerCount("error") > 0 ? error : null));
  }

  #finish(): void {
    this.complete = true;
    this.rawTrailers = this.#body?.trailers?.raw() ?? this.rawTrailers;
    this.push(null);
  }
}
