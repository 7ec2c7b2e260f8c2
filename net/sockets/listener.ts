import { NetError } from "../errors.ts";
import { DEFAULT_BACKLOG } from "../tcp/listener.ts";
import type { SocketOptions, TcpListener, TcpSocket } from "../tcp/socket.ts";
import { TcpConn } from "./conn.ts";
import { type NetAddr, netAddr, Resource, type SocketHost } from "./host.ts";
import { bindAddress } from "./names.ts";
import { type Abortable, onAbort, untilClosed, WaitQueue } from "./waiting.ts";

/** The socket options apply to each connection that is accepted. */
export interface TcpListenOptions extends SocketOptions {
  /** 0 picks a free port. */
  port: number;
  /** One of our addresses, or "0.0.0.0" for all of IPv4. By default, all of both families. */
  hostname?: string;
  /** How many connections may wait for `accept`, and how many handshakes may be under way. Default 256. */
  backlog?: number;
  /** Closes the listener. */
  signal?: AbortSignal;
}

/** A listening TCP socket. `for await` gives its connections until it is closed. */
export class Listener extends Resource {
  readonly addr: NetAddr;
  private readonly listener: TcpListener;
  private readonly backlog: number;
  private readonly ready: TcpConn[] = [];
  private readonly accepts = new WaitQueue<TcpConn>();
  private readonly detach: () => void;
  private closed = false;

  /** @internal */
  constructor(host: SocketHost, options: TcpListenOptions) {
    super(host);
    options.signal?.throwIfAborted();
    const address = bindAddress(options.hostname);
    this.backlog = options.backlog ?? DEFAULT_BACKLOG;
    this.listener = host.stack.tcp.listen({ ...options, address, onConnection: (socket) => this.arrived(socket) });
    this.addr = netAddr("tcp", address, this.listener.port);
    this.detach = onAbort(options.signal, () => this.close());
    this.setBusy(true);
  }

  /** Waits for the next connection. Rejects with EBADF once the listener is closed. */
  async accept(options: Abortable = {}): Promise<TcpConn> {
    options.signal?.throwIfAborted();
    if (this.closed) throw new NetError("EBADF", "accept");
    const conn = this.ready.shift();
    if (conn === undefined) return this.accepts.wait(undefined, options.signal);
    this.listener.paused = this.ready.length >= this.backlog;
    conn.ref();
    return conn;
  }

  /** Stops listening, and resets the connections that were not accepted. The others live on. */
  close(): void {
    this.closed = true;
    this.listener.close();
    for (const conn of this.ready.splice(0)) conn.reset();
    this.accepts.rejectAll(new NetError("EBADF", "accept"));
    this.detach();
    this.setBusy(false);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<TcpConn> {
    return untilClosed(this, () => this.accept());
  }

  private arrived(socket: TcpSocket): void {
    const conn = new TcpConn(this.host, socket);
    const accept = this.accepts.waiting.shift();
    if (accept !== undefined) accept.resolve(conn);
    else {
      conn.unref();
      this.listener.paused = this.ready.push(conn) >= this.backlog;
    }
  }
}
