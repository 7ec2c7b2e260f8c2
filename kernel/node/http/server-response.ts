import {
  isFieldText,
  Length,
  type OutgoingBody,
  OutgoingFields,
  REASONS,
  type ServerExchange,
  statusForbidsBody,
} from "../../../net/http/index.ts";
import { coded, notAvailable } from "../internal/errors.ts";
import { type HeaderList, pairsOf, toFields } from "./headers.ts";
import type { IncomingMessage } from "./incoming-message.ts";
import { type Chunk, headersSentError, OutgoingMessage, sendChunk } from "./outgoing-message.ts";

export class ServerResponse extends OutgoingMessage {
  statusCode = 200;
  statusMessage: string | undefined;
  sendDate = true;
  #exchange: ServerExchange | undefined;
  #body: OutgoingBody | undefined;
  /** As they were when the headers were fixed. */
  #status = 0;
  #reason = "";

  constructor(public req: IncomingMessage) {
    super();
  }

  /** Makes this the answer to `exchange`. */
  _answer(exchange: ServerExchange): void {
    this.#exchange = exchange;
    this.socket = this.req.socket;
  }

  get #connected(): ServerExchange {
    if (!this.#exchange) throw notAvailable("a ServerResponse that no server made");
    return this.#exchange;
  }

  writeHead(statusCode: number, reason?: string | HeaderList, headers?: HeaderList): this {
    if (this._header) throw headersSentError("write");
    const status = statusCode | 0;
    if (status < 100 || status > 999)
      throw coded(new RangeError(`Invalid status code: ${statusCode}`), "ERR_HTTP_INVALID_STATUS_CODE");
    const message = typeof reason === "string" ? reason : this.statusMessage || (REASONS[status] ?? "unknown");
    if (!isFieldText(message)) throw coded(new TypeError("Invalid character in statusMessage"), "ERR_INVALID_CHAR");
    const more = typeof reason === "string" ? headers : (headers ?? reason);
    if (more) this._mergeHeaders(more);
    this.statusCode = this.#status = status;
    this.statusMessage = this.#reason = message;
    this._header = toFields(this.headerMap.values());
    if (!this.sendDate) this._header.hasDate = true;
    return this;
  }

  _implicitHeader(): void {
    this.writeHead(this.statusCode);
  }

  writeContinue(callback?: () => void): void {
    this.#inform(100, {}, callback);
  }

  writeProcessing(callback?: () => void): void {
    this.#inform(102, {}, callback);
  }

  writeEarlyHints(hints: HeaderList, callback?: () => void): void {
    this.#inform(103, hints, callback);
  }

  #inform(status: number, headers: HeaderList, callback: (() => void) | undefined): void {
    const fields = new OutgoingFields();
    for (const [name, value] of pairsOf(headers)) fields.add(name, [value].flat().join(", "));
    this.#connected.inform(status, fields);
    if (callback) process.nextTick(callback);
  }

  #begin(lengthBytes?: number): OutgoingBody {
    if (!this.#body) {
      this.#body = this.#connected.begin(this.#status, this.#reason, this._header as OutgoingFields, lengthBytes);
      this.#body.onDrain = () => this._drained();
    }
    return this.#body;
  }

  protected _sendPart(chunk: Chunk): boolean {
    return sendChunk(this.#begin(), chunk);
  }

  protected _sendLast(chunk: Chunk, isWhole: boolean): void {
    const fields = this._header as OutgoingFields;
    const bodiless = this.req.method === "HEAD" || statusForbidsBody(this.#status);
    const wantsChunks = this.trailerFields || this.headerMap.has("transfer-encoding") || this.headerMap.has("trailer");
    const isSized = !this.#body && (fields.lengthBytes >= 0 || (isWhole && !wantsChunks));
    if (!this.#body && bodiless) this.#connected.respond(this.#status, this.#reason, fields, null);
    else if (isSized && typeof chunk === "string") this.#connected.respond(this.#status, this.#reason, fields, chunk);
    else {
      // Bytes are copied, since the app may reuse them.
      const body = this.#begin(isSized ? chunk.length : Length.Chunked);
      sendChunk(body, chunk);
      body.end(this.trailerFields);
    }
    process.nextTick(() => {
      if (this.closed) return;
      this._sent();
      this.req._dump();
      process.nextTick(() => this._close());
    });
  }
}
