// The fenced samples of a page of the docs, to be run or compared with.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../tools/paths.ts";

export function samples(page, language) {
  const text = readFileSync(join(packageRoot, "docs", page), "utf8");
  return [...text.matchAll(new RegExp(`^\`{3}${language}\\n(.*?)^\`{3}`, "gms"))].map(([, sample]) => sample);
}

/** Output that reads like `sample`. Times, indexes and addresses may differ, and "…" stands for anything. */
export function samplePattern(sample) {
  const literal = (text) => text.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&");
  const parts = sample.trimEnd().split(/(\s*…\s*| *\d+\.\d{3,} | 0x\w{8}|[=+]0x\w+|\[\d+\])/);
  const loose = (part) => (part.includes("…") ? ".*?" : "\\s*\\S+?\\s*?");
  return new RegExp(parts.map((part, index) => (index % 2 ? loose(part) : literal(part))).join(""), "s");
}

/** Runs a fragment of a test in `folder`, with `assert` and `names` in scope. */
export async function runSample(fragment, folder, names) {
  const AsyncFunction = runSample.constructor;
  const before = process.cwd();
  process.chdir(folder);
  try {
    await new AsyncFunction("assert", ...Object.keys(names), fragment)(assert, ...Object.values(names));
  } finally {
    process.chdir(before);
  }
}
