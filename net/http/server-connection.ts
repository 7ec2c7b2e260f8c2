import { NetError } from "../errors.ts";
import type { Endpoints, Stream } from "../tcp/socket.ts";
import { Connection } from "./connection.ts";
import { parseRequestHead } from "./head.ts";
import { IncomingBody } from "./incoming-body.ts";
import type { HttpServer } from "./server.ts";
import { ServerExchange } from "./server-exchange.ts";
import { HttpError, REASONS } from "./status.ts";

/** How long input is still read after our last byte, so that a reset does not destroy that (RFC 9112 §9.6). */
const LINGER_MS = 5000;
const CR = 0x0d;
const LF = 0x0a;

/** One client's connection: a request at a time, each answered before the next is read. */
export class ServerConnection extends Connection {
  /** The request whose response has not ended. */
  exchange: ServerExchange | null = null;
  /** The current request is the last. */
  last = false;
  /** The client waits for 100 (Continue) before it sends `incoming`. */
  owesContinue = false;
  private closing = false;
  private peerEnded = false;
  /** The timer stands for the header time-out, which more bytes must not put off. */
  private awaitingHead = true;

  constructor(
    readonly server: HttpServer,
    stream: Stream,
    readonly endpoints: Endpoints,
  ) {
    super(server, stream);
    this.timer.start(server.limits.headerTimeoutMs);
  }

  get idle(): boolean {
    return this.exchange === null && this.incoming === null && this.scannedBytes === 0 && !this.paused;
  }

  onData(bytes: Uint8Array, start: number, end: number): number {
    if (this.closing) return end - start;
    try {
      if (this.incoming !== null) {
        this.owesContinue = false;
        this.awaitProgress();
        return this.incoming.feed(bytes, start, end);
      }
      if (this.exchange !== null || this.blocked) {
        this.pause();
        return 0;
      }
      // Empty lines may come before a request (RFC 9112 §2.2).
      if (bytes[start] === CR && end - start > 1 && bytes[start + 1] === LF) {
        this.scannedBytes = 0;
        return 2;
      }
      const text = this.takeLines(bytes, start, end);
      if (text === null) {
        if (!this.awaitingHead) this.timer.start(this.server.limits.headerTimeoutMs);
        this.awaitingHead = true;
        return 0;
      }
      this.awaitingHead = false;
      const head = parseRequestHead(text);
      if (head.lengthBytes !== 0) {
        this.incoming = new IncomingBody(this, head.lengthBytes);
        this.owesContinue = head.expectsContinue;
        this.awaitProgress();
      }
      this.last = !head.keepAlive;
      this.exchange = new ServerExchange(this, head, this.incoming);
      this.server.options.onRequest(this.exchange);
      return text.length + 2;
    } catch (error) {
      this.fail(error instanceof Error ? error : new Error("a callback threw", { cause: error }));
      if (!(error instanceof HttpError)) this.server.options.onError(error);
      return end - start;
    }
  }

  onEnd(): void {
    this.peerEnded = true;
    if (this.closing) return;
    if (this.incoming !== null || this.scannedBytes > 0) this.fail(new HttpError(400, "the request is cut short"));
    else if (this.exchange === null) this.close();
    else {
      // A client that has half-closed looks like one that has left. It gets its answer, if that keeps coming.
      this.last = true;
      this.sampledQueuedBytes = this.stream.queuedBytes;
      this.awaitProgress();
      this.exchange.notifyGone();
    }
  }

  override onDrain(): void {
    super.onDrain();
    if (this.exchange === null) this.resume();
  }

  onClose(error: NetError | null): void {
    this.detach();
    if (this.exchange !== null || this.incoming !== null) this.failExchange(error ?? new NetError("ECONNABORTED"));
  }

  override demandBody(): void {
    this.sendContinue();
    super.demandBody();
  }

  sendContinue(): void {
    if (!this.owesContinue) return;
    this.owesContinue = false;
    this.stream.writeText("HTTP/1.1 100 Continue\r\n\r\n", true);
  }

  onBodyCancelled(): void {
    this.resume();
  }

  onBodyReceived(): void {
    if (this.exchange === null) this.onResponseSent(this.context.timers.now());
  }

  onBodySent(): void {
    this.onResponseSent(this.context.timers.now());
  }

  onResponseSent(nowMs: number): void {
    const { incoming } = this;
    const { limits } = this.server;
    this.exchange = null;
    if (incoming !== null && (incoming.hasReader || !this.last)) {
      incoming.makeExpendable();
      this.demandBody();
    } else if (this.last || this.server.draining) this.close();
    else {
      this.timer.startAt(nowMs + (this.blocked ? limits.stallTimeoutMs : limits.keepAliveTimeoutMs));
      if (this.paused) this.resume();
    }
  }

  /** Answers with the error's status if no response has begun; otherwise the client sees a response cut short. */
  fail(error: Error): void {
    if (this.closing) return;
    const { exchange, outgoing } = this;
    // The end of the stream would pass for the end of a body without framing.
    if (outgoing !== null && exchange?.head.minorVersion === 0) {
      this.abort(error);
      return;
    }
    if (exchange !== null ? outgoing === null : this.incoming === null) this.refuse(error, exchange?.head.method);
    this.failExchange(error);
    this.close();
  }

  abort(error: Error): void {
    this.detach();
    this.stream.abort();
    this.failExchange(error);
  }

  close(): void {
    if (this.closing) return;
    this.closing = true;
    this.stream.end();
    this.resume();
    this.timer.start(LINGER_MS);
    if (this.incoming !== null) this.failBodies(new Error("the response ended before the request's body had come"));
  }

  /** Lets go of the stream, which has closed or speaks another protocol from now on. */
  detach(): void {
    this.closing = true;
    this.timer.dispose();
    this.server.forget(this);
  }

  protected onTimeout(quiet: boolean): void {
    if (this.closing) {
      this.detach();
      this.stream.close();
    } else if (this.exchange === null) {
      if (this.scannedBytes > 0 && this.incoming === null) this.fail(new HttpError(408, "the headers took too long"));
      else this.close();
    } else if (this.incoming !== null) {
      if (!this.paused && !this.owesContinue) this.fail(new HttpError(408, "the body stopped coming"));
    } else if (this.peerEnded) {
      if (quiet) this.abort(new NetError("ETIMEDOUT", "the client has closed, and the response has stopped"));
      else this.awaitProgress();
    }
  }

  private refuse(error: Error, method: string | undefined): void {
    const { server } = this;
    const status = error instanceof HttpError ? error.status : 500;
    const text = error instanceof HttpError ? `${REASONS[status]}: ${error.message}\n` : `${REASONS[status]}\n`;
    server.refreshDate(server.timers.now());
    this.stream.writeText(
      `HTTP/1.1 ${status} ${REASONS[status]}\r\nContent-Type: text/plain\r\n${server.dateLine}Connection: close\r\n` +
        `Content-Length: ${text.length}\r\n\r\n${method === "HEAD" ? "" : text}`,
      true,
    );
  }

  private failExchange(error: Error): void {
    const { exchange } = this;
    this.exchange = null;
    this.failBodies(error);
    exchange?.notifyGone();
  }
}
