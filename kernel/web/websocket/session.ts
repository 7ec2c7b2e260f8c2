/** An open WebSocket connection: messages, pings and the closing handshake (RFC 6455 §5.5, §6, §7). */
import type { Stream, StreamHandler } from "../../../net/tcp/socket.ts";
import type { Timer, Timers } from "../../../net/timers.ts";
import { currentPlatform } from "../../platform.ts";
import { concat, copyOf, encodeText, type OwnBytes } from "../bytes.ts";
import { decodeUtf8 } from "../encoding.ts";
import { applyMask, CloseCode, FrameReader, frameHeader, MAX_CONTROL_BYTES, Opcode, ProtocolError } from "./frames.ts";

const { fillRandom } = currentPlatform();

export interface WebSocketLimits {
  /** A longer message closes the connection with 1009. */
  readonly maxMessageBytes: number;
  /** Sending while more than this is unsent drops the connection. */
  readonly maxQueuedBytes: number;
  /** A peer that is silent for this long is pinged, and dropped if it stays silent for as long again. */
  readonly idleTimeoutMs: number;
}

export const DEFAULT_LIMITS: WebSocketLimits = {
  maxMessageBytes: 4 << 20,
  maxQueuedBytes: 8 << 20,
  idleTimeoutMs: 60_000,
};

export interface SessionListener {
  onMessage(data: string | OwnBytes): void;
  /** The last call. `error` is null after a clean closing handshake. */
  onClosed(code: number, reason: string, error: Error | null): void;
}

/** How long a peer may make no progress with the closing handshake. */
const CLOSE_TIMEOUT_MS = 10_000;
/** A server reads no more from a client that leaves this much of its answers unread. */
const BACKLOG_BYTES = 1 << 20;
const NOTHING = new Uint8Array(0);

/** §7.4, with the codes that IANA has added since. */
const isSendable = (code: number): boolean =>
  (code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999);

export class Session implements StreamHandler {
  /** Our Close frame has been sent, and nothing may follow it. */
  closing = false;
  private closed = false;
  private pinged = false;
  private backlogged = false;
  private paused = false;
  private sampledQueuedBytes = 0;
  private readonly reader: FrameReader;
  private readonly timer: Timer;

  constructor(
    readonly stream: Stream,
    timers: Timers,
    private readonly isClient: boolean,
    private readonly limits: WebSocketLimits,
    private readonly listener: SessionListener,
  ) {
    this.reader = new FrameReader(!isClient, limits.maxMessageBytes, (opcode, payload) => this.take(opcode, payload));
    this.timer = timers.create(() => this.onTimeout());
    this.timer.start(limits.idleTimeoutMs);
    stream.handler = this;
  }

  send(opcode: Opcode, payload: Uint8Array): void {
    const { stream, limits } = this;
    if (this.closing) return;
    if (stream.queuedBytes > limits.maxQueuedBytes) {
      this.drop(new Error(`more than ${limits.maxQueuedBytes} bytes are waiting for the peer to read them`));
      return;
    }
    let key: Uint8Array | null = null;
    if (this.isClient) {
      key = new Uint8Array(4);
      fillRandom(key);
      payload = copyOf(payload);
      applyMask(payload, key);
    }
    stream.write(frameHeader(opcode, payload.length, key));
    if (!stream.write(payload) && !this.isClient && stream.queuedBytes > BACKLOG_BYTES) {
      this.backlogged = true;
      stream.pause();
    }
  }

  /** Starts the closing handshake. */
  close(code: number, reason: string): void {
    if (this.closing) return;
    const status = code === CloseCode.NoStatus ? NOTHING : Uint8Array.of(code >> 8, code);
    this.send(Opcode.Close, concat([status, encodeText(reason)]).subarray(0, MAX_CONTROL_BYTES));
    this.closing = true;
    if (!this.closed) this.awaitClose();
  }

  pause(): void {
    this.paused = true;
    this.stream.pause();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    if (!this.backlogged) this.stream.resume();
  }

  onData(bytes: Uint8Array, start: number, end: number): number {
    if (this.closed) return end - start;
    this.pinged = false;
    if (!this.closing) this.timer.start(this.limits.idleTimeoutMs);
    try {
      return this.reader.feed(bytes, start, end);
    } catch (error) {
      if (error instanceof ProtocolError) this.close(error.code, error.message);
      else this.close(CloseCode.InternalError, "");
      this.finish(CloseCode.Abnormal, "", error as Error);
      return end - start;
    }
  }

  onEnd(): void {
    this.finish(CloseCode.Abnormal, "", new Error("the peer left without a Close frame"));
  }

  onDrain(): void {
    if (!this.backlogged) return;
    this.backlogged = false;
    if (!this.paused) this.stream.resume();
  }

  onClose(error: Error | null): void {
    this.finish(CloseCode.Abnormal, "", error ?? new Error("the connection was closed"));
    this.timer.release();
  }

  private take(opcode: Opcode, payload: OwnBytes): void {
    if (opcode === Opcode.Text) this.listener.onMessage(checkedText(payload));
    else if (opcode === Opcode.Binary) this.listener.onMessage(payload);
    else if (opcode === Opcode.Ping) this.send(Opcode.Pong, payload);
    else if (opcode === Opcode.Close) {
      const code = payload.length === 0 ? CloseCode.NoStatus : (payload[0] << 8) | payload[1];
      if (payload.length > 0 && (payload.length < 2 || !isSendable(code))) {
        throw new ProtocolError("a Close frame has a bad status code");
      }
      const reason = checkedText(payload.subarray(2));
      this.close(code, reason);
      this.finish(code, reason, null);
    }
  }

  /** What is queued still leaves. Input is read on meanwhile, so that no reset overtakes our Close frame. */
  private finish(code: number, reason: string, error: Error | null): void {
    if (this.closed) return;
    this.closed = this.closing = true;
    this.stream.end();
    this.stream.resume();
    this.awaitClose();
    this.listener.onClosed(code, reason, error);
  }

  private drop(error: Error): void {
    this.finish(CloseCode.Abnormal, "", error);
    this.timer.release();
    this.stream.abort();
  }

  private awaitClose(): void {
    this.sampledQueuedBytes = this.stream.queuedBytes;
    this.timer.start(CLOSE_TIMEOUT_MS);
  }

  private onTimeout(): void {
    const { queuedBytes } = this.stream;
    // A Ping or Close behind much else has not reached the peer yet.
    const draining = queuedBytes > 0 && queuedBytes < this.sampledQueuedBytes;
    if (this.closing && draining) this.awaitClose();
    else if (this.closing) this.drop(new Error("the peer did not finish the closing handshake"));
    else if (this.pinged && !draining) this.drop(new Error("the peer did not answer a ping"));
    else {
      this.pinged = true;
      this.timer.start(this.limits.idleTimeoutMs);
      this.send(Opcode.Ping, NOTHING);
      this.sampledQueuedBytes = this.stream.queuedBytes;
    }
  }
}

function checkedText(bytes: Uint8Array): string {
  const text = decodeUtf8(bytes, true);
  if (text === null) throw new ProtocolError("text is not valid UTF-8", CloseCode.InvalidData);
  return text;
}
