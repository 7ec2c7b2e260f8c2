import type { IpAddress } from "../../net/address.ts";
import { NetError } from "../../net/errors.ts";
import type { SocketOptions, StreamHandler, TcpInfo, TcpSocket } from "../../net/tcp/socket.ts";
import { extras, type Handle, NO_BYTES, readText } from "../extras/calls.ts";
import { defer } from "../loop.ts";
import { currentPlatform } from "../platform.ts";
import { Timeout } from "../timers.ts";
import { certificateError, protocolError, Result } from "./errors.ts";
import { PlainBuffer } from "./plain-buffer.ts";

const { copy, encode } = currentPlatform();

/** The most plaintext in a record (RFC 8446 §5.1). */
const RECORD_BYTES = 16_384;
/** What `StreamHandler.onData` may leave untaken while it waits for the rest of a message. */
const UNREAD_LIMIT_BYTES = 32_768;
const HANDSHAKE_TIMEOUT_MS = 30_000;
const LINGER_MS = 5_000;

const records = new Uint8Array(RECORD_BYTES + 1024);
const ignore = (): void => {};
const DISCARD: StreamHandler = {
  onData: (_, start, end) => end - start,
  onEnd: ignore,
  onDrain: ignore,
  onClose: ignore,
};

/**
 * A TCP socket with TLS on it, which keeps every promise of `Stream`. `handler.onConnect` says that the handshake is
 * done, on the server's side too, and writes made earlier wait for that.
 *
 * Records stay in TCP's buffer until their plaintext is wanted, so TCP's window is the back-pressure. A peer that closes
 * without close_notify ends the stream as any other does, as in Node: the protocol above must know its own lengths.
 */
export class TlsSocket implements TcpSocket {
  handler: StreamHandler = DISCARD;
  readonly localAddress: IpAddress;
  readonly localPort: number;
  readonly remoteAddress: IpAddress;
  readonly remotePort: number;
  /** These are known once the handshake is done. `protocol` is "TLSv1.2" or "TLSv1.3". */
  protocol = "";
  cipher = "";
  alpn: string | undefined;
  /** What is wrong with a server's certificate that was accepted because `rejectUnauthorized` is false. */
  authorizationError: NetError | undefined;

  /** Undefined once the connection has failed or closed. */
  private session: Handle<"session"> | undefined;
  /** Undefined once the handshake is over. */
  private handshakeTimer: Timeout | undefined;
  private lingerTimer: Timeout | undefined;
  private failure: NetError | null = null;
  private readonly unread = new PlainBuffer();
  private readonly unsent = new PlainBuffer();
  private reading: "open" | "ending" | "ended" = "open";
  private writing: "open" | "ending" | "ended" = "open";
  private paused = false;
  private flushIsDue = false;
  private tcpIsFull = false;
  private owesDrain = false;
  /** TCP has closed in order, and `onClose` waits for the handler to take what is unread. */
  private owesClose = false;

  /** `hostname` makes it a client. */
  constructor(
    private readonly tcp: TcpSocket,
    newSession: () => Handle<"session">,
    private readonly hostname?: string,
  ) {
    this.localAddress = tcp.localAddress;
    this.localPort = tcp.localPort;
    this.remoteAddress = tcp.remoteAddress;
    this.remotePort = tcp.remotePort;
    tcp.handler = {
      onData: (bytes, start, end) => this.receive(bytes, start, end),
      onEnd: () => this.onTcpEnd(),
      onDrain: () => this.onTcpDrain(),
      onSent: () => this.onTcpSent(),
      onClose: (error) => this.onTcpClose(error),
    };
    const giveUp = (): void => this.fail(new NetError("ETIMEDOUT", "TLS handshake"));
    this.handshakeTimer = new Timeout(giveUp, HANDSHAKE_TIMEOUT_MS, false).unref();
    try {
      this.session = newSession();
    } catch {
      this.fail(new NetError("ENOBUFS", "no memory for a TLS session"));
    }
    // Records are whole messages, and Nagle's algorithm would hold the last part of each flight for a round trip.
    tcp.configure({ noDelay: true });
    if (hostname !== undefined) this.shakeHands(NO_BYTES);
  }

