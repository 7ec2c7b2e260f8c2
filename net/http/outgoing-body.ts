import type { Connection } from "./connection.ts";
import type { OutgoingFields } from "./fields.ts";
import { Length } from "./head.ts";

/**
 * The body of a message whose head has been sent; it adds the framing. Writes return false once the writer should wait
 * for `onDrain`. After `end` or `onAbort` they are dropped, and return false. A body that does not match its
 * Content-Length throws RangeError, and ends the connection, since the peer would misread all that follows.
 */
export class OutgoingBody {
  onDrain: (() => void) | null = null;
  /** The connection failed before `end`. */
  onAbort: ((error: Error) => void) | null = null;
  private sentBytes = 0;

  /** A message that is `bodiless`, such as the answer to HEAD, drops what is written. */
  constructor(
    private readonly connection: Connection,
    private readonly lengthBytes: number | Length,
    readonly bodiless: boolean,
  ) {}

  /** False after `end`, `abort` or `onAbort`. */
  get open(): boolean {
    return this.connection.outgoing === this;
  }

  /** Copies `bytes[start, end)`. */
  write(bytes: Uint8Array, start = 0, end: number = bytes.length): boolean {
    if (!this.openChunk(end - start)) return this.open;
    return this.closeChunk(this.connection.stream.write(bytes, start, end));
  }

  /** Sends `bytes` from where they lie, so they must never change again. */
  writeShared(bytes: Uint8Array): boolean {
    if (!this.openChunk(bytes.length)) return this.open;
    return this.closeChunk(this.connection.stream.writeShared(bytes));
  }

  /** Sends `text` as UTF-8. */
  writeText(text: string): boolean {
    if (!this.openChunk(this.connection.context.primitives.encode(text, null, 0, false))) return this.open;
    return this.closeChunk(this.connection.stream.writeText(text));
  }

  /** Only a chunked body can carry `trailers`; any other drops them. */
  end(trailers?: OutgoingFields): void {
    const { connection } = this;
    if (!this.open) return;
    if (!this.bodiless) {
      if (this.sentBytes < this.lengthBytes) this.mismatch("shorter");
      if (this.lengthBytes === Length.Chunked) {
        connection.wrote(connection.stream.writeText(`0\r\n${trailers?.text ?? ""}\r\n`, true));
      }
    }
    connection.outgoing = null;
    connection.onBodySent();
  }

  /** Ends the connection, so that the peer cannot take the body for whole. `onAbort` is not called. */
  abort(error: Error): void {
    if (!this.open) return;
    this.onAbort = null;
    this.connection.fail(error);
  }

  /** False if there is nothing to send. */
  private openChunk(sizeBytes: number): boolean {
    if (sizeBytes === 0 || this.bodiless || this.connection.outgoing !== this) return false;
    this.sentBytes += sizeBytes;
    if (this.lengthBytes === Length.Chunked) this.connection.stream.writeText(`${sizeBytes.toString(16)}\r\n`, true);
    else if (this.lengthBytes >= 0 && this.sentBytes > this.lengthBytes) this.mismatch("longer");
    return true;
  }

  private closeChunk(hasRoom: boolean): boolean {
    const { connection } = this;
    return connection.wrote(this.lengthBytes === Length.Chunked ? connection.stream.writeText("\r\n", true) : hasRoom);
  }

  private mismatch(how: string): never {
    const error = new RangeError(`the body is ${how} than its Content-Length of ${this.lengthBytes} bytes`);
    this.abort(error);
    throw error;
  }
}

/** The header line that announces a body's length. */
export function framingLine(lengthBytes: number | Length): string {
  if (lengthBytes >= 0) return `Content-Length: ${lengthBytes}\r\n`;
  return lengthBytes === Length.Chunked ? "Transfer-Encoding: chunked\r\n" : "";
}
