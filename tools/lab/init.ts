// A student's folder.

import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { UserError } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { attempt } from "./run/files.ts";

type Files = Map<string, string | Uint8Array>;

const TARBALL = "barewire.tgz";

const readText = (path: string): string => readFileSync(join(packageRoot, path), "utf8");

function filesIn(source: string, prefix: string): [string, Uint8Array][] {
  const root = join(packageRoot, source);
  const names = readdirSync(root, { recursive: true, encoding: "utf8" }).sort();
  return names
    .filter((name) => statSync(join(root, name)).isFile())
    .map((name) => [prefix + name.replaceAll(sep, "/"), readFileSync(join(root, name))]);
}

/** The grader that made the folder is the one that it installs, also where that did not come from a registry. */
function ownDependency(files: Files): string {
  const modules = dirname(packageRoot);
  if (basename(modules) !== "node_modules") return `file:${packageRoot}`;
  const lock = join(modules, ".package-lock.json");
  const entry = existsSync(lock)
    ? JSON.parse(readFileSync(lock, "utf8")).packages?.["node_modules/barewire"]
    : undefined;
  const resolved: string = entry?.resolved ?? "";
  // A registry's tarballs are under NAME/-/.
  if (resolved === "" || /^https?:.*\/barewire\/-\//.test(resolved))
    return JSON.parse(readText("package.json")).version;
  // The folder is handed on, so a token in the URL stays behind.
  if (!resolved.startsWith("file:")) return resolved.replace(/(?<=https?:\/\/)[^/]*@/, "");
  const tarball = resolve(modules, "..", resolved.slice("file:".length));
  if (!statSync(tarball, { throwIfNoEntry: false })?.isFile()) {
    throw new UserError(`a lab folder needs a copy of ${tarball}, which Barewire was installed from; put it back`);
  }
  files.set(TARBALL, readFileSync(tarball));
  return `file:${TARBALL}`;
}

function studentFiles(): Files {
  const files: Files = new Map([...filesIn("labs/starter", ""), ...filesIn("labs/handouts", "handouts/")]);
  files.set(".gitignore", "node_modules\n*.elf\n*.pcap\nresults.xml\n");
  // Copies, so that an editor knows the types before anything is installed, and a student can read them.
  files.set("types/kernel.ts", readText("drivers/kernel.ts").replace("../net/device.ts", "./device.ts"));
  files.set("types/device.ts", readText("net/device.ts"));
  files.set("types/index.ts", 'export type * from "./device.ts";\nexport type * from "./kernel.ts";\n');
  const manifest = {
    private: true,
    type: "module",
    scripts: { test: "barewire lab check", start: "barewire run app.ts --driver driver.ts -p 8080:80" },
    devDependencies: { barewire: ownDependency(files) },
  };
  return files.set("package.json", `${JSON.stringify(manifest, undefined, 2)}\n`);
}

/** Writes each file that is not there yet. It never changes one that is. */
export function initFolder(folder: string): { written: string[]; kept: string[] } {
  const [written, kept]: string[][] = [[], []];
  for (const [name, contents] of studentFiles()) {
    const path = join(folder, name);
    attempt(`write ${path}`, () => {
      mkdirSync(dirname(path), { recursive: true });
      if (lstatSync(path, { throwIfNoEntry: false })) return kept.push(name);
      writeFileSync(path, contents, { flag: "wx" });
      return written.push(name);
    });
  }
  return { written, kept };
}
