import { Buffer } from "node:buffer";
import { formatEndpoint, isUnspecified } from "../../../net/address.ts";
import {
  DEFAULT_SERVER_LIMITS,
  HttpServer,
  listOf,
  OutgoingFields,
  type ServerExchange,
} from "../../../net/http/index.ts";
import type { Endpoints, Stream } from "../../../net/tcp/socket.ts";
import { stack } from "../../network.ts";
import { currentPlatform } from "../../platform.ts";
import { mainAddress } from "../../web/serve.ts";
import { refuseOptions } from "../internal/errors.ts";
import { Server as NetServer, type ServerOptions as NetServerOptions } from "../net/server.ts";
import type { Socket } from "../net/socket.ts";
import { connectionReset, IncomingMessage } from "./incoming-message.ts";
import { ServerResponse } from "./server-response.ts";

export type RequestListener = (request: IncomingMessage, response: ServerResponse) => unknown;

export interface ServerOptions extends NetServerOptions {
  IncomingMessage?: typeof IncomingMessage;
  ServerResponse?: typeof ServerResponse;
  maxHeaderSize?: number;
  headersTimeout?: number;
  keepAliveTimeout?: number;
  requestTimeout?: number;
}

/** A client that has only half-closed looks like one that has left. After this much silence from the app, it has. */
const HALF_CLOSE_GRACE_MS = 1000;
/** Node's 0, which means no time-out. */
const FOREVER_MS = 2 ** 31;

/** One connection, and the response that it waits for. */
interface Client extends Endpoints {
  readonly socket: Socket;
  response: ServerResponse | null;
}

export class Server extends NetServer {
  /** Changes to these count until the first connection. */
  headersTimeout: number;
  keepAliveTimeout: number;
  requestTimeout: number;
  maxHeadersCount: number | null = null;
  /** How long a connection may be silent before `timeout` is emitted; 0 is for ever. */
  timeout = 0;
  protected readonly scheme: string = "http";
  readonly #options: ServerOptions;
  #core: HttpServer | undefined;

  constructor(first?: ServerOptions | RequestListener, second?: RequestListener) {
    const options = typeof first === "object" && first !== null ? first : {};
    refuseOptions("http.createServer", options, ["insecureHTTPParser"]);
    super({ noDelay: true, ...options, allowHalfOpen: true });
    this.#options = options;
    this.headersTimeout = options.headersTimeout ?? DEFAULT_SERVER_LIMITS.headerTimeoutMs;
    this.keepAliveTimeout = options.keepAliveTimeout ?? DEFAULT_SERVER_LIMITS.keepAliveTimeoutMs;
    this.requestTimeout = options.requestTimeout ?? DEFAULT_SERVER_LIMITS.stallTimeoutMs;
    const listener = typeof first === "function" ? first : second;
    if (listener) this.on("request", listener);
  }

  setTimeout(timeoutMs: number, callback?: (socket: Socket) => void): this {
    this.timeout = timeoutMs;
    return callback ? this.on("timeout", callback) : this;
  }

  override close(callback?: (error?: Error) => void): this {
    this.#core?.drain(() => {});
    return super.close(callback);
  }

  closeIdleConnections(): void {
    this.#core?.closeIdle();
  }

  closeAllConnections(): void {
    for (const socket of this.sockets) if (socket.borrower) socket.destroy();
  }

