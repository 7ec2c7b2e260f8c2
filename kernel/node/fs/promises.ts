import { Buffer } from "node:buffer";
import { withMissing } from "../internal/missing.ts";
import { ReadStream, type ReadStreamOptions } from "./read-stream.ts";
import type { Stats } from "./stats.ts";
import * as sync from "./sync.ts";
import type { PathLike } from "./tree.ts";

export { constants } from "./stats.ts";

const promised =
  <Args extends unknown[], Result>(operation: (...args: Args) => Result) =>
  async (...args: Args): Promise<Result> =>
    operation(...args);

class FileHandle {
  constructor(public fd: number) {}

  async read(
    first: Uint8Array | { buffer?: Uint8Array; offset?: number } = {},
    ...range: number[]
  ): Promise<{ bytesRead: number; buffer: Uint8Array }> {
    if (first instanceof Uint8Array) return { bytesRead: sync.readSync(this.fd, first, ...range), buffer: first };
    const { buffer = Buffer.alloc(16_384) } = first;
    return { bytesRead: sync.readSync(this.fd, buffer, first), buffer };
  }

  async readFile(options?: string | { encoding?: string }): Promise<Buffer | string> {
    return sync.readFileSync(this.fd, options);
  }

  async stat(): Promise<Stats> {
    return sync.fstatSync(this.fd);
  }

  createReadStream(options?: ReadStreamOptions): ReadStream {
    return new ReadStream("", { ...options, fd: this.fd }).once("close", () => {
      this.fd = -1;
    });
  }

  async close(): Promise<void> {
    if (this.fd >= 0) sync.closeSync(this.fd);
    this.fd = -1;
  }
}
withMissing(
  FileHandle.prototype,
  "FileHandle",
  "appendFile createWriteStream readLines readableWebStream readv truncate write writeFile writev",
);

export const open = async (path: PathLike, flags?: string | number): Promise<FileHandle> =>
  new FileHandle(sync.openSync(path, flags));

export const access = promised(sync.accessSync);
export const appendFile = promised(sync.appendFileSync);
export const lstat = promised(sync.lstatSync);
export const mkdir = promised(sync.mkdirSync);
export const readdir = promised(sync.readdirSync);
export const readFile = promised(sync.readFileSync);
export const readlink = promised(sync.readlinkSync);
export const realpath = promised(sync.realpathSync);
export const stat = promised(sync.statSync);
export const writeFile = promised(sync.writeFileSync);
export const chmod = promised(sync.chmodSync);
export const chown = promised(sync.chownSync);
export const copyFile = promised(sync.copyFileSync);
export const cp = promised(sync.cpSync);
export const lchown = promised(sync.lchownSync);
export const link = promised(sync.linkSync);
export const lutimes = promised(sync.lutimesSync);
export const mkdtemp = promised(sync.mkdtempSync);
export const rename = promised(sync.renameSync);
export const rm = promised(sync.rmSync);
export const rmdir = promised(sync.rmdirSync);
export const symlink = promised(sync.symlinkSync);
export const truncate = promised(sync.truncateSync);
export const unlink = promised(sync.unlinkSync);
export const utimes = promised(sync.utimesSync);
