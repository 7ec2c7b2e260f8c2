import { realpath, stat } from "node:fs/promises";
import { dirname, join, relative, resolve, sep } from "node:path";
import { type BuildFailure, build } from "esbuild";
import { UserError } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { guestImports } from "./imports.ts";
import { buildLineTable } from "./line-table.ts";
import { describeMessages } from "./messages.ts";

export interface BundleOptions {
  /** The app's entry file. */
  readonly app: string;
  /** A module whose default export is a `Driver`, in place of ours. */
  readonly driver?: string;
}

export interface Bundle {
  /** A script that expects the global `__platform`. */
  readonly code: string;
  /** Its source map. Sources are named relative to the app's folder, and ours start with `barewire/`. */
  readonly map: string;
  /** The absolute path of every file that went in. */
  readonly inputs: readonly string[];
}

/** Joins an app, the kernel, the driver and the stack into one script. */
export async function bundleApp(options: BundleOptions): Promise<Bundle> {
  const app = await sourceFile(options.app, "app");
  const driver = options.driver ? await sourceFile(options.driver, "driver") : "barewire/e1000";
  const entry = `
    import { boot } from ${JSON.stringify(join(packageRoot, "kernel/main.ts"))};
    boot({
      lineTable: __lineTable,
      loadDriver: () => import(${JSON.stringify(driver)}),
      loadApp: () => import(${JSON.stringify(app)}),
    });`;
  return bundleScript(entry, dirname(app));
}

/** Bundles any guest program from the text of its entry. `folder` is where its imports and source names start. */
export async function bundleScript(entry: string, folder: string): Promise<Bundle> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: entry, resolveDir: folder, sourcefile: "boot" },
    absWorkingDir: folder,
    outfile: "bundle.js",
    write: false,
    bundle: true,
    metafile: true,
    logLevel: "silent",
    // Only this format allows an app's top-level await. The app is imported dynamically, so that await ends up inside
    // a function and the output is a plain script. Inside a function, its variables are quicker than globals.
    format: "esm",
    banner: { js: '(function () { "use strict";' },
    platform: "neutral",
    mainFields: ["module", "main"],
    target: "es2023",
    define: { "import.meta": "{}" },
    sourcemap: "external",
    sourcesContent: false,
    legalComments: "none",
    plugins: [guestImports],
  }).catch((error: Error | BuildFailure) => {
    throw "errors" in error ? new UserError(describeMessages(error.errors, folder)) : error;
  });

  const [mapFile, codeFile] = outputFiles;
  const map = withPortableNames(mapFile.text, folder);
  // Declared last, so that it moves no line.
  const code = `${codeFile.text}function __lineTable() { return ${JSON.stringify(buildLineTable(map))}; }\n})();\n`;
  const inputs = Object.keys(metafile.inputs).filter((input) => input !== "boot");
  return { code, map, inputs: inputs.map((input) => resolve(folder, input)) };
}

async function sourceFile(path: string, role: string): Promise<string> {
  const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === "ENOENT" || error.code === "ENOTDIR" ? "no such file" : error.message;
    throw new UserError(`cannot read the ${role} ${path}: ${cause}`);
  });
  if (!found.isFile()) throw new UserError(`the ${role} ${path} is not a file; name its entry file`);
  return realpath(path);
}

/** Keeps the folders of the machine that built an image out of its stack traces. */
function withPortableNames(sourceMap: string, folder: string): string {
  const map: { sources: string[] } = JSON.parse(sourceMap);
  map.sources = map.sources.map((source) => {
    const path = resolve(folder, decodeURIComponent(source));
    const inPackage = relative(packageRoot, path).split(sep).join("/");
    if (/^(kernel|drivers|net|hw-sim)\//.test(inPackage)) return `barewire/${inPackage}`;
    return relative(folder, path)
      .split(sep)
      .join("/")
      .replace(/^.*?(?=node_modules\/)/, "");
  });
  return JSON.stringify(map);
}
