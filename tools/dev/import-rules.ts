import { isBuiltin } from "node:module";
import { posix } from "node:path";

/** What each folder may import of ours, besides itself. A folder that is not listed may import everything. */
const ALLOWED: Record<string, readonly string[]> = {
  "net/": [],
  "drivers/e1000/map/": [],
  "drivers/": ["net/device.ts"],
  "kernel/": ["drivers/", "net/"],
  "hw-sim/": ["drivers/e1000/map/"],
};

/** What users read and copy: public exports, npm packages and their own files. */
const USER_FOLDERS = ["examples/", "labs/"];

const IMPORT =
  /(?:^\s*(?:import|export)\b[^;"'`]*?\bfrom\s*|^\s*import\s*|\b(?:import|require)\(\s*)["']([^"']+)["']/gm;

/** The rules that one file breaks. `file` is relative to the project's root, with forward slashes. */
export function importViolations(file: string, source: string, publicExports: readonly string[]): string[] {
  const violations: string[] = [];
  for (const [, specifier] of source.matchAll(IMPORT)) {
    const reason = refusal(file, specifier, publicExports);
    if (reason) violations.push(`${file} imports "${specifier}": ${reason}`);
  }
  return violations;
}

function refusal(file: string, specifier: string, publicExports: readonly string[]): string | undefined {
  const target = specifier.startsWith(".") ? posix.join(posix.dirname(file), specifier) : undefined;
  const namesOurPackage = /^barewire(\/|$)/.test(specifier);

  const userFolder = USER_FOLDERS.find((folder) => file.startsWith(folder));
  if (userFolder) {
    const isPrivate = target ? !target.startsWith(userFolder) : namesOurPackage && !publicExports.includes(specifier);
    return isPrivate ? `${userFolder} may use public exports only` : undefined;
  }

  const folder = Object.keys(ALLOWED).find((prefix) => file.startsWith(prefix));
  if (!folder) return undefined;
  // There the bundler resolves them to the guest's own.
  if (file.startsWith("kernel/node/") && specifier.startsWith("node:")) return undefined;
  if (isBuiltin(specifier)) return "only tools/ and test/ see Node's own modules";
  const allowed = [folder, ...ALLOWED[folder]];
  const isOutside = target ? !allowed.some((prefix) => target.startsWith(prefix)) : namesOurPackage;
  return isOutside ? `${folder} may import only ${allowed.join(", ")}` : undefined;
}
