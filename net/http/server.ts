import type { Primitives } from "../primitives.ts";
import type { Endpoints, Stream } from "../tcp/socket.ts";
import type { Timers } from "../timers.ts";
import { type ConnectionContext, checkedLimits, type HttpHost, type MessageLimits } from "./connection.ts";
import { ServerConnection } from "./server-connection.ts";
import type { ServerExchange } from "./server-exchange.ts";

export interface ServerLimits extends MessageLimits {
  /** From a connection's start, or a later request's first byte, to the end of the headers. */
  readonly headerTimeoutMs: number;
  /** How long a connection may idle between requests. */
  readonly keepAliveTimeoutMs: number;
}

export const DEFAULT_SERVER_LIMITS: ServerLimits = {
  maxHeaderBytes: 16_384,
  maxHeaderCount: 256,
  maxBufferedBodyBytes: 32 << 20,
  headerTimeoutMs: 30_000,
  keepAliveTimeoutMs: 75_000,
  stallTimeoutMs: 30_000,
};

export interface ServerOptions {
  /** A request's head has come. The next request of that connection waits until this one is answered. */
  onRequest(exchange: ServerExchange): void;
  /** Something other than the client was at fault, such as a callback that threw. The request has been failed. */
  onError(error: unknown): void;
  readonly limits?: Partial<ServerLimits>;
  /** The streams are encrypted, so the scheme is https. */
  readonly secure?: boolean;
}

/** An HTTP/1.1 server (RFC 9110, RFC 9112) over any streams that it is handed. */
export class HttpServer implements ConnectionContext {
  readonly timers: Timers;
  readonly primitives: Primitives;
  readonly limits: ServerLimits;
  readonly connections = new Set<ServerConnection>();
  /** Makes each response from now on the last of its connection. */
  draining = false;
  /** The Date header line, and the time on the monotonic clock until which it holds. */
  dateLine = "";
  dateStaleMs = -Infinity;
  private readonly drainWaiters: (() => void)[] = [];

  constructor(
    host: HttpHost,
    readonly options: ServerOptions,
  ) {
    this.timers = host.timers;
    this.primitives = host.primitives;
    this.limits = checkedLimits(DEFAULT_SERVER_LIMITS, options.limits);
  }

  /** Takes over `stream`, which runs over the connection between `endpoints`. */
  accept(stream: Stream, endpoints: Endpoints): void {
    this.connections.add(new ServerConnection(this, stream, endpoints));
  }

  /** Closes each connection as soon as it is between requests, and calls `onDrained` once none is left. */
  drain(onDrained: () => void): void {
    this.draining = true;
    this.drainWaiters.push(onDrained);
    this.closeIdle();
    this.checkDrained();
  }

  forget(connection: ServerConnection): void {
    this.connections.delete(connection);
    if (this.draining) this.checkDrained();
  }

  private checkDrained(): void {
    if (this.connections.size === 0) for (const waiter of this.drainWaiters.splice(0)) waiter();
  }

  /** Closes the connections that are between requests. */
  closeIdle(): void {
    for (const connection of this.connections) if (connection.idle) connection.close();
  }

  /** Resets every connection. */
  abortAll(error: Error): void {
    for (const connection of this.connections) connection.abort(error);
  }

  refreshDate(nowMs: number): void {
    const date = new Date();
    this.dateLine = `Date: ${date.toUTCString()}\r\n`;
    this.dateStaleMs = nowMs + 1000 - date.getUTCMilliseconds();
  }
}
