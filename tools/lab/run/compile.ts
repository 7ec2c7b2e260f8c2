// A submission's files, joined into one script. Nothing outside the submission can get in.

import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, extname, isAbsolute, join, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { type BuildFailure, build, type Loader, type Plugin } from "esbuild";
import type { Complaint } from "../core/results.ts";

export interface Submission {
  /** The driver's module, by an absolute path. */
  readonly file: string;
  /** Its folder belongs to others too, so it may import nothing. */
  readonly alone?: boolean;
}

export interface Compiled {
  /** The body of a function of `module`, `exports` and `console`. */
  readonly code: string;
  /** Its source map. Sources are named relative to `sourceRoot`, the driver's folder. */
  readonly map: string;
}

const MOST_SOURCE_BYTES = 512 * 1024;
const NAMESPACE = "submission";
const LOADERS: Readonly<Record<string, Loader>> = { ".ts": "ts", ".mts": "ts", ".js": "js", ".mjs": "js" };

/** Each file that is read is added to `inputs`. */
export async function compile(submission: Submission, inputs: Set<string>): Promise<Compiled | Complaint> {
  const given = dirname(submission.file);
  const folder = existsSync(given) ? realpathSync(given) : given;
  try {
    const { outputFiles } = await build({
      entryPoints: [`./${basename(submission.file)}`],
      outfile: "driver.js",
      bundle: true,
      write: false,
      format: "cjs",
      platform: "neutral",
      target: "es2023",
      tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
      sourcemap: "external",
      sourcesContent: false,
      logLevel: "silent",
      plugins: [confinedTo(folder, submission.alone === true, inputs)],
    });
    const map = JSON.parse(outputFiles[0].text);
    const sources = map.sources.map((source: string) => withoutNamespace(decodeURIComponent(source)));
    const sourceRoot = pathToFileURL(folder + sep).href;
    return { code: outputFiles[1].text, map: JSON.stringify({ ...map, sources, sourceRoot }) };
  } catch (error) {
    const [first] = (error as Partial<BuildFailure>).errors ?? [];
    if (!first) throw error;
    return {
      expected: "the driver compiles",
      saw: first.text.slice(0, 300),
      place: first.location ? `${withoutNamespace(first.location.file)}:${first.location.line}` : undefined,
      section: "",
      hint: "No test can run until this is mended.",
    };
  }
}

/** Finds the driver's innermost line in a stack trace, where its script is called `scriptName`. */
export function locator(compiled: Compiled, scriptName: string): (stack: string) => string | undefined {
  const trace = new TraceMap({ ...JSON.parse(compiled.map), sourceRoot: undefined });
  return (stack) => {
    for (const part of stack.split(`${scriptName}:`).slice(1, 20)) {
      const [, line, column] = /^(\d{1,7}):(\d{1,7})/.exec(part) ?? [];
      if (!(Number(line) > 0)) continue;
      const found = originalPositionFor(trace, { line: Number(line), column: Math.max(Number(column) - 1, 0) });
      if (found.source !== null) return `${found.source}:${found.line}`;
    }
    return undefined;
  };
}

const withoutNamespace = (path: string): string => path.replace(`${NAMESPACE}:`, "");

/** The files have a namespace of their own and no folder, so esbuild itself never looks at the disk. */
function confinedTo(folder: string, alone: boolean, inputs: Set<string>): Plugin {
  const isInside = (path: string): boolean => {
    const way = relative(folder, path);
    return !isAbsolute(way) && !way.split(sep).some((part) => part === ".." || part === "node_modules");
  };
  const isFile = (path: string): boolean => {
    try {
      return Object.hasOwn(LOADERS, extname(path)) && statSync(path).isFile() && isInside(realpathSync(path));
    } catch {
      return false;
    }
  };
  const refuse = (text: string) => ({ errors: [{ text }] });
  let totalBytes = 0;
  return {
    name: NAMESPACE,
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^/ }, ({ path, importer, kind }) => {
        const wanted = join(folder, dirname(importer), path);
        if (kind !== "entry-point" && (alone || !path.startsWith(".") || !isInside(wanted)))
          return refuse(`cannot import "${path}": a driver may import only types, and files in its own folder`);
        const found = [wanted, `${wanted}.ts`, `${wanted}.js`, wanted.replace(/\.js$/, ".ts")].find(isFile);
        if (!found) return refuse(`there is no source file ${path} in the driver's folder`);
        return { path: relative(folder, found).replaceAll(sep, "/"), namespace: NAMESPACE };
      });
      onLoad({ filter: /^/, namespace: NAMESPACE }, ({ path }) => {
        const file = join(folder, path);
        inputs.add(file);
        totalBytes += statSync(file).size;
        if (totalBytes > MOST_SOURCE_BYTES) return refuse(`the driver is larger than ${MOST_SOURCE_BYTES / 1024} KiB`);
        // A comment could otherwise name any file as its source map.
        const contents = decode(readFileSync(file)).replaceAll("sourceMappingURL", "sourceMappingUrl");
        return { contents, loader: LOADERS[extname(path)] };
      });
    },
  };
}

/** Windows PowerShell's `>` writes UTF-16. */
function decode(bytes: Uint8Array): string {
  const mark = (bytes[0] << 8) | bytes[1];
  return new TextDecoder(mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8").decode(bytes);
}
