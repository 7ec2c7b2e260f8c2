import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { dirname, extname, join, posix, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Loader, OnLoadResult, Plugin } from "esbuild";
import { packageRoot } from "../paths.ts";
import { globalsNamedIn } from "./globals.ts";
import type { Layout } from "./layout.ts";

const OWN_FOLDERS = ["kernel", "drivers", "net", "hw-sim"].map((folder) => join(packageRoot, folder) + sep);

export const isOwnSource = (path: string): boolean => OWN_FOLDERS.some((folder) => path.startsWith(folder));

export const isDependency = (path: string): boolean => !isOwnSource(path) && path.includes(`${sep}node_modules${sep}`);

/** What Node gives each file. The bundler replaces these where a file has not declared them itself. */
export const FILE_DEFINES = {
  "import.meta": "__file",
  __dirname: "__file.dirname",
  __filename: "__file.filename",
  "require.main": "__file.mainModule",
};

const USES_FILE = /import\s*\.\s*meta|__dirname|__filename|require\.main/;

/** Ends what is put before a file's first line. It is on that same line, so that no line moves. */
export const PRELUDE_END = "/*prelude*/";

/** The bundler follows only the `require` that no file declares. */
const OWN_REQUIRE =
  /(?<=^\s*(?:const|let|var)\s+)require(?=\s*=\s*(?:\w+\.)?createRequire\(\s*import\.meta\.\w+\s*\))/m;

const HIDES_REQUIRE = /^(?:const|let|var) require =/m;

/** Express loads its view engine by a name that is only known when it runs. */
const VIEW_ENGINE = /\.set\(\s*["']view engine["']\s*,\s*["']\.?([\w-]+)["']/;

/** Without their files these answer 404, which looks like a fault of the app's routes. */
const SERVES_FILES = /^(?![ \t]*(?:\/\/|\*)).*?\b(express\.static|serveStatic)\(/m;

export interface SourceFindings {
  usesAsyncLocalStorage: boolean;
  /** Where the app's own code serves a folder, as `file:line: call`. */
  readonly servesFiles: string[];
}

/** Reads source files in any Unicode encoding, and gives each what it expects of Node's module loader. */
export function guestSources(layout: Layout, findings: SourceFindings): Plugin {
  return {
    name: "guest-sources",
    setup(build) {
      build.onLoad({ filter: /\.([cm]?[jt]sx?|json|txt)$/i, namespace: "file" }, async ({ path }) => {
        if (isOwnSource(path)) return undefined;
        const bytes = readFileSync(path);
        let text = decode(bytes);
        if (text.includes("\ufffd") || text.includes("\0")) {
          const refusal = isDependency(path) ? undefined : refuseEncoding(path, bytes, text);
          if (refusal) return refusal;
        }
        const loader = loaderOf(path);
        if (/\.(json|txt)$/i.test(path)) return { contents: text.replaceAll("\r\n", "\n"), loader };

        if (/\bnew (\w+\.)?AsyncLocalStorage\b/.test(text)) findings.usesAsyncLocalStorage = true;
        const serving = isDependency(path) ? null : SERVES_FILES.exec(text);
        if (serving) {
          const line = text.slice(0, serving.index).split("\n").length;
          findings.servesFiles.push(`${relative(".", path)}:${line}: ${serving[1]}`);
        }
        text = text.replace(OWN_REQUIRE, "_equire");
        let prelude = USES_FILE.test(text) ? describeFile(path, text, layout) : "";
        for (const file of globalsNamedIn(path, text)) {
          prelude += HIDES_REQUIRE.test(text) ? `import ${quoted(file)};` : `require(${quoted(file)});`;
        }
        const engine = isDependency(path) || HIDES_REQUIRE.test(text) ? undefined : VIEW_ENGINE.exec(text)?.[1];
        if (engine) {
          const { errors } = await build.resolve(engine, { kind: "require-call", resolveDir: dirname(path) });
          const loading = `"${engine}", () => require("${engine}")`;
          if (errors.length === 0)
            prelude += `require(${quoted("kernel/node/internal/require.ts")}).provide(${loading});`;
        }
        if (prelude) text = prelude + PRELUDE_END + text.replace(/^#!/, "//");
        return { contents: text, loader };
      });
    },
  };
}

const quoted = (file: string): string => JSON.stringify(join(packageRoot, file));

/** The bundler knows extensions only in lower case. */
function loaderOf(path: string): Loader {
  const extension = extname(path).slice(1);
  const lower = extension.toLowerCase();
  return extension === lower ? "default" : (lower.replace(/^[cm]/, "").replace("txt", "text") as Loader);
}

function describeFile(path: string, text: string, layout: Layout): string {
  const filename = layout.guestPath(path);
  const url = `file://${pathToFileURL(filename).pathname.replace(/^\/[A-Z]:/i, "")}`;
  const main = path === layout.entry;
  const fields = JSON.stringify({ url, filename, dirname: posix.dirname(filename), main }).slice(1, -1);
  return `const __file = {${fields}${main && text.includes("require.main") ? ", mainModule: module" : ""}};`;
}

/** By its byte-order mark, which is dropped; UTF-8 without one. */
function decode(bytes: Buffer): string {
  const mark = bytes.length >= 2 ? bytes.readUint16BE(0) : 0;
  return new TextDecoder(mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8").decode(bytes);
}

/** Guessing a code page could change the app's strings without a word. */
function refuseEncoding(file: string, bytes: Buffer, text: string): OnLoadResult | undefined {
  const isUnmarkedUtf16 = text.slice(0, 2).includes("\0");
  if (!isUnmarkedUtf16 && (isUtf8(bytes) || bytes[0] >= 0xfe)) return undefined;
  const lines = text.split(/\r?\n/);
  const index = isUnmarkedUtf16 ? 0 : lines.findIndex((line) => line.includes("\ufffd"));
  const lineText = lines[index].replaceAll("\0", "");
  const column = Buffer.byteLength(lineText.slice(0, Math.max(0, lineText.indexOf("\ufffd"))));
  const location = { file, line: index + 1, column, lineText };
  return { errors: [{ text: "this file is not in UTF-8; save it as UTF-8", location }] };
}
