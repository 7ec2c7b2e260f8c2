import { isBuiltin } from "node:module";
import { join } from "node:path";
import type { Plugin } from "esbuild";
import { packageRoot } from "../paths.ts";

/** Always this package's own sources: a second copy of the kernel would find no hardware left to drive. */
const GUEST_EXPORTS: Record<string, string> = {
  barewire: "kernel/api/index.ts",
  "barewire/e1000": "drivers/e1000/index.ts",
  "barewire/hw-sim": "hw-sim/index.ts",
  "barewire/net": "net/index.ts",
};

/** Resolves what the guest provides, and refuses by name what it does not. */
export const guestImports: Plugin = {
  name: "guest-imports",
  setup(build) {
    build.onResolve({ filter: /^[^./]/ }, ({ path }) => {
      if (Object.hasOwn(GUEST_EXPORTS, path)) return { path: join(packageRoot, GUEST_EXPORTS[path]) };
      if (path.startsWith("barewire/") || path.startsWith("node:") || isBuiltin(path)) {
        return { errors: [{ text: `the guest has no module "${path}"` }] };
      }
      return undefined;
    });
  },
};