  get queuedBytes(): number {
    return this.unsent.length + this.tcp.queuedBytes;
  }

  configure(options: SocketOptions): void {
    this.tcp.configure(options);
  }

  info(): TcpInfo {
    return this.tcp.info();
  }

  write(bytes: Uint8Array, start = 0, end = bytes.length): boolean {
    if (this.writing !== "open") return false;
    const { unsent } = this;
    // A record at a time, so that a large write needs no second copy of itself.
    for (let at = start; at < end && this.session; ) {
      const size = Math.min(end - at, RECORD_BYTES - (unsent.length % RECORD_BYTES));
      unsent.reserve(size);
      copy(bytes, at, at + size, unsent.bytes, unsent.end);
      unsent.end += size;
      at += size;
      if (unsent.length >= RECORD_BYTES) this.flush();
    }
    return this.afterWrite();
  }

  writeShared(bytes: Uint8Array): boolean {
    return this.write(bytes);
  }

  writeText(text: string, latin1 = false): boolean {
    if (this.writing !== "open") return false;
    const { unsent } = this;
    unsent.reserve(encode(text, null, 0, latin1));
    unsent.end += encode(text, unsent.bytes, unsent.end, latin1);
    if (unsent.length >= RECORD_BYTES) this.flush();
    return this.afterWrite();
  }

  pause(): void {
    this.paused = true;
    // The handshake goes on regardless.
    if (!this.handshakeTimer) this.tcp.pause();
  }

  resume(): void {
    this.paused = false;
    defer(() => {
      this.deliver();
      if (!this.paused) this.tcp.resume();
    });
  }

  end(): void {
    if (this.writing !== "open") return;
    this.writing = "ending";
    this.flush();
  }

  /** TCP's own `close` comes later: it would answer the peer's close_notify with a reset. */
  close(): void {
    if (this.session) this.lingerTimer ??= new Timeout(() => this.tcp.close(), LINGER_MS, false).unref();
    this.reading = "ended";
    this.end();
    this.resume();
  }

  abort(): void {
    this.stop();
    this.tcp.abort();
    if (this.owesClose) defer(() => this.deliver());
  }

  /** Small writes of one turn share a record. */
  private afterWrite(): boolean {
    if (!this.flushIsDue && this.unsent.length > 0) {
      this.flushIsDue = true;
      defer(() => {
        this.flushIsDue = false;
        this.flush();
      });
    }
    this.owesDrain ||= this.tcpIsFull || this.unsent.length >= RECORD_BYTES;
    return !this.owesDrain && this.writing === "open";
  }

  private flush(): void {
    const { session, unsent } = this;
    if (!session || this.handshakeTimer) return;
    while (unsent.length > 0) {
      const result = extras.tlsWrite(session, unsent.bytes.subarray(unsent.start, unsent.end));
      if (!this.settle(session, result)) return;
      unsent.drop(result);
    }
    if (this.writing !== "ending") return;
    this.writing = "ended";
    if (this.settle(session, extras.tlsCloseNotify(session))) this.tcp.end();
  }

  /** Sends the records that a call has made. False if its `result` has ended the connection. */
  private settle(session: Handle<"session">, result: number): boolean {
    for (let size = extras.tlsTakeOutput(session, records); size > 0; size = extras.tlsTakeOutput(session, records)) {
      if (!this.tcp.write(records, 0, size)) this.tcpIsFull = true;
    }
    if (result >= 0 || result === Result.WANT_READ) return true;
    const isCertificate = result === Result.CERT_VERIFY_FAILED || result === Result.BAD_CERTIFICATE;
    const findings = isCertificate && this.hostname ? extras.tlsFindings(session) : 0;
    this.fail(findings > 0 ? certificateError(findings, this.hostname as string) : protocolError(result));
    return false;
  }

