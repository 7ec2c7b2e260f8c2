import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { AssetEntry } from "../../kernel/node/fs/asset-entry.ts";
import { UserError } from "../errors.ts";
import type { Layout } from "./layout.ts";

const MAX_ASSET_BYTES = 1 << 30;
const MAX_ASSET_ENTRIES = 100_000;

export interface Assets {
  readonly index: readonly AssetEntry[];
  /** Every file's bytes, back to back. */
  readonly bytes: Uint8Array;
  /** The host's files and folders that were read. */
  readonly inputs: readonly string[];
}

/** Packs `paths` and all below them, byte for byte. Symbolic links are followed. */
export function packAssets(paths: readonly string[], layout: Layout): Assets {
  const found = new Map<string, { hostPath: string; stats: Stats }>();
  let totalBytes = 0;

  function add(hostPath: string, ancestors: readonly string[]): void {
    const stats = reading(hostPath, () => statSync(hostPath));
    const guestPath = layout.guestPath(hostPath);
    const twin = found.get(guestPath)?.hostPath;
    if (twin === hostPath) return;
    if (twin) throw new UserError(`the assets ${twin} and ${hostPath} would both be ${guestPath} in the guest`);
    found.set(guestPath, { hostPath, stats });
    if (found.size > MAX_ASSET_ENTRIES) throw new UserError(`there are more than ${MAX_ASSET_ENTRIES} assets`);

    if (stats.isFile()) {
      totalBytes += stats.size;
      if (totalBytes > MAX_ASSET_BYTES) throw new UserError(`with ${hostPath}, the assets are larger than 1 GiB`);
    } else if (stats.isDirectory()) {
      const real = realpathSync(hostPath);
      if (ancestors.includes(real)) throw new UserError(`the asset ${hostPath} is a link to a folder that holds it`);
      for (const name of reading(hostPath, () => readdirSync(hostPath)).sort()) {
        add(join(hostPath, name), [...ancestors, real]);
      }
    } else throw new UserError(`the asset ${hostPath} is neither a file nor a folder`);
  }

  for (const path of paths) {
    // The app's path has no links left in it. The last name stays, since the app knows the folder by it.
    const absolute = resolve(path);
    reading(path, () => statSync(path));
    add(join(realpathSync(dirname(absolute)), basename(absolute)), []);
  }

  const latestMs = Number(process.env.SOURCE_DATE_EPOCH) * 1000;
  const index: AssetEntry[] = [];
  const contents: Uint8Array[] = [];
  let offset = 0;
  for (const [path, { hostPath, stats }] of found) {
    const modifiedMs = stats.mtimeMs > latestMs ? latestMs : stats.mtimeMs;
    if (stats.isDirectory()) index.push({ path, modifiedMs });
    else {
      const bytes = reading(hostPath, () => readFileSync(hostPath));
      index.push({ path, modifiedMs, offset, sizeBytes: bytes.length });
      contents.push(bytes);
      offset += bytes.length;
    }
  }
  return { index, bytes: Buffer.concat(contents), inputs: Array.from(found.values(), ({ hostPath }) => hostPath) };
}

/** Runs `read`, and turns its failure into one line that names `path`. */
export function reading<Result>(path: string, read: () => Result, role = "asset"): Result {
  try {
    return read();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === "ENOENT" || code === "ENOTDIR" ? "no such file" : message.replace(/^\w+: |, \w+ '.*/g, "");
    throw new UserError(`cannot read the ${role} ${path}: ${cause}`);
  }
}
