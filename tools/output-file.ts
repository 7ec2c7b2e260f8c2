import { closeSync, openSync, writeFileSync } from "node:fs";
import { UserError } from "./errors.ts";

const FLUSH_BYTES = 256 * 1024;
const FLUSH_MS = 200;

/**
 * A file that grows in batches, for captures and traces. Another program can follow it while it is written, and what is
 * waiting is written even if the process exits without `close`.
 */
export class OutputFile {
  private descriptor: number | undefined;
  private waiting: Uint8Array[] = [];
  private waitingBytes = 0;
  private failure: UserError | undefined;
  private readonly timer: NodeJS.Timeout;

  /** `role` names the file in errors, as in "capture". */
  constructor(
    private readonly path: string,
    private readonly role: string,
  ) {
    try {
      this.descriptor = openSync(path, "w");
    } catch (error) {
      throw this.describe(error);
    }
    this.timer = setInterval(this.flush, FLUSH_MS).unref();
    process.on("exit", this.flush);
  }

  /** Keeps `data`. It never throws, since it runs deep inside a machine: `close` reports a failure. */
  write(data: Uint8Array | string): void {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    this.waiting.push(bytes);
    this.waitingBytes += bytes.length;
    if (this.waitingBytes >= FLUSH_BYTES) this.flush();
  }

  close(): void {
    if (this.descriptor === undefined) return;
    this.flush();
    clearInterval(this.timer);
    process.off("exit", this.flush);
    closeSync(this.descriptor);
    this.descriptor = undefined;
    if (this.failure) throw this.failure;
  }

  private readonly flush = (): void => {
    const batch = this.waiting;
    this.waiting = [];
    this.waitingBytes = 0;
    if (this.descriptor === undefined || this.failure || batch.length === 0) return;
    try {
      writeFileSync(this.descriptor, Buffer.concat(batch));
    } catch (error) {
      this.failure = this.describe(error);
    }
  };

  private describe(error: unknown): UserError {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === "ENOENT" ? "its folder does not exist" : message.replace(/^\w+: |, \w+( '.*')?$/g, "");
    return new UserError(`cannot write the ${this.role} ${this.path}: ${cause}`);
  }
}
