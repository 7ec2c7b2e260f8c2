import { existsSync } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { cacheFolder } from "../paths.ts";
import { ensureMade, hashOf, tryMake } from "./cache.ts";
import { Progress } from "./progress.ts";
import type { Recipe, Unit } from "./recipes.ts";
import { hashWithHeaders, NATIVE_FOLDER, vendorVersion } from "./sources.ts";
import type { Toolchain } from "./toolchain.ts";

/** Builds each recipe into the file that it is mapped to. Objects are cached one by one. */
export async function build(toolchain: Toolchain, outputs: ReadonlyMap<Recipe, string>): Promise<void> {
  const roots: Record<string, string> = { NATIVE: NATIVE_FOLDER, VENDOR: toolchain.vendor, ZIG: toolchain.zigLibrary };
  const expand = (word: string): string => word.replace(/\$([A-Z]+)/, (_, name) => roots[name]);
  const versions = `${toolchain.zigVersion} ${vendorVersion()}`;

  function objectPath({ source, flags, configuration }: Unit): string {
    const ours = [source, configuration ?? ""].filter((path) => path.startsWith("$NATIVE"));
    const hash = hashOf(versions, source, ...flags, ...ours.map(expand).map(hashWithHeaders));
    return join(cacheFolder(), "objects", `${basename(source)}-${hash}.o`);
  }

  const recipes = [...outputs.keys()];
  const objects = new Map(recipes.map((recipe) => [recipe, recipe.units.map(objectPath)]));
  const missing = recipes
    .flatMap((recipe) => recipe.units.map((unit, rank) => ({ unit, rank, path: objects.get(recipe)?.[rank] ?? "" })))
    .filter(({ path }) => !existsSync(path))
    .sort((a, b) => a.rank - b.rank);
  const jobs = new Map(missing.map(({ path, unit }) => [path, unit]));

  const progress = new Progress(new Intl.ListFormat("en").format(recipes.map(({ title }) => title)), jobs.size);
  try {
    await compileAll(jobs, progress, ({ source, flags }, output) =>
      toolchain.run("clang", [...flags.map(expand), "-c", expand(source), "-o", output]),
    );
    for (const [recipe, path] of outputs) {
      const args = [...recipe.linkFlags.map(expand), ...(objects.get(recipe) ?? [])];
      await ensureMade(path, (output) => link(toolchain, recipe, args, output));
    }
  } finally {
    progress.end();
  }
}

/** What another process is compiling is put off till last, so that the two share the work. */
async function compileAll(
  jobs: ReadonlyMap<string, Unit>,
  progress: Progress,
  compile: (unit: Unit, output: string) => Promise<void>,
): Promise<void> {
  const queue = [...jobs].map(([path, unit]) => ({ path, unit, putOff: false }));
  async function work(): Promise<void> {
    for (let job = queue.shift(); job; job = queue.shift()) {
      const { path, unit, putOff } = job;
      const make = (output: string): Promise<void> => compile(unit, output);
      if (putOff) await ensureMade(path, make);
      if (putOff || (await tryMake(path, make))) progress.step();
      else queue.push({ path, unit, putOff: true });
    }
  }
  try {
    await Promise.all(Array.from({ length: availableParallelism() }, work));
  } finally {
    queue.length = 0;
  }
}

/** The arguments go in a file: they are too many for a command line on Windows. */
async function link(toolchain: Toolchain, recipe: Recipe, args: readonly string[], output: string): Promise<void> {
  const list = `${output}.args`;
  await writeFile(list, args.map((word) => `"${word.replace(/["\\]/g, "\\$&")}"`).join("\n"));
  try {
    await toolchain.run(recipe.linker, ["--rsp-quoting=posix", `@${list}`, "-o", output]);
  } finally {
    await rm(list, { force: true });
  }
}
