import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packageRoot } from "../paths.ts";
import { hashOf } from "./cache.ts";

export const NATIVE_FOLDER: string = join(packageRoot, "kernel/native");

/** A checkout with CRLF line ends has the same sources. */
const readText = (path: string): string => readFileSync(path, "utf8").replaceAll("\r\n", "\n");

/** The C and assembly files in one folder of kernel/native, relative to kernel/native. */
export function sourcesIn(folder: string): string[] {
  const names = readdirSync(join(NATIVE_FOLDER, folder)).filter((name) => /\.[cS]$/.test(name));
  return names.sort().map((name) => `${folder}/${name}`);
}

/** Covers one of our files and the headers that it includes, which ours do by relative path in quotes. */
export function hashWithHeaders(path: string): string {
  const texts = new Map([[path, ""]]);
  for (const file of texts.keys()) {
    const text = readText(file);
    texts.set(file, text);
    for (const [, header] of text.matchAll(/^#include "(.+)"/gm)) {
      const included = join(dirname(file), header);
      if (!texts.has(included)) texts.set(included, "");
    }
  }
  return hashOf(...texts.values());
}

/** Covers all of kernel/native, and the versions of the packages that the build takes the rest from. */
export function hashOfAllSources(): string {
  const names = readdirSync(NATIVE_FOLDER, { recursive: true, encoding: "utf8" })
    .filter((name) => /\.([chS]|ld)$/.test(name))
    .map((name) => name.replaceAll("\\", "/"))
    .sort();
  return hashOf(vendorVersion(), ...names.flatMap((name) => [name, readText(join(NATIVE_FOLDER, name))]));
}

export function vendorVersion(): string {
  return JSON.parse(readText(join(packageRoot, "package.json"))).devDependencies?.["@scriptc/runtime"] ?? "";
}
