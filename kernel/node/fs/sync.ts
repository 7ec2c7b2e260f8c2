/** The file system's operations. Everything is in memory, so the other two styles of call are made from these. */
import { join } from "node:path";
import { currentPlatform } from "../../platform.ts";
import { copyToBuffer, type Data, inEncoding, toBuffer } from "../internal/bytes.ts";
import { checkInteger, refuseOptions } from "../internal/errors.ts";
import { constants, Dirent, Stats } from "./stats.ts";
import { absolutePath, fileError, find, type Inode, lookUp, type PathLike, pathText } from "./tree.ts";

const { copy, writeConsole } = currentPlatform();

const FIRST_DESCRIPTOR = 3;
const MAX_OPEN_FILES = 65_536;

type Encoded = string | { encoding?: string | null } | null;

const openFiles = new Map<number, { readonly inode: Inode; position: number }>();
let nextDescriptor = FIRST_DESCRIPTOR;

const encodingOf = (options?: Encoded): string | null | undefined =>
  typeof options === "string" ? options : options?.encoding;

function opened(descriptor: number, syscall: string): { readonly inode: Inode; position: number } {
  const file = openFiles.get(descriptor);
  if (!file) throw fileError("EBADF", syscall);
  return file;
}

function contentsOf(inode: Inode): Uint8Array {
  if (!inode.bytes) throw fileError("EISDIR", "read");
  return inode.bytes;
}

export function existsSync(path: PathLike): boolean {
  try {
    return find(pathText(path)) !== undefined;
  } catch {
    return false;
  }
}

export function accessSync(path: PathLike, mode = constants.F_OK): void {
  const inode = lookUp(path, "access");
  if (mode & constants.W_OK) throw fileError("EROFS", "access", pathText(path));
  if (mode & constants.X_OK && inode.bytes) throw fileError("EACCES", "access", pathText(path));
}

const statAs =
  (syscall: string) =>
  (path: PathLike, options: { throwIfNoEntry?: boolean } = {}): Stats | undefined => {
    refuseOptions(`fs.${syscall}`, options, ["bigint"]);
    return options.throwIfNoEntry === false && !find(pathText(path)) ? undefined : new Stats(lookUp(path, syscall));
  };

export const statSync = statAs("stat");
export const lstatSync = statAs("lstat");
export const fstatSync = (descriptor: number): Stats => new Stats(opened(descriptor, "fstat").inode);

export function realpathSync(path: PathLike): string {
  lookUp(path, "realpath");
  return absolutePath(pathText(path));
}
realpathSync.native = realpathSync;

export function readlinkSync(path: PathLike): never {
  lookUp(path, "readlink");
  throw fileError("EINVAL", "readlink", pathText(path));
}

export function readdirSync(
  path: PathLike,
  options?: { withFileTypes?: boolean; recursive?: boolean } | string | null,
): (string | Dirent)[] {
  const { withFileTypes, recursive } =
    typeof options === "object" && options !== null ? options : ({} as Record<string, false>);
  const top = pathText(path);
  if (lookUp(top, "scandir").bytes) throw fileError("ENOTDIR", "scandir", top);
  const found: (string | Dirent)[] = [];
  const folders = [""];
  for (const folder of folders) {
    const parent = folder === "" ? top : join(top, folder);
    for (const name of lookUp(parent, "scandir").names.toSorted()) {
      const inode = lookUp(join(parent, name), "scandir");
      found.push(withFileTypes ? new Dirent(inode, name, parent) : join(folder, name));
      if (recursive && !inode.bytes) folders.push(join(folder, name));
    }
  }
  return found;
}

export function readFileSync(source: PathLike | number, options?: Encoded): Buffer | string {
  const file = typeof source === "number" ? opened(source, "read") : { inode: lookUp(source, "open"), position: 0 };
  const bytes = contentsOf(file.inode);
  const start = file.position;
  file.position = bytes.length;
  const encoding = encodingOf(options);
  const isText = encoding && encoding !== "buffer";
  return isText ? inEncoding(toBuffer(bytes.subarray(start)), encoding) : copyToBuffer(bytes, start, bytes.length);
}

