import type { Endpoints, Stream } from "../tcp/socket.ts";
import { isFieldText, type OutgoingFields } from "./fields.ts";
import { Length, type RequestHead } from "./head.ts";
import { type IncomingBody, MAX_DISCARDED_BYTES } from "./incoming-body.ts";
import { framingLine, OutgoingBody } from "./outgoing-body.ts";
import type { ServerConnection } from "./server-connection.ts";
import { REASONS, statusForbidsBody } from "./status.ts";

/** Below this, copying bytes next to their head is cheaper than sending them from where they lie. */
const MIN_SHARED_BYTES = 2048;

/**
 * A request, and the means to answer it: one of `respond`, `begin` and `upgrade`. An empty `reason` stands for the
 * status's usual one. Once the connection has failed, answers are dropped.
 */
export class ServerExchange {
  /** The client has left or half-closed, or the connection failed, before the response ended. */
  gone = false;
  /** Called when `gone` becomes true. */
  onGone: (() => void) | null = null;

  constructor(
    private readonly connection: ServerConnection,
    readonly head: RequestHead,
    /** Null if the request has none. Reading it sends 100 (Continue) to a client that waits for that. */
    readonly body: IncomingBody | null,
  ) {}

  get endpoints(): Endpoints {
    return this.connection.endpoints;
  }

  get secure(): boolean {
    return this.connection.server.options.secure === true;
  }

  /** No response has begun, and one can still be sent. */
  get answerable(): boolean {
    return this.connection.exchange === this && this.connection.outgoing === null;
  }

  /** Sends an interim response, such as 103, unless the client is too old for those (RFC 9110 §15.2). */
  inform(status: number, fields: OutgoingFields): void {
    if (!this.answerable || this.head.minorVersion === 0) return;
    if (status === 100) this.connection.owesContinue = false;
    this.connection.stream.writeText(`${statusLine(status, "")}${fields.text}\r\n`, true);
  }

  /** Sends a whole response. Text goes as UTF-8. Bytes may be sent from where they lie, and must never change again. */
  respond(status: number, reason: string, fields: OutgoingFields, body: string | Uint8Array | null): void {
    const { connection } = this;
    if (connection.exchange !== this || connection.outgoing !== null) return;
    const { stream, server, incoming } = connection;
    if (incoming !== null && !incoming.hasReader) {
      // Whether a client that was not told to continue sends its body is anyone's guess (RFC 9110 §10.1.1).
      if (connection.owesContinue || incoming.remainingBytes > MAX_DISCARDED_BYTES) connection.last = true;
      connection.owesContinue = false;
    }
    let sizeBytes = 0;
    if (typeof body === "string") sizeBytes = server.primitives.encode(body, null, 0, false);
    else if (body !== null) sizeBytes = body.length;

    let framing: string;
    if (this.head.method === "HEAD" || (status !== 200 && statusForbidsBody(status))) {
      framing = describedLength(status, body === null || status === 304 ? fields.lengthBytes : sizeBytes);
      body = null;
    } else framing = `Content-Length: ${sizeBytes}\r\n`;

    const nowMs = server.timers.now();
    const head = this.formatHead(status, reason, fields, framing, nowMs);
    let hasRoom: boolean;
    if (typeof body === "string" && sizeBytes === body.length) hasRoom = stream.writeText(head + body, true);
    else {
      hasRoom = stream.writeText(head, true);
      if (typeof body === "string") hasRoom = stream.writeText(body);
      else if (body !== null) hasRoom = sizeBytes < MIN_SHARED_BYTES ? stream.write(body) : stream.writeShared(body);
    }
    connection.wrote(hasRoom);
    connection.onResponseSent(nowMs);
  }

  /** Sends a response's head. The body is chunked unless its length is known. */
  begin(
    status: number,
    reason: string,
    fields: OutgoingFields,
    lengthBytes: number = fields.lengthBytes,
  ): OutgoingBody {
    const { connection, head } = this;
    const bodiless = head.method === "HEAD" || statusForbidsBody(status);
    if (lengthBytes < 0) lengthBytes = head.minorVersion === 1 ? Length.Chunked : Length.UntilClose;
    const body = new OutgoingBody(connection, lengthBytes, bodiless);
    if (!this.answerable) return body;

    // The body to come may be made from the request's, and after this head it is too late to ask for that.
    if (status < 300) connection.sendContinue();
    if (connection.owesContinue || (lengthBytes === Length.UntilClose && !bodiless)) connection.last = true;
    connection.owesContinue = false;
    const framing = bodiless ? describedLength(status, lengthBytes) : framingLine(lengthBytes);
    const text = this.formatHead(status, reason, fields, framing, connection.server.timers.now());
    connection.outgoing = body;
    connection.wrote(connection.stream.writeText(text, true));
    return body;
  }

  /**
   * Takes the stream away from HTTP, with what follows the request's head unread, or returns null if it is too late.
   * Sends 101 with `fields` unless they are null. Set the stream's handler at once.
   */
  upgrade(fields: OutgoingFields | null): Stream | null {
    if (!this.answerable) return null;
    const { connection } = this;
    if (fields) connection.stream.writeText(`${statusLine(101, "")}${fields.text}\r\n`, true);
    connection.incoming?.fail(new Error("the connection was upgraded"));
    connection.exchange = connection.incoming = null;
    connection.detach();
    connection.resume();
    return connection.stream;
  }

  /** Resets the connection, unless the response has ended. */
  abort(error: Error): void {
    if (this.connection.exchange === this) this.connection.abort(error);
  }

  notifyGone(): void {
    if (this.gone) return;
    this.gone = true;
    this.onGone?.();
  }

  private formatHead(status: number, reason: string, fields: OutgoingFields, framing: string, nowMs: number): string {
    const { connection } = this;
    const { server } = connection;
    if (nowMs >= server.dateStaleMs) server.refreshDate(nowMs);
    if (fields.closes || server.draining) connection.last = true;
    let persistence = "";
    if (connection.last) persistence = "Connection: close\r\n";
    else if (this.head.minorVersion === 0 && !fields.hasConnection) persistence = "Connection: keep-alive\r\n";
    const start = status === 200 && reason === "" ? "HTTP/1.1 200 OK\r\n" : statusLine(status, reason);
    return `${start}${fields.text}${fields.hasDate ? "" : server.dateLine}${persistence}${framing}\r\n`;
  }
}

function statusLine(status: number, reason: string): string {
  if (!Number.isInteger(status) || status < 100 || status > 999) throw new RangeError(`${status} is no HTTP status`);
  if (reason !== "" && !isFieldText(reason)) throw new TypeError("the status text has a character that is not allowed");
  return `HTTP/1.1 ${status} ${reason || (REASONS[status] ?? "")}\r\n`;
}

/** A response without a body may tell the length that GET would have had (RFC 9110 §8.6). */
const describedLength = (status: number, lengthBytes: number): string =>
  lengthBytes < 0 || status < 200 || status === 204 ? "" : framingLine(lengthBytes);
