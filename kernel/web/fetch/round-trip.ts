/** One request and the head of its response. */
import type { ResponseHandler } from "../../../net/http/client.ts";
import type { OutgoingFields } from "../../../net/http/fields.ts";
import { Length, type ResponseHead } from "../../../net/http/head.ts";
import { IncomingBody } from "../../../net/http/incoming-body.ts";
import type { Stream } from "../../../net/tcp/socket.ts";
import { hold } from "../../loop.ts";
import type { AbortSignal } from "../abort.ts";
import { Aborted, type Content } from "../body.ts";
import { encodeText } from "../bytes.ts";
import { discardBody, sendBody } from "../send-body.ts";
import type { URL } from "../url.ts";
import { dial } from "./dial.ts";
import { PooledConnection, takeIdle } from "./pool.ts";

export interface Trip {
  readonly url: URL;
  readonly method: string;
  readonly fields: OutgoingFields;
  readonly content: Content | null;
  readonly signal: AbortSignal | null;
  /** Takes the stream if the server switches protocols. */
  readonly onUpgrade?: (head: ResponseHead, stream: Stream) => void;
}

export interface Answer {
  readonly head: ResponseHead;
  readonly body: IncomingBody | null;
}

/** RFC 9110 §9.2.2 */
const IDEMPOTENT = ["GET", "HEAD", "OPTIONS", "PUT", "DELETE"];

/** Rejects with `Aborted`, or with what went wrong. */
export async function roundTrip(trip: Trip): Promise<Answer> {
  const content = typeof trip.content === "string" ? encodeText(trip.content) : trip.content;
  const repeatable = content === null || content instanceof Uint8Array;
  if (trip.signal?.aborted) throw new Aborted(trip.signal.reason);
  const reused = takeIdle(trip.url.origin);
  // The server may have closed it meanwhile (RFC 9112 §9.3.1).
  const answer = reused && (await exchange(reused, trip, content, repeatable && IDEMPOTENT.includes(trip.method)));
  if (answer) return answer;
  try {
    return await new Promise((resolve, reject) => {
      connect(trip, (connection) => resolve(exchange(connection, trip, content, false) as Promise<Answer>), reject);
    });
  } catch (error) {
    if (!repeatable) discardBody(content);
    throw error;
  }
}

/** Calls `onAbort` if `signal` aborts before the result is called. */
function watch(signal: AbortSignal | null, onAbort: (error: Aborted) => void): () => void {
  const listener = (): void => onAbort(new Aborted(signal?.reason));
  signal?.addEventListener("abort", listener);
  return () => signal?.removeEventListener("abort", listener);
}

function connect(trip: Trip, onConnection: (made: PooledConnection) => void, onError: (error: Error) => void): void {
  const { url, signal } = trip;
  if (signal?.aborted) throw new Aborted(signal.reason);
  const secure = url.protocol === "https:";
  const to = { host: url.hostname.replace(/^\[|\]$/g, ""), port: Number(url.port || (secure ? 443 : 80)), secure };
  const fail = (error: Error): void => {
    finish();
    onError(error);
  };
  const succeed = (stream: Stream): void => {
    finish();
    onConnection(new PooledConnection(stream, url.origin));
  };
  const cancel = dial(to, succeed, fail);
  const release = hold();
  const unwatch = watch(signal, (error) => {
    cancel();
    fail(error);
  });
  function finish(): void {
    release();
    unwatch();
  }
}

/** Resolves with null if `mayRetry` and the connection turns out to be dead. */
function exchange(
  connection: PooledConnection,
  trip: Trip,
  content: Exclude<Content, string> | null,
  mayRetry: boolean,
): Promise<Answer | null> {
  return new Promise((resolve, reject) => {
    const { url, method, fields, onUpgrade } = trip;
    const handler: ResponseHandler = {
      onResponse: (head, body) => resolve({ head, body }),
      onError: (error, silent) => (mayRetry && silent && wasClosed(error) ? resolve(null) : reject(error)),
      onUpgrade:
        onUpgrade &&
        ((head, stream) => {
          onUpgrade(head, stream);
          resolve({ head, body: null });
        }),
    };
    const target = url.href.slice(url.origin.length).split("#", 1)[0];
    const body = connection.send({ method, target, fields, lengthBytes: lengthOf(content, trip) }, handler);
    connection.onFinished = watch(trip.signal, (error) => connection.abort(error));
    connection.updateHold();
    if (content === null || content instanceof Uint8Array) {
      if (content !== null) body.writeShared(content);
      body.end();
    } else sendBody(content, body, reject);
  });
}

const wasClosed = (error: Error): boolean => "code" in error && error.code === "ECONNRESET";

function lengthOf(content: Exclude<Content, string> | null, { method, fields }: Trip): number | null {
  if (content === null) return method === "POST" || method === "PUT" || method === "PATCH" ? 0 : null;
  if (content instanceof Uint8Array) return content.length;
  if (content instanceof IncomingBody && content.lengthBytes >= 0) return content.lengthBytes;
  return fields.lengthBytes >= 0 ? fields.lengthBytes : Length.Chunked;
}
