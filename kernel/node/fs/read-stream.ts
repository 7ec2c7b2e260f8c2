import { Buffer } from "node:buffer";
import { Readable, type ReadableOptions } from "node:stream";
import { checkInteger } from "../internal/errors.ts";
import { closeSync, fstatSync, openSync, readSync } from "./sync.ts";
import type { PathLike } from "./tree.ts";

export interface ReadStreamOptions extends ReadableOptions {
  readonly fd?: number | { readonly fd: number } | null;
  readonly flags?: string;
  readonly start?: number;
  /** The last byte to read. */
  readonly end?: number;
  readonly autoClose?: boolean;
}

type Done = (error?: Error | null) => void;

export class ReadStream extends Readable {
  fd: number | null;
  bytesRead = 0;
  readonly start: number | undefined;
  readonly end: number;
  readonly #flags: string | undefined;
  #fileBytes = 0;

  constructor(
    readonly path: PathLike,
    given?: ReadStreamOptions | BufferEncoding,
  ) {
    const options: ReadStreamOptions = typeof given === "string" ? { encoding: given } : (given ?? {});
    const { fd, start, end = Infinity, encoding, signal, highWaterMark = 65_536, autoClose = true } = options;
    if (start !== undefined) checkInteger("start", start, 0, Math.min(end, Number.MAX_SAFE_INTEGER));
    super({ encoding, signal, highWaterMark, autoDestroy: autoClose });
    this.fd = (typeof fd === "object" ? fd?.fd : fd) ?? null;
    this.start = start;
    this.end = end;
    this.#flags = options.flags;
  }

  get pending(): boolean {
    return this.fd === null;
  }

  override _construct(done: Done): void {
    const opens = this.fd === null;
    try {
      this.fd ??= openSync(this.path, this.#flags);
      this.#fileBytes = Reflect.get(fstatSync(this.fd), "size") as number;
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
    if (!opens) return;
    this.emit("open", this.fd);
    this.emit("ready");
  }

  override _read(wantedBytes: number): void {
    const position = (this.start ?? 0) + this.bytesRead;
    const chunk = Buffer.allocUnsafe(
      Math.max(0, Math.min(wantedBytes, this.end + 1 - position, this.#fileBytes - position)),
    );
    const sizeBytes = readSync(this.fd as number, chunk, 0, chunk.length, this.start === undefined ? null : position);
    this.bytesRead += sizeBytes;
    // In a later turn, so that a large file does not keep the loop from its other work.
    setImmediate(() =>
      this.push(sizeBytes === 0 ? null : sizeBytes < chunk.length ? chunk.subarray(0, sizeBytes) : chunk),
    );
  }

  override _destroy(error: Error | null, done: Done): void {
    if (this.fd !== null) closeSync(this.fd);
    this.fd = null;
    done(error);
  }

  close(callback?: () => void): void {
    if (callback) this.once("close", callback);
    this.destroy();
  }
}
