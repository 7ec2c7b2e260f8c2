import { Buffer } from "node:buffer";
import { ClientConnection, DEFAULT_CLIENT_LIMITS, type ResponseHandler } from "../../../net/http/client.ts";
import {
  type IncomingBody,
  isToken,
  Length,
  type OutgoingBody,
  type OutgoingFields,
  type ResponseHead,
} from "../../../net/http/index.ts";
import { stack } from "../../network.ts";
import { currentPlatform } from "../../platform.ts";
import { bindContext } from "../internal/context.ts";
import { abortError, coded, notAvailable, refuseOptions } from "../internal/errors.ts";
import { socketError } from "../net/addresses.ts";
import { type ConnectOptions, Socket } from "../net/socket.ts";
import { type Agent, type CreateConnection, connectWith } from "./agent.ts";
import { type HeaderList, toFields } from "./headers.ts";
import { connectionReset, IncomingMessage } from "./incoming-message.ts";
import { type Chunk, OutgoingMessage, sendChunk } from "./outgoing-message.ts";

export interface RequestOptions extends ConnectOptions {
  protocol?: string | null;
  hostname?: string | null;
  defaultPort?: number;
  method?: string;
  path?: string | null;
  headers?: HeaderList;
  auth?: string | null;
  setHost?: boolean;
  agent?: Agent | false | null;
  createConnection?: CreateConnection;
}

/** Unless they are given a body, these are sent with no length. */
const BODILESS_METHODS = ["GET", "HEAD", "DELETE", "OPTIONS", "TRACE", "CONNECT"];

const connections = new WeakMap<Socket, ClientConnection>();

/** HTTP's hold on `socket`, which lasts from one request to the next. */
function connectionOver(socket: Socket): ClientConnection {
  const known = connections.get(socket);
  if (known) return known;
  const context = { timers: stack.timers, primitives: currentPlatform(), limits: DEFAULT_CLIENT_LIMITS };
  const owner = {
    // Later, since a response without a body is announced only after this.
    onIdle: () => process.nextTick(() => socket.emit("free")),
    onGone: () => process.nextTick(() => socket.borrower && socket.destroy()),
  };
  const connection = socket.lend((link) => new ClientConnection(context, link, owner));
  socket.on("close", () => connection.abort(connectionReset("socket hang up")));
  connections.set(socket, connection);
  return connection;
}

export class ClientRequest extends OutgoingMessage {
  readonly method: string;
  readonly path: string;
  readonly host: string;
  readonly protocol: string;
  readonly agent: Agent | undefined;
  res: IncomingMessage | null = null;
  aborted = false;
  reusedSocket = false;
  #connection: ClientConnection | undefined;
  #body: OutgoingBody | undefined;
  /** What was written before there was a connection. */
  #early: Uint8Array[] = [];
  #earlyBytes = 0;
  /** Undefined until the head is to be sent. */
  #lengthBytes: number | null | undefined;
  #leaveSocket: (() => void) | undefined;