export function openSync(path: PathLike, flags?: string | number | null): number {
  const { O_WRONLY, O_RDWR, O_CREAT, O_TRUNC } = constants;
  const writes =
    typeof flags === "number" ? flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC) : /[wa+]/.test(flags ?? "r");
  if (writes) throw fileError("EROFS", "open", pathText(path));
  const inode = lookUp(path, "open");
  if (openFiles.size >= MAX_OPEN_FILES) throw fileError("EMFILE", "open", pathText(path));
  openFiles.set(nextDescriptor, { inode, position: 0 });
  return nextDescriptor++;
}

export function closeSync(descriptor: number): void {
  if (!openFiles.delete(descriptor)) throw fileError("EBADF", "close");
}

interface ReadRange {
  offset?: number;
  length?: number;
  position?: number | bigint | null;
}

export function readSync(
  descriptor: number,
  view: ArrayBufferView,
  first?: number | ReadRange | null,
  size?: number,
  at?: number | null,
): number {
  const target = toBuffer(view, null, "buffer");
  const range =
    typeof first === "object" && first !== null ? first : { offset: first ?? 0, length: size, position: at };
  const { offset = 0, length = target.length - offset } = range;
  checkInteger("offset", offset, 0, target.length);
  checkInteger("length", length, 0, target.length - offset);
  const file = opened(descriptor, "read");
  const bytes = contentsOf(file.inode);
  const position = Number(range.position ?? -1);
  const start = Math.min(position < 0 ? file.position : position, bytes.length);
  const end = Math.min(start + length, bytes.length);
  copy(bytes, start, end, target, offset);
  if (position < 0) file.position = end;
  return end - start;
}

/** Only standard output and standard error can be written. */
export function writeSync(descriptor: number, data: Data, offset?: number, length?: number): number {
  if (descriptor !== 1 && descriptor !== 2) throw fileError("EBADF", "write");
  let bytes = toBuffer(data);
  if (typeof data !== "string") bytes = bytes.subarray(offset ?? 0).subarray(0, length);
  writeConsole(bytes);
  return bytes.length;
}

export function writeFileSync(target: PathLike | number, data: Data): void {
  if (typeof target !== "number") throw fileError("EROFS", "open", pathText(target));
  writeSync(target, data);
}
export const appendFileSync = writeFileSync;

export function mkdirSync(path: PathLike, options?: { recursive?: boolean }): void {
  const inode = find(pathText(path));
  if (!inode || inode.bytes || !options?.recursive)
    throw fileError(inode ? "EEXIST" : "EROFS", "mkdir", pathText(path));
}

const refused =
  (syscall: string) =>
  (target: PathLike | number): never => {
    throw fileError("EROFS", syscall, typeof target === "number" ? undefined : pathText(target));
  };

export const chmodSync = refused("chmod");
export const chownSync = refused("chown");
export const copyFileSync = refused("copyfile");
export const cpSync = refused("cp");
export const fchmodSync = refused("fchmod");
export const fchownSync = refused("fchown");
export const fdatasyncSync = refused("fdatasync");
export const fsyncSync = refused("fsync");
export const ftruncateSync = refused("ftruncate");
export const futimesSync = refused("futimes");
export const lchownSync = refused("lchown");
export const linkSync = refused("link");
export const lutimesSync = refused("lutimes");
export const mkdtempSync = refused("mkdtemp");
export const renameSync = refused("rename");
export const rmSync = refused("rm");
export const rmdirSync = refused("rmdir");
export const symlinkSync = refused("symlink");
export const truncateSync = refused("truncate");
export const unlinkSync = refused("unlink");
export const utimesSync = refused("utimes");
