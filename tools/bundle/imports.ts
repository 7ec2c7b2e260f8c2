import { isBuiltin } from "node:module";
import { join } from "node:path";
import type { OnResolveArgs, OnResolveResult, Plugin } from "esbuild";
import { packageRoot } from "../paths.ts";
import { ABSENT_MODULES, NODE_MODULES } from "./node-catalog.ts";
import { isDependency } from "./sources.ts";

/** Always this package's own sources: a second copy of the kernel would find no hardware left to drive. */
const GUEST_EXPORTS: Record<string, string> = {
  barewire: "kernel/api/index.ts",
  "barewire/e1000": "drivers/e1000/index.ts",
  "barewire/hw-sim": "hw-sim/index.ts",
  "barewire/net": "net/index.ts",
};

const ALIASES = new Map([
  ["path/posix", "path"],
  // readable-stream asks for npm's stand-in, which has a slower nextTick and nothing else.
  ["process/", "process"],
]);

const quoted = (file: string): string => JSON.stringify(join(packageRoot, "kernel/node", file));

/**
 * Resolves what the guest provides. What it lacks is an error in the app's own files. A dependency may import what it
 * never calls, so there it fails at the call.
 */
export const guestImports: Plugin = {
  name: "guest-imports",
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, resolveImport);

    const serve = (namespace: string, contents: (name: string) => string): void =>
      build.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: contents(path), resolveDir: packageRoot }));

    serve("node", (name) => {
      const file = quoted(`${NODE_MODULES[name].file ?? name}.ts`);
      return `
        import * as members from ${file};
        import { moduleObject } from ${quoted("internal/missing.ts")};
        export * from ${file};
        export default /* @__PURE__ */ moduleObject("${name}", members, ${JSON.stringify(NODE_MODULES[name].missing ?? "")});`;
    });
    serve("node-commonjs", (name) => `module.exports = require("node:${name}").default;`);
    serve("node-absent", (name) => {
      const { missing = "", facts = {} } = ABSENT_MODULES[name] ?? {};
      const members = JSON.stringify(facts);
      return `module.exports = require(${quoted("internal/missing.ts")}).moduleObject("${name}", ${members}, "${missing}");`;
    });
  },
};

function resolveImport({ path, importer, namespace, kind }: OnResolveArgs): OnResolveResult | undefined {
  if (Object.hasOwn(GUEST_EXPORTS, path)) return { path: join(packageRoot, GUEST_EXPORTS[path]) };
  const refusal = { errors: [{ text: `the guest has no module "${path}"` }] };
  if (path.startsWith("barewire/")) return refusal;

  const bare = path.replace(/^node:/, "");
  const name = ALIASES.get(bare) ?? bare;
  if (Object.hasOwn(NODE_MODULES, name)) {
    const isChecked = namespace === "node-commonjs" || (kind !== "require-call" && !isDependency(importer));
    return { path: name, namespace: isChecked ? "node" : "node-commonjs" };
  }
  if (!path.startsWith("node:") && !isBuiltin(path)) return undefined;
  if (!isDependency(importer) || !/^[\w/]+$/.test(name)) return refusal;
  const warnings = [{ text: `${refusal.errors[0].text}; a call into it will throw` }];
  return { path: name, namespace: "node-absent", warnings: ABSENT_MODULES[name]?.quiet ? [] : warnings };
}