  constructor(options: RequestOptions, defaultAgent: Agent, onResponse?: (response: IncomingMessage) => void) {
    super();
    refuseOptions("http.request", options, ["socketPath", "insecureHTTPParser"]);
    const { createConnection, signal } = options;
    if (options.agent === false) this.agent = Reflect.construct(defaultAgent.constructor, []);
    else this.agent = options.agent ?? (createConnection ? undefined : defaultAgent);
    this.protocol = options.protocol || defaultAgent.protocol;
    const expected = this.agent?.protocol ?? defaultAgent.protocol;
    if (this.protocol !== expected) {
      throw coded(
        new TypeError(`Protocol "${this.protocol}" not supported. Expected "${expected}"`),
        "ERR_INVALID_PROTOCOL",
      );
    }
    this.method = (options.method || "GET").toUpperCase();
    if (!isToken(this.method))
      throw coded(new TypeError(`Method must be a valid HTTP token ["${options.method}"]`), "ERR_INVALID_HTTP_TOKEN");
    this.path = options.path || "/";
    if (/[^!-~\x80-\xff]/.test(this.path))
      throw coded(new TypeError("Request path contains unescaped characters"), "ERR_UNESCAPED_CHARACTERS");
    this.host = options.hostname || options.host || "localhost";
    const defaultPort = options.defaultPort ?? defaultAgent.defaultPort;
    const port = Number(options.port || defaultPort);

    if (options.headers) this._mergeHeaders(options.headers);
    if (options.setHost !== false && !this.hasHeader("host")) {
      this.setHeader(
        "Host",
        (this.host.includes(":") ? `[${this.host}]` : this.host) + (port === defaultPort ? "" : `:${port}`),
      );
    }
    if (options.auth && !this.hasHeader("authorization"))
      this.setHeader("Authorization", `Basic ${Buffer.from(options.auth).toString("base64")}`);
    if (onResponse) this.once("response", bindContext(onResponse));
    if (options.timeout) this.setTimeout(options.timeout);
    if (signal?.aborted) this.destroy(abortError(signal));
    signal?.addEventListener("abort", () => this.destroy(abortError(signal)), { once: true });
    if (this.hasHeader("expect")) this.flushHeaders();

    const target = { ...options, host: this.host, port, path: undefined, signal: undefined, timeout: undefined };
    if (this.agent) this.agent.addRequest(this, target);
    else connectWith(createConnection as CreateConnection, target, (error, socket) => this.onSocket(socket, error));
  }

  /** An agent's answer. */
  onSocket(socket: Socket | undefined, error?: Error | null): void {
    if (!(socket instanceof Socket)) this.destroy(error ?? notAvailable("HTTP over a stream that is not a net.Socket"));
    else process.nextTick(() => (this.destroyed ? socket.destroy() : this.#use(socket)));
    // Until then, or once the request is over, a failure is nobody's to hear.
    if (socket?.listenerCount("error") === 0) socket.on("error", ignoreError);
  }

  #use(socket: Socket): void {
    const onTimeout = (): void => {
      this.emit("timeout");
      this.res?.emit("timeout");
    };
    const onError = (error: Error): void => void this.destroy(error);
    const onClose = (): void => {
      if (!this.res) this.destroy(socket.errored ?? undefined);
    };
    const onConnect = (): void => {
      this.#connection = connectionOver(socket);
      this.#start();
    };
    this.socket = socket.on("timeout", onTimeout).on("error", onError).on("close", onClose);
    this.#leaveSocket = () => {
      socket
        .off("timeout", onTimeout)
        .off("error", onError)
        .off("close", onClose)
        .off("ready", onConnect)
        .off("free", leave);
      this.#leaveSocket = undefined;
    };
    const leave = (): void => {
      this.#leaveSocket?.();
      if (!this.agent) socket.destroy();
    };
    socket.prependListener("free", leave);
    this.emit("socket", socket);
    if (socket.destroyed) onClose();
    else if (socket.pending) socket.once("ready", onConnect);
    else onConnect();
  }

  _implicitHeader(): void {
    if (!this.hasHeader("connection")) this.setHeader("Connection", this.agent?.keepAlive ? "keep-alive" : "close");
    this._header = toFields(this.headerMap.values());
  }

