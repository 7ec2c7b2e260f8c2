import type { Duplex, Readable } from "node:stream";

/** Lets time pass until `promise` settles. `what` ends the sentence "waiting for". */
export type Wait = <T>(promise: Promise<T>, what: string) => Promise<T>;

/** Gives a function that waits for the next bytes of `stream`, or null at its end. */
export function chunkReader(stream: Readable, wait: Wait): (what: string) => Promise<Buffer | null> {
  const chunks: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]();
  // A read that timed out is still under way, and its bytes belong to the next.
  let pending: Promise<IteratorResult<Buffer>> | undefined;
  // An error is reported by the next read.
  stream.on("error", () => {});
  return async (what) => {
    pending ??= chunks.next();
    const { done, value } = await wait(pending, what);
    pending = undefined;
    return done ? null : value;
  };
}

/** A TCP connection to a guest. Writes are queued, and go out as time passes. */
export class Connection {
  private unread: Buffer[] = [];
  private readonly nextChunk: (what: string) => Promise<Buffer | null>;

  /** @internal */
  constructor(
    private readonly stream: Duplex,
    wait: Wait,
  ) {
    this.nextChunk = chunkReader(stream, wait);
  }

  write(data: string | Uint8Array): void {
    this.stream.write(data);
  }

  /** Half-closes: the guest sees the end of the stream, and may still answer. */
  end(data?: string | Uint8Array): void {
    this.stream.end(data);
  }

  /** Resets the connection. */
  abort(): void {
    this.stream.destroy();
  }

  /** The next bytes, or null once the guest has closed its side. */
  async read(): Promise<Uint8Array | null> {
    return this.unread.shift() ?? this.nextChunk("data on a connection");
  }

  /** The text up to and with `ending`. */
  async readUntil(ending: string): Promise<string> {
    for (;;) {
      const bytes = Buffer.concat(this.unread);
      const end = bytes.indexOf(ending) + Buffer.byteLength(ending);
      if (end >= Buffer.byteLength(ending)) {
        this.unread = end < bytes.length ? [bytes.subarray(end)] : [];
        return bytes.toString("utf8", 0, end);
      }
      const what = `${JSON.stringify(ending)} on a connection, after ${JSON.stringify(bytes.subarray(-200).toString())}`;
      const chunk = await this.nextChunk(what);
      if (!chunk) throw new Error(`the guest closed its side while the test was waiting for ${what}`);
      this.unread = [bytes, chunk];
    }
  }

  /** All bytes until the guest closes its side. */
  async readAll(): Promise<Buffer> {
    for (;;) {
      const chunk = await this.nextChunk("the end of a connection");
      if (!chunk) return Buffer.concat(this.unread.splice(0));
      this.unread.push(chunk);
    }
  }
}
