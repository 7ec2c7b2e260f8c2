/** Runs the test folders or files that it is given, one process to a core, and shows the output of those that fail. */

import { spawn } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, dirname, join, relative, sep } from "node:path";
import { packageRoot } from "../paths.ts";
import { countResults, type Results } from "./test-results.ts";

const TIMEOUT_MS = 15 * 60_000;
/** Emulators are slow enough without sharing a core. */
const MAX_PROCESSES = 4;

interface Job {
  readonly name: string;
  readonly args: readonly string[];
}

const testFilesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".test.ts"))
    .map((file) => join(folder, file));

/** System, interop and long files are tap programs, each run alone. A folder of units shares one uvu process. */
function jobsFor(path: string): Job[] {
  const isFolder = statSync(path).isDirectory();
  if (/^test\/(system|interop|long)(\/|$)/.test(path.split(sep).join("/"))) {
    return (isFolder ? testFilesIn(path) : [path]).map((file) => ({ name: file, args: [file] }));
  }
  const [folder, pattern] = isFolder ? [path, "\\.test\\.ts$"] : [dirname(path), `^${basename(path)}$`];
  return [{ name: path, args: ["node_modules/uvu/bin.js", folder, pattern] }];
}

function run(job: Job): Promise<Results> {
  const startMs = performance.now();
  const child = spawn(process.execPath, [...process.execArgv, ...job.args], {
    stdio: ["ignore", "pipe", "pipe"],
    // tap's own limit of 30 seconds is too short for a busy machine.
    env: { TAP_TIMEOUT: String(TIMEOUT_MS / 1000), ...process.env, NO_COLOR: "1" },
    timeout: TIMEOUT_MS,
  });
  const chunks: Buffer[] = [];
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk: Buffer) => chunks.push(chunk));
  return new Promise((resolve) => {
    child.on("close", (status, signal) => {
      const output = Buffer.concat(chunks).toString();
      const results = countResults(output, status === 0);
      const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
      if (results.failed > 0)
        console.log(`${output}\nFAIL ${job.name} (${signal ?? `status ${status}`}, ${seconds} s)`);
      else if (results.passed === 0) console.log(`skip ${job.name}: ${/# SKIP (.*)/.exec(output)?.[1]}`);
      else console.log(`ok   ${job.name} (${results.passed} tests, ${seconds} s)`);
      resolve(results);
    });
  });
}

const named = process.argv.slice(2).map((path) => relative(packageRoot, path));
process.chdir(packageRoot);
const folders = readdirSync("test", { withFileTypes: true }).filter((entry) => entry.isDirectory());
const quick = folders
  .map((entry) => join("test", entry.name))
  .filter((path) => !/interop|long/.test(path) && testFilesIn(path).length > 0);
// The system tests come last: they are many short jobs, so no core idles through a long one at the end.
quick.sort((a, b) => Number(basename(a) === "system") - Number(basename(b) === "system"));
const queue = (named.length > 0 ? named : quick).flatMap(jobsFor);

const total = { passed: 0, failed: 0, skipped: 0 };
const failedJobs: string[] = [];
async function work(): Promise<void> {
  for (let job = queue.shift(); job; job = queue.shift()) {
    const { passed, failed, skipped } = await run(job);
    total.passed += passed;
    total.failed += failed;
    total.skipped += skipped;
    if (failed > 0) failedJobs.push(job.name);
  }
}
await Promise.all(Array.from({ length: Math.min(availableParallelism(), MAX_PROCESSES) }, work));

if (failedJobs.length > 0) console.log(`\nTo run them again: npm test -- ${failedJobs.join(" ")}`);
console.log(`${total.passed} passed, ${total.failed} failed${total.skipped > 0 ? `, ${total.skipped} skipped` : ""}`);
process.exitCode = total.failed > 0 ? 1 : 0;
