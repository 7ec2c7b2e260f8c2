/** Makes what the packed package holds besides the sources: dist/ and prebuilt/. */

import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { packageRoot } from "../paths.ts";
import { bundleCommand } from "./bundle-command.ts";

const node = (...args: string[]): unknown =>
  execFileSync(process.execPath, args, { cwd: packageRoot, stdio: "inherit" });
const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));

rmSync(join(packageRoot, "dist"), { recursive: true, force: true });
// `npm run typecheck` does the checking.
node(join(typescript, "bin/tsc"), "--noCheck");
await bundleCommand(join(packageRoot, "dist"));
node(...process.execArgv, "tools/runtime/prebuild.ts");
