import type { Inode } from "./tree.ts";

export const constants = {
  F_OK: 0,
  X_OK: 1,
  W_OK: 2,
  R_OK: 4,
  O_RDONLY: 0,
  O_WRONLY: 1,
  O_RDWR: 2,
  O_CREAT: 0o100,
  O_EXCL: 0o200,
  O_TRUNC: 0o1000,
  O_APPEND: 0o2000,
  S_IFMT: 0o170000,
  S_IFREG: 0o100000,
  S_IFDIR: 0o040000,
};

/** An image holds only files and folders. */
abstract class Kind {
  readonly #isFile: boolean;

  constructor(inode: Inode) {
    this.#isFile = inode.bytes !== undefined;
  }

  isFile(): boolean {
    return this.#isFile;
  }

  isDirectory(): boolean {
    return !this.#isFile;
  }
}

for (const name of ["isSymbolicLink", "isBlockDevice", "isCharacterDevice", "isFIFO", "isSocket"]) {
  Object.defineProperty(Kind.prototype, name, { value: () => false });
}

export class Stats extends Kind {
  constructor(inode: Inode) {
    super(inode);
    const size = inode.bytes?.length ?? 0;
    const mode = inode.bytes ? constants.S_IFREG | 0o444 : constants.S_IFDIR | 0o555;
    const fields = { dev: 1, mode, nlink: 1, uid: 0, gid: 0, rdev: 0, blksize: 4096, ino: inode.number, size };
    Object.assign(this, fields, { blocks: Math.ceil(size / 512) });
    for (const name of ["atime", "mtime", "ctime", "birthtime"]) {
      Object.assign(this, { [`${name}Ms`]: inode.modifiedMs, [name]: new Date(Math.round(inode.modifiedMs)) });
    }
  }
}

export class Dirent extends Kind {
  readonly path: string;

  constructor(
    inode: Inode,
    readonly name: string,
    readonly parentPath: string,
  ) {
    super(inode);
    this.path = parentPath;
  }
}
