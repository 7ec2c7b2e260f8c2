import { IncomingBody } from "../../net/http/incoming-body.ts";
import { HttpError } from "../../net/http/status.ts";
import type { Blob } from "./blob.ts";
import { ByteSink, copyOf, decodeText, encodeText, type OwnBytes } from "./bytes.ts";
import type { FormData } from "./form-data.ts";
import type { Headers } from "./headers.ts";
import { tagOf, toScalarText, viewOf } from "./idl.ts";
import * as lazy from "./lazy.ts";

/** A body that is not a stream, because nobody has asked for one. The bytes never change. */
export type BodySource = string | Uint8Array | IncomingBody;
export type Content = BodySource | ReadableStream<Uint8Array>;

export const TEXT_TYPE = "text/plain;charset=UTF-8";

/** Whether `content` can be sent at once, and more than once. */
export const isBuffered = (content: Content): content is string | Uint8Array =>
  typeof content === "string" || content instanceof Uint8Array;

const isStream = (content: Content | null): content is ReadableStream<Uint8Array> =>
  content !== null && !isBuffered(content) && !(content instanceof IncomingBody);

/** The Fetch Standard's "extract": a body, and the Content-Type that goes with it. */
export function extractBody(init: unknown): { content: Content; type: string } {
  if (typeof init !== "object" || init === null) return { content: `${init}`, type: TEXT_TYPE };
  const bytes = viewOf(init);
  if (bytes !== null) return { content: copyOf(bytes), type: "" };
  switch (tagOf(init)) {
    case "ReadableStream":
      if (lazy.bodyStream().isUnusable(init as ReadableStream)) throw new TypeError("the stream is locked or was read");
      return { content: init as ReadableStream, type: "" };
    case "Blob":
    case "File":
      return { content: lazy.blob().bytesOfBlob(init as Blob), type: (init as Blob).type };
    case "FormData":
      return lazy.multipart().encodeForm(init as FormData);
    case "URLSearchParams":
      return { content: `${init}`, type: "application/x-www-form-urlencoded;charset=UTF-8" };
  }
  if (Symbol.asyncIterator in init) {
    return { content: lazy.bodyStream().streamOfChunks(init as AsyncIterable<unknown>), type: "" };
  }
  return { content: `${init}`, type: TEXT_TYPE };
}

/** Hands over the body in its cheapest form, and marks it used. Throws if it has been. */
export let takeContent: (owner: Body) => Content | null;
/** The body for a clone. */
export let splitContent: (owner: Body) => Content | null;

/** What `Request` and `Response` share (the Fetch Standard's §5.3). */
export abstract class Body {
  #content: Content | null;
  #used = false;

  constructor(content: Content | null) {
    this.#content = content;
  }

  abstract get headers(): Headers;

  get body(): ReadableStream<Uint8Array> | null {
    const content = this.#content;
    if (content === null || isStream(content)) return content;
    const { streamOf, takeSource } = lazy.bodyStream();
    const stream = streamOf(content);
    if (this.#used) takeSource(stream);
    this.#content = stream;
    return stream;
  }

  get bodyUsed(): boolean {
    return this.#used || (isStream(this.#content) && lazy.bodyStream().isDisturbed(this.#content));
  }

  async text(): Promise<string> {
    const whole = await readWhole(takeContent(this));
    return typeof whole === "string" ? toScalarText(whole).replace(/^\ufeff/, "") : decodeText(whole);
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async bytes(): Promise<OwnBytes> {
    const content = takeContent(this);
    if (content instanceof Uint8Array) return copyOf(content);
    const whole = await readWhole(content);
    return typeof whole === "string" ? encodeText(whole) : (whole as OwnBytes);
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return (await this.bytes()).buffer;
  }

  async blob(): Promise<Blob> {
    const bytes = await this.bytes();
    return lazy.blob().blobOf(bytes, lazy.multipart().normalizedType(this.headers.get("content-type")));
  }

  async formData(): Promise<FormData> {
    return lazy.multipart().decodeForm(await this.bytes(), this.headers.get("content-type"));
  }

  static {
    const checkUsable = (owner: Body): void => {
      const content = owner.#content;
      if (owner.#used || (isStream(content) && lazy.bodyStream().isUnusable(content))) {
        throw new TypeError("the body has already been read, or is locked to a reader");
      }
    };
    takeContent = (owner) => {
      const content = owner.#content;
      if (content === null) return null;
      if (owner.#used || typeof content !== "string") checkUsable(owner);
      owner.#used = true;
      return typeof content !== "string" && isStream(content)
        ? (lazy.bodyStream().takeSource(content) ?? content)
        : content;
    };
    splitContent = (owner) => {
      checkUsable(owner);
      const content = owner.#content;
      if (content === null || isBuffered(content)) return content;
      const [kept, given] = lazy.bodyStream().split(owner.body as ReadableStream<Uint8Array>);
      owner.#content = kept;
      return given;
    };
  }
}

/** What a reader of a message's body is told when its connection fails. An abort's reason passes unchanged. */
export function readFailure(error: Error): unknown {
  if (error instanceof Aborted) return error.cause;
  return error instanceof HttpError ? error : new TypeError(`terminated: ${error.message}`, { cause: error });
}

/** Carries an `AbortSignal`'s reason, which may be any value, through code that expects an error. */
export class Aborted extends Error {
  constructor(reason: unknown) {
    super("the request was aborted", { cause: reason });
  }
}

function readWhole(content: Content | null): string | Uint8Array | Promise<Uint8Array> {
  if (content === null) return "";
  if (isBuffered(content)) return content;
  return content instanceof IncomingBody ? readIncoming(content) : lazy.bodyStream().readStream(content);
}

function readIncoming(body: IncomingBody): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const { lengthBytes, maxBufferedBytes } = body;
    const refuse = (): void => body.refuse(new HttpError(413, `the body is longer than ${maxBufferedBytes} bytes`));
    if (lengthBytes > maxBufferedBytes) refuse();
    const sink = new ByteSink(lengthBytes >= 0 ? lengthBytes : maxBufferedBytes);
    body.read({
      onData(bytes, start, end) {
        if (sink.length + end - start > maxBufferedBytes) refuse();
        else sink.append(bytes, start, end);
      },
      onEnd: () => resolve(sink.take()),
      onError: (error) => reject(readFailure(error)),
    });
  });
}
