import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** The compiler's script, to run with Node on any system. */
export const tscPath: string = join(
  dirname(createRequire(import.meta.url).resolve("typescript/package.json")),
  "bin/tsc",
);
