import { basename, dirname, resolve } from "node:path";
import process from "node:process";
import { currentPlatform } from "../../platform.ts";
import { coded, invalidType, systemError } from "../internal/errors.ts";
import type { AssetEntry } from "./asset-entry.ts";

/** An array of `AssetEntry`, as JSON. The bundler fills it in. */
declare const __assetIndex: string;

export type PathLike = string | Uint8Array | URL;

export interface Inode {
  readonly number: number;
  readonly modifiedMs: number;
  /** A file's bytes, in the image's own memory. They must be copied before an app sees them. */
  readonly bytes?: Uint8Array;
  readonly names: string[];
}

const DESCRIPTIONS = {
  EACCES: "permission denied",
  EBADF: "bad file descriptor",
  EEXIST: "file already exists",
  EINVAL: "invalid argument",
  EISDIR: "illegal operation on a directory",
  EMFILE: "too many open files",
  ENOENT: "no such file or directory",
  ENOTDIR: "not a directory",
  EROFS: "read-only file system",
};

export function fileError(code: keyof typeof DESCRIPTIONS, syscall: string, path?: string): NodeJS.ErrnoException {
  const message = `${code}: ${DESCRIPTIONS[code]}, ${syscall}${path === undefined ? "" : ` '${path}'`}`;
  const hint = code === "ENOENT" && __assetIndex === "[]" ? " (this image was built without --assets)" : "";
  return systemError(message + hint, code, syscall, path === undefined ? {} : { path });
}

let inodes: Map<string, Inode> | undefined;

function buildTree(): Map<string, Inode> {
  const entries: AssetEntry[] = JSON.parse(__assetIndex);
  const byPath = new Map(entries.map((entry) => [entry.path, entry]));
  const tree = new Map<string, Inode>();
  function add(path: string): Inode {
    const known = tree.get(path);
    if (known) return known;
    const { modifiedMs = 0, offset, sizeBytes } = byPath.get(path) ?? {};
    const bytes = offset === undefined ? undefined : new Uint8Array(currentPlatform().assets, offset, sizeBytes);
    const inode = { number: tree.size + 1, modifiedMs, bytes, names: [] };
    tree.set(path, inode);
    if (path !== "/") add(dirname(path)).names.push(basename(path));
    return inode;
  }
  for (const path of [process.cwd(), dirname(process.argv[1]), ...byPath.keys()]) add(path);
  return tree;
}

export function pathText(path: PathLike): string {
  let text: string;
  if (typeof path === "string") text = path;
  else if (path instanceof Uint8Array) text = new TextDecoder().decode(path);
  else if (path?.protocol === "file:" && !/%2f/i.test(path.pathname)) text = decodeURIComponent(path.pathname);
  else throw invalidType("path", "of type string or an instance of Buffer or a file URL", path);
  if (text.includes("\0")) throw coded(new TypeError("A path must have no null bytes"), "ERR_INVALID_ARG_VALUE");
  return text;
}

/** Names are kept composed, since macOS and Linux spell the same accent differently. */
export const absolutePath = (text: string): string => resolve(/[^ -~]/.test(text) ? text.normalize("NFC") : text);

export function find(text: string): Inode | undefined {
  inodes ??= buildTree();
  const inode = text === "" ? undefined : inodes.get(absolutePath(text));
  return inode?.bytes && text.endsWith("/") ? undefined : inode;
}

/** Throws what `syscall` would for a path that leads nowhere. */
export function lookUp(path: PathLike, syscall: string): Inode {
  const text = pathText(path);
  const inode = find(text);
  if (inode) return inode;
  let nearest = absolutePath(text);
  while (!find(nearest)) nearest = dirname(nearest);
  throw fileError(find(nearest)?.bytes ? "ENOTDIR" : "ENOENT", syscall, text);
}
