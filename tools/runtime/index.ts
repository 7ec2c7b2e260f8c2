import { existsSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { cacheFolder, packageRoot } from "../paths.ts";
import { hashOf } from "./cache.ts";
import { type Product, RECIPES } from "./recipes.ts";
import { hashOfAllSources } from "./sources.ts";
import { findToolchain, hasToolchain } from "./toolchain.ts";

export type { Product } from "./recipes.ts";

export const PREBUILT_FOLDER: string = join(packageRoot, "prebuilt");
/** In prebuilt/: the `runtimeVersion` that it was made from. */
export const VERSION_FILE = "VERSION";

let version: string | undefined;

/** Changes whenever anything that goes into the built files does. */
export function runtimeVersion(): string {
  version ??= hashOf(hashOfAllSources(), JSON.stringify(Object.values(RECIPES).map((recipe) => recipe())));
  return version;
}

function prebuiltServes(): boolean {
  const versionFile = join(PREBUILT_FOLDER, VERSION_FILE);
  if (!existsSync(versionFile)) return false;
  return !hasToolchain() || readFileSync(versionFile, "utf8").trim() === runtimeVersion();
}

/**
 * The folder that holds these built files: prebuilt/ if it matches the sources or there is no compiler, else one in the
 * cache. What is missing there is built first, with progress on standard error.
 */
export async function ensureRuntime(products: readonly Product[] = ["runtime.elf", "compiler.wasm"]): Promise<string> {
  if (prebuiltServes()) return PREBUILT_FOLDER;
  const folder = join(cacheFolder(), "runtimes", runtimeVersion());
  const missing = products.filter((product) => !existsSync(join(folder, product)));
  if (missing.length > 0) {
    const { build } = await import("./build.ts");
    await build(await findToolchain(), new Map(missing.map((product) => [RECIPES[product](), join(folder, product)])));
  }
  return folder;
}

const modules = new Map<string, WebAssembly.Module>();

export async function loadWasm(product: Product & `${string}.wasm`): Promise<WebAssembly.Module> {
  const module =
    modules.get(product) ?? (await WebAssembly.compile(await readFile(join(await ensureRuntime([product]), product))));
  modules.set(product, module);
  return module;
}
