import { accessSync, constants } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];

function allowed(path, mode) {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

function present(partner) {
  if (partner === "root") return process.getuid?.() === 0;
  if (isAbsolute(partner)) return allowed(partner, constants.R_OK);
  return folders.some((folder) => allowed(join(folder, partner), constants.X_OK));
}

/**
 * Call first in a test file, with the commands, absolute paths or "root" that it needs. If one is missing the file is
 * skipped, except in CI, where it fails.
 */
export function need(...partners) {
  const missing = partners.filter((partner) => !present(partner));
  if (missing.length === 0) return;
  const reason = `needs ${missing.join(", ")}; test/interop/install.sh installs the partners`;
  if (process.env.CI) throw new Error(reason);
  console.log(`TAP version 14\n1..0 # SKIP ${reason}`);
  process.exit(0);
}
