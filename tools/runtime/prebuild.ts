/** Fills prebuilt/ for `npm pack`, so that the package's users need no compiler. */
import { copyFile, mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ensureRuntime, PREBUILT_FOLDER, runtimeVersion, VERSION_FILE } from "./index.ts";
import { type Product, RECIPES } from "./recipes.ts";
import { findToolchain } from "./toolchain.ts";

const { vendor, zigLibrary } = await findToolchain();
const licences = {
  "quickjs-ng": join(vendor, "quickjs-ng/LICENSE"),
  mbedtls: join(vendor, "mbedtls/LICENSE"),
  zlib: join(vendor, "zlib/LICENSE"),
  musl: join(zigLibrary, "libc/musl/COPYRIGHT"),
};

await rm(PREBUILT_FOLDER, { recursive: true, force: true });
const products = Object.keys(RECIPES) as Product[];
const built = await ensureRuntime(products);

await mkdir(join(PREBUILT_FOLDER, "licences"), { recursive: true });
for (const product of products) await copyFile(join(built, product), join(PREBUILT_FOLDER, product));
for (const [name, path] of Object.entries(licences))
  await copyFile(path, join(PREBUILT_FOLDER, "licences", `${name}.txt`));
// Last: the folder counts only once this is there.
await writeFile(join(PREBUILT_FOLDER, VERSION_FILE), `${runtimeVersion()}\n`);
