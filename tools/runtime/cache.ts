import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readFile, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../errors.ts";

const POLL_MS = 250;
const HEARTBEAT_MS = 5_000;
const STALE_MS = 60_000;

export function hashOf(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("hex").slice(0, 24);
}

/**
 * Makes the file at `path` unless it is there; false if another process is making it. `make` writes to another name, so
 * the file is whole or absent, and the lock only saves work: two processes that both take it still do no harm.
 */
export async function tryMake(path: string, make: (temporary: string) => Promise<void>): Promise<boolean> {
  if (existsSync(path)) return true;
  const lock = `${path}.lock`;
  if (!(await takeLock(lock))) return false;
  const heartbeat = setInterval(() => utimes(lock, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS);
  const temporary = `${path}.${process.pid}.part`;
  try {
    if (!existsSync(path)) await make(temporary).then(() => rename(temporary, path));
    return true;
  } finally {
    clearInterval(heartbeat);
    await Promise.all([rm(lock, { force: true }), rm(temporary, { force: true })]);
  }
}

/** As `tryMake`, but waits for the other process, and takes over if that one dies. */
export async function ensureMade(path: string, make: (temporary: string) => Promise<void>): Promise<void> {
  while (!(await tryMake(path, make))) await sleep(POLL_MS);
}

async function takeLock(lock: string): Promise<boolean> {
  try {
    await mkdir(dirname(lock), { recursive: true });
    if (await isAbandoned(lock)) await rm(lock, { force: true });
    await writeFile(lock, String(process.pid), { flag: "wx" });
    return true;
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (code === "EEXIST" && syscall === "open") return false;
    throw new UserError(`cannot write to the cache ${dirname(lock)} (${code}); set BAREWIRE_CACHE to another folder`);
  }
}

async function isAbandoned(lock: string): Promise<boolean> {
  try {
    if (Date.now() - (await stat(lock)).mtimeMs > STALE_MS) return true;
    const owner = Number(await readFile(lock, "utf8"));
    if (owner > 0) process.kill(owner, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}
