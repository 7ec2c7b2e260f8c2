import { Buffer } from "node:buffer";
import { Duplex, type DuplexOptions } from "node:stream";
import { familyOf, formatAddress, toAddress } from "../../../net/address.ts";
import type { Stream, StreamHandler, TcpSocket } from "../../../net/tcp/socket.ts";
import { stack } from "../../network.ts";
import { lookup as lookUpName } from "../dns.ts";
import { copyToBuffer } from "../internal/bytes.ts";
import { bindContext } from "../internal/context.ts";
import { notAvailable, refuseOptions } from "../internal/errors.ts";
import { KeepAlive } from "../internal/keep-alive.ts";
import { type AddressInfo, addressInfo, checkedPort, isIP, socketError } from "./addresses.ts";

type Done = (error?: Error | null) => void;

export interface ConnectOptions extends DuplexOptions {
  port?: number | string | null;
  host?: string | null;
  family?: number;
  localAddress?: string;
  localPort?: number;
  lookup?(host: string, options: { family?: number }, done: (error: Error | null, address?: unknown) => void): void;
  noDelay?: boolean;
  keepAlive?: boolean;
  keepAliveInitialDelay?: number;
  timeout?: number;
}

/** What Linux waits before its first probe, unless it is told otherwise. */
const DEFAULT_KEEP_ALIVE_MS = 7_200_000;

/** Sorts out `(options, callback)` and `(port, host, callback)`, each with its tail optional. */
export function endpointArguments<Options>(args: unknown[]): { options: Options; callback?: () => void } {
  const [first, second] = args;
  const callback = args.find((argument): argument is () => void => typeof argument === "function");
  if (typeof first === "string" && Number.isNaN(Number(first))) throw notAvailable(`a Unix socket (${first})`);
  if (typeof first === "object" && first !== null) return { options: first as Options, callback };
  const options = {
    port: first === callback ? undefined : first,
    host: typeof second === "string" ? second : undefined,
  };
  return { options: options as Options, callback };
}

/** Node's socket over one of the stack's streams. It is that stream's handler. */
export class Socket extends Duplex implements StreamHandler {
  connecting = false;
  bytesRead = 0;
  bytesWritten = 0;
  timeout: number | undefined;
  /** Grows with each read and write. */
  activity = 0;
  /** The connection, and what is read and written: the same, or TLS over it. */
  tcp: TcpSocket | undefined;
  link: Stream | undefined;
  /** While HTTP speaks on the link, it gets the link's events and this socket reads nothing. */
  borrower: StreamHandler | undefined;
  #peer: { address: string; port: number } | undefined;
  #settings = {};
  #onRoom: (() => void) | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #peerEnded = false;
  readonly #keepAlive = new KeepAlive();

  constructor(options: ConnectOptions = {}) {
    refuseOptions("net.Socket", options, ["fd", "onread"]);
    const { allowHalfOpen = false, highWaterMark, signal } = options;
    super({ allowHalfOpen, highWaterMark, signal, emitClose: false, decodeStrings: false });
    if (options.noDelay) this.setNoDelay();
    if (options.keepAlive) this.setKeepAlive(true, options.keepAliveInitialDelay);
    if (options.timeout) this.setTimeout(options.timeout);
  }

  get pending(): boolean {
    return this.link === undefined || this.connecting;
  }

  get readyState(): string {
    if (this.connecting) return "opening";
    return this.readable ? (this.writable ? "open" : "readOnly") : this.writable ? "writeOnly" : "closed";
  }

  get bufferSize(): number {
    return this.writableLength;
  }

  get remoteAddress(): string | undefined {
    return this.tcp && formatAddress(this.tcp.remoteAddress);
  }

  get remoteFamily(): string | undefined {
    return this.tcp && `IPv${familyOf(this.tcp.remoteAddress)}`;
  }

  get remotePort(): number | undefined {
    return this.tcp?.remotePort;
  }

  get localAddress(): string | undefined {
    return this.tcp && formatAddress(this.tcp.localAddress);
  }

  get localFamily(): string | undefined {
    return this.remoteFamily;
  }

  get localPort(): number | undefined {
    return this.tcp?.localPort;
  }

  address(): Partial<AddressInfo> {
    return this.tcp ? addressInfo(this.tcp.localAddress, this.tcp.localPort) : {};
  }

  connect(...args: unknown[]): this {
    const { options, callback } = endpointArguments<ConnectOptions>(args);
    if (options.port == null) refuseOptions("net.connect", options, ["path"]);
    const port = checkedPort(options.port);
    if (callback) this.once("connect", bindContext(callback));
    this.connecting = true;
    this.#keepAlive.setOpen(true);
    const host = options.host || "localhost";
    const dial = (error: Error | null, address?: unknown): void => {
      if (this.destroyed) return;
      if (error) this.destroy(error);
      else this.#dial(address as string, port, options);
    };
    if (isIP(host)) process.nextTick(dial, null, host);
    else (options.lookup ?? lookUpName)(host, { family: options.family }, dial);
    return this;
  }

