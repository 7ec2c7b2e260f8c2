import { realpathSync, statSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { TraceMap } from "@jridgewell/trace-mapping";
import { type BuildFailure, build, type Message, transform } from "esbuild";
import type { LineTable } from "../../kernel/line-table.ts";
import { UserError } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { packAssets, reading } from "./assets.ts";
import { guestImports } from "./imports.ts";
import { Layout, withSlashes } from "./layout.ts";
import { buildLineTable } from "./line-table.ts";
import { describeMessages, describeWarning } from "./messages.ts";
import { restoreNames } from "./names.ts";
import { FILE_DEFINES, guestSources, isOwnSource, type SourceFindings } from "./sources.ts";

export interface BundleOptions {
  /** The app's entry file. Without one, the guest runs the REPL. */
  readonly app?: string;
  /** A module whose default export is a `Driver`, in place of ours. */
  readonly driver?: string;
  /** Folders or files for the guest's read-only `fs`. */
  readonly assets?: readonly string[];
}

export interface Bundle {
  /** A script that expects the global `__platform`. */
  readonly code: string;
  /** Its source map. Sources are named relative to the app's folder, and ours start with `barewire/`. */
  readonly map: string;
  /** The same, by lines. */
  readonly lines: LineTable;
  /** What the script expects as `Platform.assets`. */
  readonly assets: Uint8Array;
  /** The absolute path of every file and asset folder that went in. */
  readonly inputs: readonly string[];
  /** What may fail once the app runs, one line each. */
  readonly warnings: readonly string[];
}

/** The entry's name among the sources. */
const ENTRY = "boot";
const SCRIPT_END = "})();";
/** Sources that the bundler's plugins made up. */
const GENERATED = /^(node|node-commonjs|node-absent):|^<|^boot$/;

/** Joins an app, the kernel, the driver and the stack into one script. */
export async function bundleApp(options: BundleOptions): Promise<Bundle> {
  const app = options.app === undefined ? undefined : sourceFile(options.app, "app");
  const driver = options.driver ? sourceFile(options.driver, "driver") : "barewire/e1000";
  const entry = `
    import { boot } from ${JSON.stringify(join(packageRoot, "kernel/main.ts"))};
    boot({
      lineTable: __lineTable,
      loadDriver: () => import(${JSON.stringify(driver)}),
      loadApp: () => import(${JSON.stringify(app ?? join(packageRoot, "kernel/repl/index.ts"))}),
    });`;
  return bundle(entry, new Layout(app ?? join(realpathSync("."), ENTRY)), options.assets ?? []);
}

/** Bundles any guest program from the text of its entry. `folder` is where its imports and source names start. */
export async function bundleScript(entry: string, folder: string): Promise<Bundle> {
  return bundle(entry, new Layout(join(realpathSync(folder), ENTRY)), []);
}

async function bundle(entry: string, layout: Layout, assetPaths: readonly string[]): Promise<Bundle> {
  const folder = dirname(layout.entry);
  const assets = packAssets(assetPaths, layout);
  const findings: SourceFindings = { usesAsyncLocalStorage: false, servesFiles: [] };
  const result = await build({
    stdin: { contents: entry, resolveDir: folder, sourcefile: ENTRY },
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
    footer: { js: SCRIPT_END },
    // Packages resolve as they do on Node, where the app was tried.
    platform: "neutral",
    conditions: ["node"],
    mainFields: ["main", "module"],
    target: "es2023",
    define: {
      ...FILE_DEFINES,
      __entryPath: JSON.stringify(layout.guestPath(layout.entry)),
      __assetIndex: JSON.stringify(JSON.stringify(assets.index)),
    },
    sourcemap: "external",
    sourcesContent: false,
    legalComments: "none",
    plugins: [guestImports, guestSources(layout, findings)],
  }).catch((error: Error | BuildFailure) => {
    throw "errors" in error ? new UserError(describeMessages(error.errors, folder)) : error;
  });
  const missingMembers = result.warnings.filter(namesMissingMember);
  if (missingMembers.length > 0) throw new UserError(describeMessages(missingMembers, folder));

  const [mapFile, codeFile] = result.outputFiles;
  const script = { code: codeFile.text, map: mapFile.text };
  if (findings.usesAsyncLocalStorage) Object.assign(script, await withoutAwait(script));
  const map = JSON.parse(script.map);
  map.sources = map.sources.map((source: string) => portableName(decodeURIComponent(source), folder));
  const trace = new TraceMap(map);
  const { code, functionNames } = restoreNames(withNodeRequireError(script.code), trace);
  const lines = buildLineTable(trace, functionNames);
  // Declared last, so that it moves no line.
  const lineTable = `function __lineTable() { return ${JSON.stringify(lines)}; }`;
  const sources = Object.keys(result.metafile.inputs).filter((input) => !GENERATED.test(input));
  const unserved = assetPaths.length === 0 ? findings.servesFiles.sort() : [];
  return {
    code: `${withoutHostPaths(code.slice(0, code.lastIndexOf(SCRIPT_END)))}${lineTable}\n${SCRIPT_END}\n`,
    map: JSON.stringify(map),
    lines,
    assets: assets.bytes,
    inputs: [...sources.map((input) => resolve(folder, input)), ...assets.inputs],
    warnings: [
      ...result.warnings.filter((warning) => warning.pluginName).map((warning) => describeWarning(warning, folder)),
      ...unserved.map((place) => `${place} will find no files; pack its folder with --assets`),
    ],
  };
}

/** The engine's `await` cannot be observed, but `then` can, and that is what carries an AsyncLocalStorage's context. */
function withoutAwait({ code, map }: Pick<Bundle, "code" | "map">): Promise<Pick<Bundle, "code" | "map">> {
  const mapComment = `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString("base64")}`;
  // Libraries reach the engine's prototypes through empty functions, so those must stay as they are.
  const kept = code.replace(/async function\*? ?\(\) \{\n *\}/g, (text) => `(0, eval)(\`(${text})\`)`);
  return transform(kept + mapComment, {
    supported: { "async-await": false },
    sourcemap: "external",
    sourcesContent: false,
  });
}

/** Packages that try an optional dependency look for Node's code on the error. */
const withNodeRequireError = (code: string): string =>
  code.replace(
    /throw Error\('Dynamic require of "' \+ (\w+) \+ '" is not supported'\)/,
    `throw Object.assign(Error("Cannot find module '" + $1 + "' in this image"), { code: "MODULE_NOT_FOUND" })`,
  );

const namesMissingMember = ({ id, text }: Message): boolean => id === "import-is-undefined" && text.includes('"node:');

function sourceFile(path: string, role: string): string {
  if (!reading(path, () => statSync(path), role).isFile()) {
    throw new UserError(`the ${role} ${path} is not a file; name its entry file`);
  }
  return realpathSync(path);
}

/** Keeps the folders of the machine that built an image out of its stack traces. */
function portableName(source: string, folder: string): string {
  if (GENERATED.test(source)) return "";
  const path = resolve(folder, source);
  if (isOwnSource(path)) return `barewire/${withSlashes(relative(packageRoot, path))}`;
  return withSlashes(relative(folder, path))
    .replace(/^.*?(?=node_modules\/)/, "")
    .normalize("NFC");
}

/** The bundler names a module's wrapper after its path, which would make an image depend on where it was built. */
const withoutHostPaths = (code: string): string =>
  code.replace(/(?<=^ *var [\w$]+ = __(?:esm|commonJS)\d*\(\{\n +(?:async )?)"(?:[^"\\\n]|\\.)*"(?=\()/gm, '"."');