  protected override announce(): void {
    const { address, listener } = this.bound as NonNullable<typeof this.bound>;
    if (this.#core) this.#core.draining = false;
    console.log(
      `listening on ${this.scheme}://${formatEndpoint(isUnspecified(address) ? mainAddress() : address, listener.port)}`,
    );
    super.announce();
  }

  protected override welcome(socket: Socket): void {
    const { localAddress, localPort, remoteAddress, remotePort } = socket.tcp as Endpoints;
    const client: Client = { localAddress, localPort, remoteAddress, remotePort, socket, response: null };
    this.#core ??= this.#createCore();
    const core = this.#core;
    socket.lend((link) => core.accept(link, client));
    socket.on("close", () => abandon(client));
    socket.on("error", (error) => socket.borrower && this.emit("clientError", error, socket));
    socket.on("timeout", () => socket.borrower && this.#timeOut(client));
    if (this.timeout) socket.setTimeout(this.timeout);
    super.welcome(socket);
  }

  #createCore(): HttpServer {
    const limits = {
      maxHeaderBytes: this.#options.maxHeaderSize ?? DEFAULT_SERVER_LIMITS.maxHeaderBytes,
      maxHeaderCount:
        this.maxHeadersCount === 0 ? Infinity : (this.maxHeadersCount ?? DEFAULT_SERVER_LIMITS.maxHeaderCount),
      headerTimeoutMs: this.headersTimeout || FOREVER_MS,
      keepAliveTimeoutMs: this.keepAliveTimeout || FOREVER_MS,
      stallTimeoutMs: this.requestTimeout || FOREVER_MS,
    };
    const host = { timers: stack.timers, primitives: currentPlatform() };
    const onError = (error: unknown): void => console.error("error in the HTTP server:", error);
    return new HttpServer(host, { limits, onError, onRequest: (exchange) => this.#receive(exchange) });
  }

  #receive(exchange: ServerExchange): void {
    const { head } = exchange;
    const client = exchange.endpoints as Client;
    const request = new (this.#options.IncomingMessage ?? IncomingMessage)(client.socket);
    request.method = head.method;
    request.url = head.target;
    const event =
      head.method === "CONNECT"
        ? "connect"
        : this.listenerCount("upgrade") > 0 && asksForUpgrade(exchange)
          ? "upgrade"
          : "request";
    request._receive(head, event === "request" ? exchange.body : null);
    if (event !== "request") {
      this.#handOver(event, exchange, request);
      return;
    }

    const response = new (this.#options.ServerResponse ?? ServerResponse)(request);
    response._answer(exchange);
    client.response = response;
    exchange.onGone = () => watchHalfClosed(response);
    const asksFirst = head.expectsContinue && this.listenerCount("checkContinue") > 0;
    if (head.expectsContinue && !asksFirst) response.writeContinue();
    // Not `emit`, which drops what an async listener returns.
    for (const listener of this.rawListeners(asksFirst ? "checkContinue" : "request")) {
      try {
        const result = listener.call(this, request, response);
        if (result instanceof Promise) result.catch((error) => fail(exchange, response, error));
      } catch (error) {
        fail(exchange, response, error);
      }
    }
  }

  #handOver(event: string, exchange: ServerExchange, request: IncomingMessage): void {
    const { socket } = request;
    request.upgrade = true;
    socket.reclaim(exchange.upgrade(null) as Stream);
    if (!this.emit(event, request, socket, Buffer.alloc(0))) socket.destroy();
  }

  #timeOut({ socket, response }: Client): void {
    const open = response?.closed === false ? response : undefined;
    const heard = [
      open && !open.req.complete && open.req.emit("timeout", socket),
      open?.emit("timeout", socket),
      this.emit("timeout", socket),
    ];
    if (!heard.includes(true)) socket.destroy();
  }
}

const asksForUpgrade = ({ head: { fields } }: ServerExchange): boolean =>
  fields.get("upgrade") !== null && listOf(fields.get("connection")).includes("upgrade");

/** The connection has closed. */
function abandon({ response }: Client): void {
  if (!response || response.closed) return;
  if (!response.finished || !response.req.complete) response.req.destroy(connectionReset("aborted"));
  response._close();
}

/** Closes the connection of a client that sends no more, once its response has stopped too. */
function watchHalfClosed(response: ServerResponse): void {
  if (response.closed) return;
  const socket = response.socket as Socket;
  let seen = socket.activity;
  const timer = setInterval(() => {
    if (socket.activity === seen && !response.writableNeedDrain && !response.finished) socket.destroy();
    seen = socket.activity;
  }, HALF_CLOSE_GRACE_MS);
  response.once("close", () => clearInterval(timer));
}

/** Where Node would end the program, the client gets a 500 and the server goes on. */
function fail(exchange: ServerExchange, response: ServerResponse, error: unknown): void {
  console.error(`error in the handler of ${exchange.head.method} ${exchange.head.target}:`, error);
  if (response.finished) return;
  if (exchange.answerable) {
    exchange.respond(500, "", new OutgoingFields().add("Content-Type", "text/plain"), "Internal Server Error\n");
    response._close();
  } else response.socket?.resetAndDestroy();
}