  protected _sendPart(chunk: Chunk): boolean {
    if (this.#body) return sendChunk(this.#body, chunk);
    const { lengthBytes } = this._header as OutgoingFields;
    if (this.#lengthBytes === undefined) this.#lengthBytes = lengthBytes >= 0 ? lengthBytes : Length.Chunked;
    const bytes = Buffer.from(chunk as Uint8Array);
    this.#early.push(bytes);
    this.#earlyBytes += bytes.length;
    return this.#start() ?? this.#earlyBytes < this.writableHighWaterMark;
  }

  protected _sendLast(chunk: Chunk, isWhole: boolean): void {
    if (this.#body) {
      sendChunk(this.#body, chunk);
      this.#finish(this.#body);
      return;
    }
    if (isWhole && !this.hasHeader("content-length") && !this.hasHeader("transfer-encoding")) {
      this.#lengthBytes =
        chunk.length === 0 && BODILESS_METHODS.includes(this.method) ? null : Buffer.byteLength(chunk);
    }
    this._sendPart(chunk);
  }

  /** Sends the head and what followed it, if there are both a head and a connection. Returns whether there is room. */
  #start(): boolean | undefined {
    const lengthBytes = this.#lengthBytes;
    if (!this.#connection || lengthBytes === undefined || this.destroyed) return undefined;
    if (this.#connection.gone) return !this.destroy();
    const request = { method: this.method, target: this.path, fields: this._header as OutgoingFields, lengthBytes };
    const body = this.#connection.send(request, this.#handler());
    this.#body = body;
    body.onDrain = () => this._drained();
    let hasRoom = true;
    for (const bytes of this.#early.splice(0)) hasRoom = body.writeShared(bytes);
    if (this.finished) this.#finish(body);
    else if (hasRoom) process.nextTick(() => this._drained());
    return hasRoom;
  }

  #finish(body: OutgoingBody): void {
    body.end(this.trailerFields);
    process.nextTick(() => this._sent());
  }

  #handler(): ResponseHandler {
    const socket = this.socket as Socket;
    const messageOf = (head: ResponseHead, body: IncomingBody | null): IncomingMessage => {
      const message = Object.assign(new IncomingMessage(socket), {
        statusCode: head.status,
        statusMessage: head.reason,
        req: this,
      });
      message._receive(head, body);
      return message;
    };
    return {
      onInformation: (head) => {
        if (head.status === 100) this.emit("continue");
        this.emit("information", messageOf(head, null));
      },
      onResponse: (head, body) => {
        const response = messageOf(head, body).once("close", () => this._close());
        this.res = response;
        if (!this.emit("response", response)) response.resume();
        response._readAhead();
      },
      onUpgrade: (head, stream) => {
        this.#leaveSocket?.();
        socket.reclaim(stream).off("error", ignoreError).emit("agentRemove");
        this.res = messageOf(head, null);
        if (!this.emit(this.method === "CONNECT" ? "connect" : "upgrade", this.res, socket, Buffer.alloc(0)))
          socket.destroy();
        this._close();
      },
      onError: (error) => this.destroy(socketError(error, "read")),
    };
  }

  override destroy(error?: Error): this {
    if (this.destroyed) return this;
    this.destroyed = true;
    if (this.#leaveSocket) this.socket?.destroy();
    this.#leaveSocket?.();
    this.res?.destroy(connectionReset("aborted"));
    const failure =
      error ?? (this.res || (this.aborted && !this.socket) ? undefined : connectionReset("socket hang up"));
    process.nextTick(() => {
      if (failure) this.emit("error", failure);
      this._close();
    });
    return this;
  }

  abort(): void {
    if (!this.aborted) process.nextTick(() => this.emit("abort"));
    this.aborted = true;
    this.destroy();
  }

  setNoDelay(noDelay?: boolean): void {
    this.withSocket((socket) => socket.setNoDelay(noDelay));
  }

  setSocketKeepAlive(enable?: boolean, delayMs?: number): void {
    this.withSocket((socket) => socket.setKeepAlive(enable, delayMs));
  }
}

function ignoreError(): void {}

/** Sorts out `(url, options, callback)`, where either of the first two may be left out. */
export function createRequest(defaultAgent: Agent, args: unknown[]): ClientRequest {
  const options: RequestOptions = {};
  for (const argument of args) {
    const url = typeof argument === "string" ? new URL(argument) : argument;
    if (url instanceof URL) {
      const { protocol, port, username, password } = url;
      const auth = username || password ? decodeURIComponent(`${username}:${password}`) : undefined;
      Object.assign(options, {
        protocol,
        port,
        auth,
        hostname: url.hostname.replace(/^\[|\]$/g, ""),
        path: url.pathname + url.search,
      });
    } else if (typeof argument === "object") Object.assign(options, argument);
  }
  return new ClientRequest(
    options,
    defaultAgent,
    args.find((argument): argument is () => void => typeof argument === "function"),
  );
}
