// Installs the locked dependencies if any is missing. It is JavaScript because nothing can run TypeScript before that.
import { execSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(new URL(`../../${path}`, import.meta.url), "utf8"));

/** @param {[string, { version: string, optional?: boolean }]} locked */
function isInstalled([folder, { version, optional }]) {
  try {
    // The lock file drops a version's build metadata.
    return optional || readJson(`./${folder}/package.json`).version.split("+")[0] === version;
  } catch {
    return false;
  }
}

if (!Object.entries(readJson("package-lock.json").packages).every(isInstalled)) {
  console.error("Installing dependencies");
  try {
    execSync("npm install --include=dev --ignore-scripts --no-audit --no-fund", { stdio: "inherit" });
  } catch {
    // npm has said why.
    process.exitCode = 1;
  }
}
