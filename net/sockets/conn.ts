import { NetError } from "../errors.ts";
import type { TcpInfo, TcpSocket } from "../tcp/socket.ts";
import { checkBytes, type NetAddr, netAddr, Resource, type SocketHost } from "./host.ts";
import { type Abortable, WaitQueue } from "./waiting.ts";

/** The most that one chunk of `readable` holds, and that one step of a write copies. */
const CHUNK_BYTES = 65_536;

/** RFC 9293 §3.8.4, MUST-28. */
const DEFAULT_KEEP_ALIVE_MS = 7_200_000;

/** A TCP connection. Use either its streams, or `read` and `write`. */
export class TcpConn extends Resource {
  /** A read brings the buffer to fill, or null for a new one, and gets the bytes; or null at the end. */
  private readonly reads = new WaitQueue<Uint8Array | null, Uint8Array | null>();
  private readonly writes = new WaitQueue<number, { readonly data: Uint8Array; offset: number }>();
  private readableStream?: ReadableStream<Uint8Array>;
  private writableStream?: WritableStream<Uint8Array>;
  private mustDrain = false;
  private peerEnded = false;
  private writeClosed = false;
  /** Why reads and writes fail from now on. */
  private failure: NetError | null = null;
  private finished = false;

  /** @internal */
  constructor(
    host: SocketHost,
    private readonly socket: TcpSocket,
  ) {
    super(host);
    socket.handler = {
      onData: (bytes, start, end) => this.received(bytes, start, end),
      onEnd: () => this.ended(),
      onDrain: () => {
        this.mustDrain = false;
        if (this.writes.waiting.length > 0) this.feed(false);
      },
      onSent: () => this.setBusy(!this.peerEnded && this.failure === null),
      onClose: (error) => {
        this.finished = true;
        if (error !== null) this.fail(error);
        this.setBusy(false);
      },
    };
    this.setBusy(true);
  }

  get localAddr(): NetAddr {
    return netAddr("tcp", this.socket.localAddress, this.socket.localPort);
  }

  get remoteAddr(): NetAddr {
    return netAddr("tcp", this.socket.remoteAddress, this.socket.remotePort);
  }

  /** What the peer sends. It reads only on demand, so a slow consumer slows the peer. Cancelling it closes the socket. */
  get readable(): ReadableStream<Uint8Array> {
    this.readableStream ??= new ReadableStream({
      type: "bytes",
      pull: async (controller) => {
        const chunk = await this.take(null);
        if (chunk !== null) controller.enqueue(chunk as Uint8Array<ArrayBuffer>);
        else {
          controller.close();
          controller.byobRequest?.respond(0);
        }
      },
      cancel: () => this.close(),
    });
    return this.readableStream;
  }

  /** What we send. Closing it is `closeWrite`, and aborting it is `reset`. */
  get writable(): WritableStream<Uint8Array> {
    this.writableStream ??= new WritableStream({
      // `abort` itself waits for the write under way, which a peer that does not read would never let end.
      start: (controller) => controller.signal?.addEventListener("abort", () => this.reset()),
      write: async (chunk) => void (await this.write(chunk)),
      close: () => this.closeWrite(),
      abort: () => this.reset(),
    });
    return this.writableStream;
  }

  /** Waits for data, and gives how many bytes went into `buffer`; or null once the peer sends no more. */
  async read(buffer: Uint8Array, options: Abortable = {}): Promise<number | null> {
    checkBytes(buffer, "the buffer to read into");
    return buffer.length === 0 ? 0 : ((await this.take(buffer, options.signal))?.length ?? null);
  }

  /** Gives `data.length` once all of it is in the send buffer. Until then `data` must not change. */
  async write(data: Uint8Array): Promise<number> {
    checkBytes(data, "the data to write");
    if (this.failure !== null) throw this.failure;
    if (this.writeClosed) throw new NetError("EPIPE", "write");
    if (data.length === 0) return 0;
    const written = this.writes.wait({ data, offset: 0 });
    this.feed(false);
    return written;
  }

  /** Tells the peer that we send no more, after what has been written. Reading goes on. */
  async closeWrite(): Promise<void> {
    if (this.failure !== null) throw this.failure;
    if (this.writeClosed) return;
    this.writeClosed = true;
    this.feed(false);
  }

  /** Closes both directions. What has been written is still sent; reads reject with EBADF. */
  close(): void {
    if (this.failure !== null) return;
    if (!this.writeClosed || this.writes.waiting.length > 0) {
      this.writeClosed = true;
      this.feed(true);
    } else if (this.socket.info().state === "FIN-WAIT-2") this.setBusy(false);
    this.socket.close();
    this.fail(new NetError("EBADF"));
  }

  /** Discards what is unsent, and resets the connection: the peer sees ECONNRESET. */
  reset(): void {
    this.socket.abort();
    this.fail(new NetError("EBADF"));
  }

  /** Turns Nagle's algorithm off, or on again. */
  setNoDelay(noDelay = true): void {
    this.socket.configure({ noDelay });
  }

  /** Probes a silent peer: after two hours, or after the given number of milliseconds. */
  setKeepAlive(keepAlive: boolean | number = true): void {
    this.socket.configure({ keepAliveMs: keepAlive === true ? DEFAULT_KEEP_ALIVE_MS : keepAlive || 0 });
  }

  /** The connection's state, round trip and windows. */
  info(): TcpInfo {
    return this.socket.info();
  }

  private take(buffer: Uint8Array | null, signal?: AbortSignal): Promise<Uint8Array | null> {
    if (this.failure !== null) return Promise.reject(this.failure);
    if (this.peerEnded) return Promise.resolve(null);
    this.socket.resume();
    return this.reads.wait(buffer, signal);
  }

  /** What no read wants stays in TCP's buffer, where it holds the peer back. */
  private received(bytes: Uint8Array, start: number, end: number): number {
    const read = this.reads.waiting.shift();
    if (read === undefined) {
      this.socket.pause();
      return 0;
    }
    const count = Math.min(end - start, read.detail?.length ?? CHUNK_BYTES);
    const target = read.detail?.subarray(0, count) ?? new Uint8Array(count);
    target.set(bytes.subarray(start, start + count));
    read.resolve(target);
    return count;
  }

  private ended(): void {
    this.peerEnded = true;
    for (const read of this.reads.waiting.splice(0)) read.resolve(null);
    // Nothing more can come, so only what is still to be sent is worth staying alive for.
    if (this.socket.queuedBytes === 0 && !this.writeClosed) this.setBusy(false);
  }

  /** Moves waiting writes into the send buffer while that has room, or with `force` regardless; then the FIN. */
  private feed(force: boolean): void {
    const { waiting } = this.writes;
    this.setBusy(!this.finished);
    while (waiting.length > 0 && (force || !this.mustDrain)) {
      const { detail } = waiting[0];
      const end = Math.min(detail.offset + CHUNK_BYTES, detail.data.length);
      // A buffer that was transferred meanwhile is empty.
      this.mustDrain = !this.socket.write(detail.data, Math.min(detail.offset, end), end);
      detail.offset = end;
      if (end === detail.data.length) waiting.shift()?.resolve(end);
    }
    if (waiting.length === 0 && this.writeClosed) this.socket.end();
  }

  private fail(error: NetError): void {
    this.failure ??= error;
    this.reads.rejectAll(error);
    this.writes.rejectAll(error);
  }
}
