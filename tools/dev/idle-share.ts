/** Prints the share of one host core that an idle guest takes under `barewire run`, with all its processes. Linux only. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { MACHINE_KINDS } from "../machines/machine.ts";
import { packageRoot } from "../paths.ts";

/** For DHCP, IPv6 and the JIT compilers to finish. */
const SETTLE_MS = 15_000;
const MEASURE_MS = 20_000;

/** The time that all threads of a process and of its descendants have run. */
function cpuNs(pid: number | string): number {
  let totalNs = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    const words = (name: string) => readFileSync(`/proc/${pid}/task/${thread}/${name}`, "utf8").match(/\d+/g) ?? [];
    totalNs += Number(words("schedstat")[0]);
    for (const child of words("children")) totalNs += cpuNs(child);
  }
  return totalNs;
}

for (const machine of process.argv.length > 2 ? process.argv.slice(2) : MACHINE_KINDS) {
  const [cli, app] = ["tools/cli/main.ts", "examples/hello.ts"].map((file) => join(packageRoot, file));
  const args = [...process.execArgv, cli, "run", app, "--machine", machine, "--net", "isolated", "-p", "0:80"];
  const child = spawn(process.execPath, [...args, "--timeout", "120"], { stdio: ["ignore", "pipe", "ignore"] });
  const closed = once(child, "close");
  for await (const line of createInterface(child.stdout)) if (line.includes("listening on")) break;
  await sleep(SETTLE_MS);
  if (child.exitCode !== null || !child.pid) throw new Error(`the guest on ${machine} has ended`);
  const beforeNs = cpuNs(child.pid);
  await sleep(MEASURE_MS);
  console.log(`${machine}: ${(((cpuNs(child.pid) - beforeNs) / 1e6 / MEASURE_MS) * 100).toFixed(2)}% of a core`);
  child.kill();
  child.stdout.resume();
  await closed;
}
