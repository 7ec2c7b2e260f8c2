/** A read-only file system over what was packed with `--assets`. */
import { Buffer } from "node:buffer";
import { Writable } from "node:stream";
import { invalidType } from "../internal/errors.ts";
import { ReadStream, type ReadStreamOptions } from "./read-stream.ts";
import { constants } from "./stats.ts";
import * as sync from "./sync.ts";
import { fileError, type PathLike, pathText } from "./tree.ts";

export * as promises from "./promises.ts";
export { Dirent, Stats } from "./stats.ts";
export * from "./sync.ts";
export { constants, ReadStream };
export const { F_OK, R_OK, W_OK, X_OK } = constants;

type CallbackStyle = (...args: unknown[]) => void;

/** `results` gives what the callback gets after its null. Only a failure of the file system goes to the callback. */
function withCallback(
  operation: (...args: never[]) => unknown,
  results = (result: unknown, _args: unknown[]): unknown[] => [result],
): CallbackStyle {
  return (...args) => {
    const callback = args.pop();
    if (typeof callback !== "function") throw invalidType("cb", "of type function", callback);
    try {
      setImmediate(callback as CallbackStyle, null, ...results(operation(...(args as never[])), args));
    } catch (error) {
      if (!(error as NodeJS.ErrnoException).syscall) throw error;
      setImmediate(callback as CallbackStyle, error);
    }
  };
}

const withBuffer = (sizeBytes: unknown, args: unknown[]): unknown[] => [sizeBytes, args[1]];

export function read(descriptor: number, ...args: unknown[]): void {
  const [first] = args as [{ buffer?: Uint8Array }];
  if (!ArrayBuffer.isView(first)) args.unshift(first.buffer ?? Buffer.alloc(16_384));
  withCallback(sync.readSync, withBuffer)(descriptor, ...args);
}

export const write = withCallback(sync.writeSync, withBuffer);
export const realpath = Object.assign(withCallback(sync.realpathSync), { native: withCallback(sync.realpathSync) });
export const close = (descriptor: number, callback = (): void => {}): void =>
  withCallback(sync.closeSync)(descriptor, callback);

export function exists(path: PathLike, callback: (found: boolean) => void): void {
  setImmediate(callback, sync.existsSync(path));
}
Reflect.set(exists, Symbol.for("nodejs.util.promisify.custom"), async (path: PathLike) => sync.existsSync(path));

export const createReadStream = (path: PathLike, options?: ReadStreamOptions | BufferEncoding): ReadStream =>
  new ReadStream(path, options);

export const createWriteStream = (path: PathLike): Writable =>
  new Writable({ construct: (done) => done(fileError("EROFS", "open", pathText(path))) });

export const access = withCallback(sync.accessSync);
export const appendFile = withCallback(sync.appendFileSync);
export const fstat = withCallback(sync.fstatSync);
export const lstat = withCallback(sync.lstatSync);
export const mkdir = withCallback(sync.mkdirSync);
export const open = withCallback(sync.openSync);
export const readdir = withCallback(sync.readdirSync);
export const readFile = withCallback(sync.readFileSync);
export const readlink = withCallback(sync.readlinkSync);
export const stat = withCallback(sync.statSync);
export const writeFile = withCallback(sync.writeFileSync);
export const chmod = withCallback(sync.chmodSync);
export const chown = withCallback(sync.chownSync);
export const copyFile = withCallback(sync.copyFileSync);
export const cp = withCallback(sync.cpSync);
export const fchmod = withCallback(sync.fchmodSync);
export const fchown = withCallback(sync.fchownSync);
export const fdatasync = withCallback(sync.fdatasyncSync);
export const fsync = withCallback(sync.fsyncSync);
export const ftruncate = withCallback(sync.ftruncateSync);
export const futimes = withCallback(sync.futimesSync);
export const lchown = withCallback(sync.lchownSync);
export const link = withCallback(sync.linkSync);
export const lutimes = withCallback(sync.lutimesSync);
export const mkdtemp = withCallback(sync.mkdtempSync);
export const rename = withCallback(sync.renameSync);
export const rm = withCallback(sync.rmSync);
export const rmdir = withCallback(sync.rmdirSync);
export const symlink = withCallback(sync.symlinkSync);
export const truncate = withCallback(sync.truncateSync);
export const unlink = withCallback(sync.unlinkSync);
export const utimes = withCallback(sync.utimesSync);