  /** Returns how much of `input` it has used. */
  private shakeHands(input: Uint8Array): number {
    const { session, hostname } = this;
    if (!session) return input.length;
    const result = extras.tlsHandshake(session, input);
    const consumed = extras.tlsConsumed(session);
    if (!this.settle(session, result) || result !== 0) return consumed;

    this.handshakeTimer?.close();
    this.handshakeTimer = undefined;
    const [protocol, cipher, alpn] = readText((target) => extras.tlsDescribe(session, target)).split("\n");
    this.protocol = protocol;
    this.cipher = cipher.replace("TLS1-3", "TLS").replaceAll("-", "_");
    this.alpn = alpn || undefined;
    const findings = hostname ? extras.tlsFindings(session) : 0;
    if (hostname && findings !== 0) this.authorizationError = certificateError(findings, hostname);
    if (this.paused) this.tcp.pause();
    this.flush();
    if (this.session) this.handler.onConnect?.();
    if (!this.tcpIsFull) this.onTcpDrain();
    return consumed;
  }

  private receive(bytes: Uint8Array, start: number, end: number): number {
    let at = start;
    if (this.handshakeTimer) at += this.shakeHands(bytes.subarray(at, end));
    const { unread } = this;
    while (at < end && this.session && !this.handshakeTimer) {
      if (this.reading !== "open") return end - start;
      if (this.paused || unread.length >= UNREAD_LIMIT_BYTES) break;
      unread.reserve(RECORD_BYTES);
      const result = extras.tlsRead(this.session, bytes.subarray(at, end), unread.bytes.subarray(unread.end));
      at += extras.tlsConsumed(this.session);
      if (result > 0) unread.end += result;
      if (result === Result.PEER_CLOSE_NOTIFY) this.reading = "ending";
      else this.settle(this.session, result);
      if (result !== Result.WANT_READ) this.deliver();
      else unread.drop(0);
    }
    return this.session ? at - start : end - start;
  }

  private deliver(): void {
    const { unread } = this;
    while (unread.length > 0 && !this.paused && this.reading !== "ended") {
      const { handler } = this;
      const taken = handler.onData(unread.bytes, unread.start, unread.end);
      if (taken > 0) unread.drop(taken);
      else if (handler === this.handler) break;
    }
    if (this.reading === "ending" && !this.paused) {
      this.reading = "ended";
      this.handler.onEnd();
    }
    unread.drop(this.reading === "ended" ? unread.length : 0);
    if (this.owesClose && this.reading === "ended") {
      this.owesClose = false;
      this.handler.onClose(null);
    }
  }

  private onTcpEnd(): void {
    if (this.handshakeTimer) this.fail(new NetError("ECONNRESET", "the peer closed during the TLS handshake"));
    if (this.reading === "open") this.reading = "ending";
    this.deliver();
  }

  private onTcpDrain(): void {
    this.tcpIsFull = false;
    if (!this.owesDrain || this.handshakeTimer || this.writing !== "open") return;
    this.owesDrain = false;
    this.handler.onDrain();
  }

  private onTcpSent(): void {
    if (this.unsent.length === 0 && this.writing !== "ending") this.handler.onSent?.();
  }

  private onTcpClose(error: NetError | null): void {
    const cause = this.failure ?? error;
    const hasMore = !cause && this.reading === "ending";
    this.stop();
    if (hasMore) this.reading = "ending";
    this.owesClose = hasMore;
    if (!hasMore && !this.failure) this.handler.onClose(cause);
  }

  /** The handler hears at once, and TCP closes in its own time, so that the alert reaches the peer. */
  private fail(error: NetError): void {
    this.failure = error;
    this.stop();
    this.tcp.close();
    defer(() => this.handler.onClose(error));
  }

  private stop(): void {
    if (this.session) extras.release(this.session);
    this.session = undefined;
    this.handshakeTimer?.close();
    this.handshakeTimer = undefined;
    this.lingerTimer?.close();
    this.reading = this.writing = "ended";
    this.unsent.drop(this.unsent.length);
  }
}
