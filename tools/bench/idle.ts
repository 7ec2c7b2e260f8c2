/** What a serving guest with nothing to do costs the host. It reads /proc, so it needs Linux. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { MachineKind } from "../machines/index.ts";
import { packageRoot } from "../paths.ts";

/** Address probes and router solicitations are over by then. */
const SETTLE_MS = 10_000;

/** Of a process, with all its threads and descendants. */
function cpuNs(pid: string): number {
  let totalNs = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    const read = (name: string): string[] =>
      readFileSync(`/proc/${pid}/task/${thread}/${name}`, "utf8").match(/\d+/g) ?? [];
    totalNs += Number(read("schedstat")[0]);
    for (const child of read("children")) totalNs += cpuNs(child);
  }
  return totalNs;
}

/** Samples of the percentage of one core that `barewire run examples/hello.ts` takes, with QEMU if it starts one. */
export async function sampleIdle(machine: MachineKind, { rounds = 3, seconds = 5 } = {}): Promise<number[]> {
  const command = ["--conditions=barewire-source", "--import=tsx", join(packageRoot, "tools/cli/main.ts")];
  const args = ["run", "examples/hello.ts", "--machine", machine, "--net", "isolated", "-p", "0:80"];
  const child = spawn(process.execPath, [...command, ...args], { cwd: packageRoot });
  const closed = once(child, "close");
  try {
    await new Promise<void>((resolve, reject) => {
      let output = "";
      const onData = (bytes: Buffer): void => {
        output += bytes;
        if (output.includes("listening on")) resolve();
      };
      for (const stream of [child.stdout, child.stderr]) stream.on("data", onData);
      closed.then(() => reject(new Error(`the guest ended before it served:\n${output}`)), reject);
    });
    await sleep(SETTLE_MS);
    const samples: number[] = [];
    while (samples.length < rounds) {
      const [startNs, startMs] = [cpuNs(String(child.pid)), performance.now()];
      await sleep(seconds * 1000);
      samples.push((100 * (cpuNs(String(child.pid)) - startNs)) / ((performance.now() - startMs) * 1e6));
    }
    return samples;
  } finally {
    child.kill("SIGTERM");
    await closed;
  }
}
