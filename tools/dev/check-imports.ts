import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { packageRoot } from "../paths.ts";
import { importViolations } from "./import-rules.ts";

process.chdir(packageRoot);
const publicExports = Object.keys(JSON.parse(readFileSync("package.json", "utf8")).exports).map((path) =>
  path.replace(".", "barewire"),
);
const files = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
  encoding: "utf8",
})
  .split("\0")
  .filter((file) => /\.[cm]?[jt]sx?$/.test(file) && existsSync(file));

const violations = files.flatMap((file) => importViolations(file, readFileSync(file, "utf8"), publicExports));
for (const violation of violations) console.error(violation);
console.log(`Checked the imports of ${files.length} files: ${violations.length} against the rules.`);
process.exitCode = violations.length > 0 ? 1 : 0;
