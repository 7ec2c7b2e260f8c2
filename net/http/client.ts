import { NetError } from "../errors.ts";
import type { Stream } from "../tcp/socket.ts";
import { Connection, type ConnectionContext, type MessageLimits } from "./connection.ts";
import { isToken, type OutgoingFields } from "./fields.ts";
import { Length, parseResponseHead, type ResponseHead, TARGET } from "./head.ts";
import { IncomingBody } from "./incoming-body.ts";
import { framingLine, OutgoingBody } from "./outgoing-body.ts";
import { HttpError } from "./status.ts";

export const DEFAULT_CLIENT_LIMITS: MessageLimits = {
  maxHeaderBytes: 32_768,
  maxHeaderCount: 256,
  maxBufferedBodyBytes: Infinity,
  stallTimeoutMs: 300_000,
};

export interface ClientRequest {
  readonly method: string;
  readonly target: string;
  /** With Host. */
  readonly fields: OutgoingFields;
  /** Null if there is no body, and no length is to be sent. */
  readonly lengthBytes: number | Length.Chunked | null;
}

/** Exactly one of `onResponse`, `onUpgrade` and `onError` is called. Later failures go to the bodies. */
export interface ResponseHandler {
  /** An interim response, such as 100. */
  onInformation?(head: ResponseHead): void;
  onResponse(head: ResponseHead, body: IncomingBody | null): void;
  /** After 101, or 2xx to CONNECT. Set the stream's handler at once. Without this, such a response is an error. */
  onUpgrade?(head: ResponseHead, stream: Stream): void;
  /** `silent` if not a byte had come, as when the server closed an idle connection just as it was reused. */
  onError(error: Error, silent: boolean): void;
}

/** Whoever decides about reuse. */
export interface ConnectionOwner {
  /** Both messages are complete, and `send` may be called again. */
  onIdle(connection: ClientConnection): void;
  /** It has closed, failed or been upgraded. Called once. */
  onGone(connection: ClientConnection): void;
}

const MAX_INTERIM_RESPONSES = 32;
const WHOLE_TARGET = new RegExp(`^${TARGET}$`);

/** A connection to a server, which carries one request at a time (RFC 9112). */
export class ClientConnection extends Connection {
  /** From `send` to the end of the response. */
  busy = false;
  gone = false;
  /** Set until the final response's head has come. */
  private handler: ResponseHandler | null = null;
  private method = "";
  private reusable = false;
  private silent = true;
  private interimCount = 0;

  constructor(
    context: ConnectionContext,
    stream: Stream,
    private readonly owner: ConnectionOwner,
  ) {
    super(context, stream);
  }

  /** Sends a request's head. The result must be ended, even if there is no body. */
  send(request: ClientRequest, handler: ResponseHandler): OutgoingBody {
    const { method, target, fields, lengthBytes } = request;
    if (this.busy || this.gone) throw new Error("the connection is not free");
    if (!isToken(method)) throw new TypeError(`${JSON.stringify(method)} is not a valid HTTP method`);
    if (!WHOLE_TARGET.test(target)) throw new TypeError(`the path ${JSON.stringify(target)} has unescaped characters`);
    this.busy = this.silent = true;
    this.handler = handler;
    this.method = method;
    this.reusable = !fields.closes;
    this.interimCount = 0;
    this.outgoing = new OutgoingBody(this, lengthBytes ?? 0, false);
    const framing =
      (fields.closes ? "Connection: close\r\n" : "") + (lengthBytes === null ? "" : framingLine(lengthBytes));
    this.awaitProgress();
    this.wrote(this.stream.writeText(`${method} ${target} HTTP/1.1\r\n${fields.text}${framing}\r\n`, true));
    return this.outgoing;
  }

  /** Closes it unless `send` is called within `idleMs`. */
  expireAfter(idleMs: number): void {
    this.timer.start(idleMs);
  }

  onData(bytes: Uint8Array, start: number, end: number): number {
    if (this.gone) return end - start;
    this.silent = false;
    this.awaitProgress();
    try {
      if (this.incoming !== null) return this.incoming.feed(bytes, start, end);
      if (this.handler === null) throw new HttpError(400, "the server sent what was not asked for");
      const text = this.takeLines(bytes, start, end);
      if (text === null) return 0;
      this.takeHead(parseResponseHead(text, this.method), this.handler);
      return text.length + 2;
    } catch (error) {
      if (!(error instanceof HttpError)) {
        this.abort(new Error("a callback threw", { cause: error }));
        throw error;
      }
      this.abort(new NetError("EPROTO", error.message));
      return end - start;
    }
  }

  onEnd(): void {
    if (this.incoming?.lengthBytes === Length.UntilClose) this.incoming.complete();
    else if (!this.busy) this.close();
    else this.abort(new NetError("ECONNRESET", "the server closed before its response was complete"));
  }

  onClose(error: NetError | null): void {
    this.abort(error ?? new NetError("ECONNABORTED"));
  }

  onBodySent(): void {
    this.awaitProgress();
  }

  onBodyReceived(): void {
    this.busy = false;
    // The server has answered without waiting for the rest of the request.
    if (this.outgoing !== null) this.abort(new NetError("EPIPE", "the response ended before the request did"));
    else if (!this.reusable) this.close();
    else {
      this.resume();
      this.owner.onIdle(this);
    }
  }

  onBodyCancelled(): void {
    this.abort(new NetError("ECANCELED"));
  }

  fail(error: Error): void {
    this.abort(error);
  }

  abort(error: Error): void {
    if (this.gone) return;
    const { handler } = this;
    this.detach();
    this.stream.abort();
    handler?.onError(error, this.silent);
    this.failBodies(error);
  }

  /** For a connection that is not busy. */
  close(): void {
    if (this.gone) return;
    this.detach();
    this.stream.close();
  }

  protected onTimeout(quiet: boolean): void {
    if (!this.busy) this.close();
    else if (this.paused && this.incoming?.hasReader) return;
    else if (this.paused) this.abort(new NetError("ETIMEDOUT", "nothing read the response's body"));
    else if (this.outgoing !== null && !quiet) this.awaitProgress();
    else this.abort(new NetError("ETIMEDOUT", "the server stopped answering"));
  }

  private takeHead(head: ResponseHead, handler: ResponseHandler): void {
    const { status } = head;
    if (status === 101 || (this.method === "CONNECT" && status >= 200 && status < 300)) {
      if (!handler.onUpgrade) throw new HttpError(400, "the server switched protocols unasked");
      this.outgoing = null;
      this.detach();
      handler.onUpgrade(head, this.stream);
    } else if (status < 200) {
      if (++this.interimCount > MAX_INTERIM_RESPONSES) throw new HttpError(400, "interim responses do not end");
      handler.onInformation?.(head);
    } else {
      const body = head.lengthBytes === 0 ? null : new IncomingBody(this, head.lengthBytes);
      this.handler = null;
      this.incoming = body;
      this.reusable &&= head.keepAlive;
      if (body === null) this.onBodyReceived();
      handler.onResponse(head, body);
    }
  }

  private detach(): void {
    this.gone = true;
    this.busy = false;
    this.handler = null;
    this.timer.release();
    this.owner.onGone(this);
  }
}
