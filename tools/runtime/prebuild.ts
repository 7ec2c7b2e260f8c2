/** Fills prebuilt/ for `npm pack`, so that the package's users need no compiler. */
import { copyFile, mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { ensureRuntime, PREBUILT_FOLDER, runtimeVersion, VERSION_FILE } from "./index.ts";
import { runtimeLicences } from "./licences.ts";
import { type Product, RECIPES } from "./recipes.ts";

const licences = await runtimeLicences();

await rm(PREBUILT_FOLDER, { recursive: true, force: true });
const products = Object.keys(RECIPES) as Product[];
const built = await ensureRuntime(products);

await mkdir(join(PREBUILT_FOLDER, "licences"), { recursive: true });
for (const product of products) await copyFile(join(built, product), join(PREBUILT_FOLDER, product));
for (const [name, path] of Object.entries(licences))
  await copyFile(path, join(PREBUILT_FOLDER, "licences", `${name}.txt`));
// Last: the folder counts only once this is there.
await writeFile(join(PREBUILT_FOLDER, VERSION_FILE), `${runtimeVersion()}\n`);
