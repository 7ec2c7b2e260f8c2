import type { Connection } from "./connection.ts";
import { FIELD_TEXT, Fields } from "./fields.ts";
import { areFieldLines, Length } from "./head.ts";
import { HttpError } from "./status.ts";

/** Takes a body. Exactly one of `onEnd` and `onError` comes last. */
export interface BodySink {
  /** `bytes[start, end)` is valid until it returns. */
  onData(bytes: Uint8Array, start: number, end: number): void;
  onEnd(): void;
  onError(error: Error): void;
}

const enum Expecting {
  Data,
  DataEnd,
  ChunkSize,
  Trailers,
  Nothing,
}

/** A body that nobody reads yet is kept up to this size, so that a small one does not hold up its connection. */
const READ_AHEAD_BYTES = 16_384;
/** Past this, a new connection is cheaper than reading an unwanted body to its end. */
export const MAX_DISCARDED_BYTES = 1 << 20;
const MAX_CHUNK_LINE_BYTES = 4096;
const SHORT_CHUNK_LINE_BYTES = 16;
const CR = 0x0d;
const LF = 0x0a;

let chunkLine: RegExp | undefined;

/** The body of a message that is arriving, with its framing removed (RFC 9112 §6, §7.1). */
export class IncomingBody {
  /** Set before `onEnd`, if there were any. */
  trailers: Fields | null = null;
  /** The bytes still to come of the body, or of the current chunk. */
  remainingBytes: number;
  private expecting: Expecting;
  private sink: BodySink | null = null;
  private paused = false;
  private readAhead: Uint8Array | null = null;
  private readAheadBytes = 0;
  private error: Error | null = null;
  private expendable = false;
  private discardedBytes = 0;

  constructor(
    private readonly connection: Connection,
    readonly lengthBytes: number | Length,
  ) {
    this.remainingBytes = lengthBytes === Length.UntilClose ? Infinity : lengthBytes;
    this.expecting = lengthBytes === Length.Chunked ? Expecting.ChunkSize : Expecting.Data;
  }

  /** What a reader that keeps the whole body should refuse to go past. */
  get maxBufferedBytes(): number {
    return this.connection.context.limits.maxBufferedBodyBytes;
  }

  get hasReader(): boolean {
    return this.sink !== null;
  }

  /** Starts the flow; once only. What has already come is passed to `sink` before this returns. */
  read(sink: BodySink): void {
    const { readAhead, error } = this;
    if (error) {
      sink.onError(error);
      return;
    }
    this.sink = sink;
    this.readAhead = null;
    if (readAhead) sink.onData(readAhead, 0, this.readAheadBytes);
    if (this.expecting === Expecting.Nothing) this.endSink();
    else if (!this.paused) this.resume();
  }

