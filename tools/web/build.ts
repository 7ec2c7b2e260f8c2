/** Bundles the page and its workers. Only a checkout can: the package ships the result, and not the libraries. */
import { readFile } from "node:fs/promises";
import { basename, extname, join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { packageRoot } from "../paths.ts";
import { labContent } from "./lab-content.ts";
import { packageNotices, runtimeNotices } from "./notices.ts";
import type { Files } from "./site.ts";

const SOURCES = join(packageRoot, "tools/web");

/** All of the site that does not depend on the app. A file in assets/ has the hash of its contents in its name. */
export async function buildShell(): Promise<Files> {
  const files: Files = new Map();
  const inputs: string[] = [];

  /** Gives the name of the script, and of its style sheet if it has one. */
  async function bundle(name: string, entry: string, options: BuildOptions = {}): Promise<Record<string, string>> {
    const { outputFiles, metafile } = await build({
      entryPoints: { [name]: join(SOURCES, entry) },
      absWorkingDir: packageRoot,
      outdir: "assets",
      entryNames: "[name]-[hash]",
      bundle: true,
      minify: true,
      format: "esm",
      target: "es2022",
      conditions: ["barewire-source"],
      loader: { ".wasm": "file", ".woff2": "file" },
      logLevel: "silent",
      ...options,
      write: false,
      metafile: true,
    });
    for (const { path, contents } of outputFiles) files.set(`assets/${basename(path)}`, contents);
    inputs.push(...Object.keys(metafile.inputs));
    const own = outputFiles.map(({ path }) => basename(path)).filter((file) => file.startsWith(`${name}-`));
    return Object.fromEntries(own.map((file) => [extname(file), `assets/${file}`]));
  }

  // v86 names Node's modules on paths that a browser never takes.
  const machine = await bundle("machine", "machine/worker.ts", { external: ["node:*", "fs", "crypto", "perf_hooks"] });
  const grader = await bundle("grader", "lab/worker.ts");
  const content = JSON.stringify(await labContent());
  const page = await bundle("page", "page/main.tsx", {
    splitting: true,
    define: { MACHINE_WORKER: JSON.stringify(machine[".js"]), LAB_WORKER: JSON.stringify(grader[".js"]) },
    plugins: [
      {
        name: "lab-content",
        setup({ onResolve, onLoad }) {
          onResolve({ filter: /^lab-content$/ }, ({ path }) => ({ path, namespace: "made" }));
          onLoad({ filter: /^/, namespace: "made" }, () => ({ contents: content, loader: "json" }));
        },
      },
    ],
  });
  const html = await readFile(join(SOURCES, "page/index.html"), "utf8");
  files.set("index.html", Buffer.from(html.replace("page.js", page[".js"]).replace("page.css", page[".css"])));
  files.set("licences.txt", Buffer.from((await runtimeNotices()) + (await packageNotices(inputs))));
  return files;
}
