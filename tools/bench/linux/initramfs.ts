// Builds Linux guests out of Debian's unmodified kernel and a few of its files.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { cacheFolder } from "../../paths.ts";
import { type DebianOrder, downloadDebian } from "./debian.ts";

/** The programs that building a guest takes. */
export const LINUX_BUILD_TOOLS: readonly string[] = ["apt-get", "dpkg-deb", "cpio"];

export interface LinuxRecipe extends DebianOrder {
  /** Each file of the packages whose path matches `pattern` goes into the initramfs's `folder`, or stays in its own. */
  readonly files: readonly { readonly pattern: string; readonly folder?: string }[];
  /** Files of this machine, which keep their paths. */
  readonly hostFiles?: readonly string[];
  /** The text of /init. */
  readonly init: string;
}

export interface LinuxFiles {
  readonly kernel: string;
  /** Not compressed. */
  readonly initrd: string;
}

/** Downloads and packs a recipe once, and then finds it in the cache. */
export function buildLinux(recipe: LinuxRecipe): LinuxFiles {
  const version = createHash("sha256").update(JSON.stringify(recipe)).digest("hex").slice(0, 12);
  const folder = join(cacheFolder(), `linux-${version}`);
  if (!fs.existsSync(folder)) {
    fs.mkdirSync(cacheFolder(), { recursive: true });
    const work = fs.mkdtempSync(`${folder}-`);
    try {
      pack(recipe, downloadDebian(work, recipe), work);
      fs.renameSync(join(work, "result"), folder);
    } catch (error) {
      // Another process may have got there first.
      if (!fs.existsSync(folder)) throw error;
    } finally {
      fs.rmSync(work, { recursive: true, force: true });
    }
  }
  return { kernel: join(folder, "vmlinuz"), initrd: join(folder, "initrd") };
}

function pack({ files, hostFiles = [], init }: LinuxRecipe, tree: string, work: string): void {
  const root = join(work, "root");
  const isFile = (path: string) => fs.statSync(join(tree, path), { throwIfNoEntry: false })?.isFile();
  const paths = fs.readdirSync(tree, { recursive: true, encoding: "utf8" }).filter(isFile);
  const matching = (pattern: string): string[] => {
    const found = paths.filter((path) => path.match(pattern));
    if (found.length === 0) throw new Error(`Debian's packages hold nothing like ${pattern}`);
    return found;
  };
  const copy = (path: string, target: string): void => {
    fs.mkdirSync(dirname(target), { recursive: true });
    fs.copyFileSync(join(tree, path), target);
  };

  copy(matching("^boot/vmlinuz-")[0], join(work, "result/vmlinuz"));
  for (const { pattern, folder } of files) {
    for (const path of matching(pattern)) copy(path, join(root, folder ?? dirname(path), basename(path)));
  }
  for (const path of hostFiles) fs.cpSync(fs.realpathSync(path), join(root, path));
  for (const folder of ["proc", "sys", "dev", "tmp"]) fs.mkdirSync(join(root, folder), { recursive: true });
  fs.writeFileSync(join(root, "init"), init, { mode: 0o755 });
  const input = fs.readdirSync(root, { recursive: true }).sort().join("\n");
  const archive = execFileSync("cpio", ["-o", "-H", "newc", "--quiet"], { cwd: root, input, maxBuffer: 2 ** 30 });
  fs.writeFileSync(join(work, "result/initrd"), archive);
}
