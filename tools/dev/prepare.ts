/** Makes what the packed package holds besides the sources: dist/ and prebuilt/. */

import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../paths.ts";
import { buildShell } from "../web/build.ts";
import { SHELL_FOLDER, writeFiles } from "../web/site.ts";
import { bundleCommand } from "./bundle-command.ts";
import { tscPath } from "./tsc.ts";

const node = (...args: string[]): unknown =>
  execFileSync(process.execPath, args, { cwd: packageRoot, stdio: "inherit" });

rmSync(join(packageRoot, "dist"), { recursive: true, force: true });
// `npm run typecheck` does the checking. Seeing all modules at once, the compiler puts each `const enum` in place.
node(tscPath, "--noCheck", "--isolatedModules", "false", "--verbatimModuleSyntax", "false", "--preserveConstEnums");
await bundleCommand(join(packageRoot, "dist"));
node(...process.execArgv, "tools/runtime/prebuild.ts");
// The browser's side ships bundled.
for (const folder of ["page", "machine", "lab"])
  rmSync(join(packageRoot, "dist/tools/web", folder), { recursive: true, force: true });
await writeFiles(SHELL_FOLDER, await buildShell());