  #dial(address: string, port: number, { localAddress, localPort }: ConnectOptions): void {
    this.#peer = { address, port };
    try {
      const target = { address: toAddress(address), port, localAddress, localPort: localPort || undefined };
      this.attach(stack.tcp.connect(target, this));
    } catch (error) {
      this.destroy(socketError(error, "connect", this.#peer));
    }
  }

  /** Makes this the socket of a connection. */
  attach(tcp: TcpSocket): void {
    this.tcp = tcp;
    tcp.configure(this.#settings);
    this.link = this.linkOver(tcp);
    this.link.handler = this;
    this.#keepAlive.setOpen(true);
  }

  protected linkOver(tcp: TcpSocket): Stream {
    return tcp;
  }

  /** Lets `speaker` install itself as the link's handler, and then passes it the link's events. */
  lend<Result>(speaker: (link: Stream) => Result): Result {
    const link = this.link as Stream;
    const result = speaker(link);
    this.borrower = link.handler;
    link.handler = this;
    return result;
  }

  /** Undoes `lend`, once HTTP has let go of `link`. */
  reclaim(link: Stream): this {
    link.handler = this;
    this.borrower = undefined;
    return this;
  }

  onConnect(): void {
    this.connecting = false;
    this.active();
    this.#resumeWriting();
    this.emit("connect");
    this.emit("ready");
  }

  onData(bytes: Uint8Array, start: number, end: number): number {
    this.active();
    const sizeBytes = this.borrower ? this.borrower.onData(bytes, start, end) : this.#receive(bytes, start, end);
    this.bytesRead += sizeBytes;
    return sizeBytes;
  }

  #receive(bytes: Uint8Array, start: number, end: number): number {
    if (!this.destroyed && !this.push(copyToBuffer(bytes, start, end))) this.link?.pause();
    return end - start;
  }

  onEnd(): void {
    if (this.borrower) {
      this.borrower.onEnd();
      return;
    }
    this.#peerEnded = true;
    this.push(null);
    // Without a reader, only this lets the stream find that it has ended.
    this.read(0);
  }

  onDrain(): void {
    this.active();
    this.borrower?.onDrain();
    this.#resumeWriting();
  }

  onSent(): void {
    this.borrower?.onSent?.();
    if (this.destroyed) this.#keepAlive.setOpen(false);
  }

  onClose(error: Parameters<StreamHandler["onClose"]>[0]): void {
    this.#keepAlive.setOpen(false);
    if (this.borrower) {
      this.borrower.onClose(error);
      this.destroy();
    } else if (error)
      this.destroy(socketError(error, this.connecting ? "connect" : "read", this.connecting ? this.#peer : undefined));
    else {
      // What has been received can still be read.
      if (!this.#peerEnded) this.onEnd();
      this.#resumeWriting();
    }
  }

  override _read(): void {
    if (!this.borrower) this.link?.resume();
  }

  override _write(chunk: Uint8Array | string, encoding: BufferEncoding, done: Done): void {
    const { link } = this;
    if (this.connecting) this.#onRoom = () => this._write(chunk, encoding, done);
    else if (!link) done(Object.assign(new Error("Socket is closed"), { code: "ERR_SOCKET_CLOSED" }));
    else {
      const bytes = typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
      this.bytesWritten += bytes.length;
      this.active();
      if (link.write(bytes)) done();
      else this.#onRoom = done;
    }
  }

  override _final(done: Done): void {
    if (this.connecting) this.#onRoom = () => this._final(done);
    else {
      this.link?.end();
      done();
    }
  }

  override _destroy(error: Error | null, done: Done): void {
    if (this.connecting) this.link?.abort();
    else this.link?.close();
    this.connecting = false;
    this.#onRoom = undefined;
    clearTimeout(this.#idleTimer);
    // As under an operating system, what was written still goes out when the program has nothing else to do.
    if (!this.link?.queuedBytes) this.#keepAlive.setOpen(false);
    done(error);
    process.nextTick(() => this.emit("close", error !== null));
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  resetAndDestroy(): this {
    this.link?.abort();
    return this.destroy();
  }

  setTimeout(timeoutMs: number, callback?: () => void): this {
    this.timeout = timeoutMs;
    clearTimeout(this.#idleTimer);
    this.#idleTimer =
      timeoutMs > 0 && !this.destroyed ? setTimeout(() => this.emit("timeout"), timeoutMs).unref() : undefined;
    if (callback) this[timeoutMs > 0 ? "once" : "off"]("timeout", callback);
    return this;
  }

  setNoDelay(noDelay = true): this {
    return this.#configure({ noDelay });
  }

  setKeepAlive(enable = false, delayMs = 0): this {
    return this.#configure({ keepAliveMs: enable ? delayMs || DEFAULT_KEEP_ALIVE_MS : 0 });
  }

  ref(): this {
    this.#keepAlive.setWanted(true);
    return this;
  }

  unref(): this {
    this.#keepAlive.setWanted(false);
    return this;
  }

  /** Puts off the idle time-out. */
  active(): void {
    this.activity++;
    this.#idleTimer?.refresh();
  }

  #configure(settings: object): this {
    Object.assign(this.#settings, settings);
    this.tcp?.configure(settings);
    return this;
  }

  #resumeWriting(): void {
    const resume = this.#onRoom;
    this.#onRoom = undefined;
    resume?.();
  }
}
