/** Joins the command's some 300 modules into a few files, since loading them one by one is most of its start-up. */

import { readFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { build, type Plugin, transform } from "esbuild";
import { withSlashes } from "../bundle/layout.ts";
import { packageRoot } from "../paths.ts";

const COMMAND_FOLDER = join(packageRoot, "tools/cli");

/** A module's own URL stays that of its compiled file in dist/, so what it finds beside itself does not change. */
const ownUrls: Plugin = {
  name: "own-urls",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      if (!source.includes("import.meta.url")) return undefined;
      const { code } = await transform(source, { loader: "ts", define: { "import.meta.url": "__ownUrl" } });
      const compiled = JSON.stringify(withSlashes(relative(COMMAND_FOLDER, path)).replace(/\.ts$/, ".js"));
      return { contents: `const __ownUrl = new URL(${compiled}, import.meta.url).href;\n${code}` };
    });
  },
};

/** Replaces tools/cli/main.js in `dist`, which the compiler has filled. */
export async function bundleCommand(dist: string): Promise<void> {
  await build({
    entryPoints: [join(COMMAND_FOLDER, "main.ts")],
    absWorkingDir: packageRoot,
    outdir: join(dist, "tools/cli"),
    chunkNames: "part-[hash]",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    plugins: [ownUrls],
  });
}
