import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const treeRoot = dirname(dirname(fileURLToPath(import.meta.url)));

/** The folder that holds package.json and the guest's sources, whether this file runs from tools/ or dist/tools/. */
export const packageRoot: string =
  import.meta.url.endsWith(".js") && basename(treeRoot) === "dist" ? dirname(treeRoot) : treeRoot;

/** Where built runtimes and downloads are kept between runs. All of it can be made again. */
export function cacheFolder(): string {
  const { BAREWIRE_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  return BAREWIRE_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "barewire");
}
