import { EventEmitter } from "node:events";
import { type IpAddress, isUnspecified, toAddress } from "../../../net/address.ts";
import type { TcpListener, TcpSocket } from "../../../net/tcp/socket.ts";
import { stack } from "../../network.ts";
import { lookup } from "../dns.ts";
import { coded, refuseOptions } from "../internal/errors.ts";
import { KeepAlive } from "../internal/keep-alive.ts";
import { type AddressInfo, addressInfo, checkedPort, isIP, socketError } from "./addresses.ts";
import { type ConnectOptions, endpointArguments, Socket } from "./socket.ts";

export interface ServerOptions extends ConnectOptions {
  pauseOnConnect?: boolean;
}

interface ListenOptions {
  port?: number | string | null;
  host?: string;
  backlog?: number;
  signal?: AbortSignal;
}

export class Server extends EventEmitter {
  maxConnections: number | undefined;
  /** What is bound, while listening. */
  protected bound: { readonly listener: TcpListener; readonly address: IpAddress } | undefined;
  protected readonly sockets = new Set<Socket>();
  protected createSocket = (): Socket => new Socket(this.#options);
  readonly #options: ServerOptions;
  readonly #keepAlive = new KeepAlive();

  constructor(first?: ServerOptions | ((socket: Socket) => void), onConnection?: (socket: Socket) => void) {
    super();
    this.#options = typeof first === "object" && first !== null ? first : {};
    const listener = typeof first === "function" ? first : onConnection;
    if (listener) this.on("connection", listener);
  }

  get listening(): boolean {
    return this.bound !== undefined;
  }

  address(): AddressInfo | null {
    return this.bound ? addressInfo(this.bound.address, this.bound.listener.port) : null;
  }

  listen(...args: unknown[]): this {
    const { options, callback } = endpointArguments<ListenOptions>(args);
    refuseOptions("server.listen", options, ["path", "fd"]);
    if (this.bound)
      throw coded(
        new Error("Listen method has been called more than once without closing."),
        "ERR_SERVER_ALREADY_LISTEN",
      );
    const port = checkedPort(options.port ?? 0);
    if (callback) this.once("listening", callback);
    options.signal?.addEventListener("abort", () => this.close());
    const host = options.host || "::";
    if (isIP(host)) this.#bind(host, port, options.backlog);
    else
      lookup(host, {}, (error, address) =>
        error ? this.emit("error", error) : this.#bind(address as string, port, options.backlog),
      );
    return this;
  }

  #bind(host: string, port: number, backlog: number | undefined): void {
    try {
      const address = toAddress(host);
      const listener = stack.tcp.listen({
        port,
        backlog,
        address: isUnspecified(address) ? undefined : address,
        onConnection: (tcp) => this.#accept(tcp),
      });
      this.bound = { listener, address };
    } catch (error) {
      process.nextTick(() => this.emit("error", socketError(error, "listen", { address: host, port })));
      return;
    }
    this.#keepAlive.setOpen(true);
    process.nextTick(() => this.bound && this.announce());
  }

  protected announce(): void {
    this.emit("listening");
  }

  #accept(tcp: TcpSocket): void {
    if (this.maxConnections !== undefined && this.sockets.size >= this.maxConnections) {
      tcp.close();
      this.emit("drop");
      return;
    }
    const socket = Object.assign(this.createSocket(), { server: this });
    socket.attach(tcp);
    if (this.#options.pauseOnConnect) socket.pause();
    this.sockets.add(socket);
    socket.on("close", () => {
      this.sockets.delete(socket);
      this.#closeIfDrained();
    });
    this.welcome(socket);
  }

  protected welcome(socket: Socket): void {
    this.emit("connection", socket);
  }

  close(callback?: (error?: Error) => void): this {
    const error = this.bound ? undefined : coded(new Error("Server is not running."), "ERR_SERVER_NOT_RUNNING");
    if (callback) this.once("close", () => callback(error));
    this.bound?.listener.close();
    this.bound = undefined;
    this.#keepAlive.setOpen(false);
    this.#closeIfDrained();
    return this;
  }

  #closeIfDrained(): void {
    if (!this.bound && this.sockets.size === 0) process.nextTick(() => this.emit("close"));
  }

  getConnections(callback: (error: null, count: number) => void): this {
    process.nextTick(callback, null, this.sockets.size);
    return this;
  }

  ref(): this {
    this.#keepAlive.setWanted(true);
    return this;
  }

  unref(): this {
    this.#keepAlive.setWanted(false);
    return this;
  }
}