  /** Stops `onData`, and so in time the peer. `onEnd` and `onError` may still come. */
  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    if (this.connection.incoming === this) this.connection.demandBody();
  }

  /** Throws the rest away. The sink hears no more. */
  cancel(): void {
    this.sink = null;
    this.fail(new Error("the body was cancelled"));
    if (this.connection.incoming === this) this.connection.onBodyCancelled();
  }

  /** Gives up on the message and its connection, as if it had been malformed. */
  refuse(error: Error): void {
    if (this.connection.incoming === this) this.connection.fail(error);
    else this.fail(error);
  }

  /** From now on, a body without a reader that outgrows the read-ahead is discarded instead of waited for. */
  makeExpendable(): void {
    this.expendable = true;
  }

  fail(error: Error): void {
    const { sink } = this;
    this.error ??= error;
    this.sink = this.readAhead = null;
    this.paused = false;
    sink?.onError(error);
  }

  /** Takes what it can of `bytes[start, end)`, and returns how much. Throws `HttpError`. */
  feed(bytes: Uint8Array, start: number, end: number): number {
    switch (this.expecting) {
      case Expecting.Data:
        return this.takeData(bytes, start, end);
      case Expecting.DataEnd:
        if (end - start < 2) return 0;
        if (bytes[start] !== CR || bytes[start + 1] !== LF) throw new HttpError(400, "a chunk is longer than its size");
        this.expecting = Expecting.ChunkSize;
        return 2;
      case Expecting.ChunkSize:
        return this.takeChunkSize(bytes, start, end);
      default:
        return this.takeTrailers(bytes, start, end);
    }
  }

  /** All of the body has come. */
  complete(): void {
    const { connection } = this;
    this.expecting = Expecting.Nothing;
    if (connection.incoming !== this) return;
    connection.incoming = null;
    connection.onBodyReceived();
    this.endSink();
  }

  /** A sink refers back to its body, and an engine that counts references frees no cycle at once. */
  private endSink(): void {
    const { sink } = this;
    this.sink = null;
    sink?.onEnd();
  }

  private takeData(bytes: Uint8Array, start: number, end: number): number {
    const size = Math.min(end - start, this.remainingBytes);
    const { sink } = this;
    if (sink ? this.paused : !this.keepOrDiscard(bytes, start, size)) {
      this.connection.pause();
      return 0;
    }
    this.remainingBytes -= size;
    sink?.onData(bytes, start, start + size);
    if (this.remainingBytes === 0) {
      if (this.lengthBytes === Length.Chunked) this.expecting = Expecting.DataEnd;
      else this.complete();
    }
    return size;
  }

  /** False if the bytes must wait for a reader. */
  private keepOrDiscard(bytes: Uint8Array, start: number, size: number): boolean {
    if (!this.error && this.readAheadBytes + size <= READ_AHEAD_BYTES) {
      const { lengthBytes } = this;
      this.readAhead ??= new Uint8Array(lengthBytes > 0 ? Math.min(lengthBytes, READ_AHEAD_BYTES) : READ_AHEAD_BYTES);
      this.connection.context.primitives.copy(bytes, start, start + size, this.readAhead, this.readAheadBytes);
      this.readAheadBytes += size;
      return true;
    }
    if (!this.error) {
      if (!this.expendable) return false;
      this.fail(new Error("the body was discarded, because the response ended before anything read it"));
    }
    // Reading on while the response is under way lets a client that sends before it reads get that response.
    if (this.expendable) this.discardedBytes += size;
    if (this.discardedBytes > MAX_DISCARDED_BYTES) throw new HttpError(413, "the body is not wanted");
    return true;
  }

  private takeChunkSize(bytes: Uint8Array, start: number, end: number): number {
    const { decode } = this.connection.context.primitives;
    let text = decode(bytes, start, Math.min(end, start + SHORT_CHUNK_LINE_BYTES), true);
    if (!text.includes("\n")) text = decode(bytes, start, Math.min(end, start + MAX_CHUNK_LINE_BYTES), true);
    if (!text.includes("\n")) {
      if (text.length < MAX_CHUNK_LINE_BYTES) return 0;
      throw new HttpError(413, `a chunk's extensions are longer than ${MAX_CHUNK_LINE_BYTES} bytes`);
    }
    chunkLine ??= new RegExp(`^0*([0-9A-Fa-f]{1,13})(?:[ \\t]*;${FIELD_TEXT})?\\r\\n`);
    const match = chunkLine.exec(text);
    if (match === null) throw new HttpError(400, "a chunk's size is malformed");
    this.remainingBytes = Number.parseInt(match[1], 16);
    this.expecting = this.remainingBytes > 0 ? Expecting.Data : Expecting.Trailers;
    return match[0].length;
  }

  private takeTrailers(bytes: Uint8Array, start: number, end: number): number {
    if (end - start < 2) return 0;
    let lines: string | null = "";
    if (bytes[start] !== CR || bytes[start + 1] !== LF) {
      lines = this.connection.takeLines(bytes, start, end);
      if (lines === null) return 0;
      if (!areFieldLines(lines)) throw new HttpError(400, "a trailer line is malformed");
      this.trailers = new Fields(`\r\n${lines}`);
    }
    this.complete();
    return lines.length + 2;
  }
}
