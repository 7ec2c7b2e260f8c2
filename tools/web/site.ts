/** The workbench as a set of static files. */
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { UserError } from "../errors.ts";
import { packageRoot } from "../paths.ts";
import { hashOf } from "../runtime/cache.ts";
import type { BootOrder } from "./machine/protocol.ts";
import { MANIFEST_FILE, MANIFEST_FORMAT, type Manifest } from "./manifest.ts";
import { packageNotices } from "./notices.ts";

/** By path, with forward slashes. */
export type Files = Map<string, Uint8Array>;

/** Where the package has what `buildShell` made. */
export const SHELL_FOLDER: string = join(packageRoot, "dist/workbench");

async function loadShell(): Promise<Files> {
  if (import.meta.url.endsWith(".ts")) return (await import("./build.ts")).buildShell();
  const assets = (await readdir(join(SHELL_FOLDER, "assets"))).map((name) => `assets/${name}`);
  const files: Files = new Map();
  for (const path of [...assets, "licences.txt", "index.html"])
    files.set(path, await readFile(join(SHELL_FOLDER, path)));
  return files;
}

/** `name` is what the page calls the image, and `inputs` are the files that went into it. */
export async function makeSite(name: string, order: BootOrder, inputs: readonly string[]): Promise<Files> {
  const { image, commandLine, memoryMib } = order;
  const imageFile = `assets/image-${hashOf(image).slice(0, 8)}.elf`;
  const site: Files = new Map([[imageFile, image], ...(await loadShell())]);
  site.set(
    "licences.txt",
    Buffer.from(new TextDecoder().decode(site.get("licences.txt")) + (await packageNotices(inputs))),
  );
  const files = [...site.keys()].sort();
  const manifest: Manifest = { workbench: MANIFEST_FORMAT, name, image: imageFile, commandLine, memoryMib, files };
  return site.set(MANIFEST_FILE, Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`));
}

export async function writeFiles(folder: string, files: Files): Promise<void> {
  for (const [path, bytes] of files) {
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), bytes);
  }
}

/** Writes over an earlier workbench in `folder`, and over nothing else. */
export async function writeSite(folder: string, site: Files): Promise<void> {
  try {
    const earlier = await earlierFiles(folder);
    const present: string[] = await readdir(folder).catch((error) =>
      error.code === "ENOENT" ? [] : Promise.reject(error),
    );
    const inTheWay = present.find((name) => site.has(name) && !earlier.includes(name));
    if (inTheWay) {
      throw new UserError(
        `${join(folder, inTheWay)} is not a workbench's, and would be overwritten; name another folder`,
      );
    }
    // The manifest goes first, so that a run that fails half way leaves a folder that the next one knows as ours.
    await writeFiles(folder, new Map([...site].reverse()));
    const stale = earlier.filter((path) => !site.has(path) && /^assets\/[\w-][\w.-]*$/.test(path));
    for (const path of stale) await rm(join(folder, path), { force: true });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code) throw error;
    const cause = code === "ENOTDIR" ? "it is not a folder" : message.replace(/^\w+: |, \w+( '.*')?$/g, "");
    throw new UserError(`cannot write the workbench to ${folder}: ${cause}`);
  }
}

async function earlierFiles(folder: string): Promise<string[]> {
  try {
    const { workbench, files }: Manifest = JSON.parse(await readFile(join(folder, MANIFEST_FILE), "utf8"));
    return workbench ? [MANIFEST_FILE, ...files] : [];
  } catch {
    return [];
  }
}
