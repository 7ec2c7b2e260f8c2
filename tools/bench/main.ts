/** `npm run bench`. docs/performance.md has the method and the figures. */

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { Argument, Command, Option } from "commander";
import { MACHINE_KINDS } from "../machines/index.ts";
import { packageRoot } from "../paths.ts";
import { barewire, compressed, FETCH_SERVER, linuxWithNginx, linuxWithNode } from "./contenders.ts";
import { compareIdleConnections, compareSizes } from "./footprint.ts";
import { measureFrames } from "./frames.ts";
import { sampleIdle } from "./idle.ts";
import { LINUX_BUILD_TOOLS } from "./linux/initramfs.ts";
import { sampleAgainstLwip } from "./lwip.ts";
import { QEMU } from "./qemu-server.ts";
import { type Effort, report } from "./samples.ts";
import { sampleSimTcp } from "./sim-tcp.ts";
import { sampleStartup } from "./startup.ts";
import { sampleTables } from "./tables.ts";
import { compareBoots, compareBulk, compareRequests } from "./versus-linux.ts";

const FULL: Effort = { rounds: 5, warmUpSeconds: 25, loadSeconds: 5, bulkMib: 128 };
const QUICK: Effort = { rounds: 1, warmUpSeconds: 1, loadSeconds: 1, bulkMib: 4 };

/** A frame of 64 bytes takes 84 of the wire. */
const LINE_RATE = 1e9 / 8 / 84;

interface Benchmark {
  /** The programs that it runs. */
  readonly needs: readonly string[];
  /** It makes TAP devices, so it runs in a network namespace of its own. */
  readonly isolated?: boolean;
  run(effort: Effort): Promise<void>;
}

const folder = mkdtempSync(join(tmpdir(), "barewire-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const ours = (app = FETCH_SERVER) => barewire(app, join(folder, "app.elf"));
const smallest = () => ours(join(packageRoot, "tools/bench/apps/smallest.ts"));

const ON_QEMU = [QEMU, "wrk", "ldd", ...LINUX_BUILD_TOOLS];
const ON_TAP = [...ON_QEMU, "ip", "unshare"];

const BENCHMARKS: Readonly<Record<string, Benchmark>> = {
  boot: {
    needs: ON_QEMU,
    run: async (effort) => compareBoots([await ours(), compressed(linuxWithNode()), linuxWithNode()], effort),
  },
  requests: {
    needs: ON_QEMU,
    run: async (effort) => compareRequests([await ours(), linuxWithNode(), linuxWithNginx()], "user", effort),
  },
  "requests-tap": {
    needs: ON_TAP,
    isolated: true,
    run: async (effort) => compareRequests([await ours(), linuxWithNode(), linuxWithNginx()], "tap", effort),
  },
  bulk: { needs: ON_QEMU, run: async (effort) => compareBulk([await ours(), linuxWithNode()], "user", effort) },
  "bulk-tap": {
    needs: ON_TAP,
    isolated: true,
    run: async (effort) => compareBulk([await ours(), linuxWithNode()], "tap", effort),
  },
  size: { needs: ON_QEMU, run: async (effort) => compareSizes(await smallest(), compressed(linuxWithNode()), effort) },
  connections: { needs: ON_TAP, isolated: true, run: async (effort) => compareIdleConnections(await ours(), effort) },
  startup: {
    needs: LINUX_BUILD_TOOLS,
    async run({ rounds }) {
      const samples = await sampleStartup(rounds);
      report("barewire run on v86, ms", "lower", {
        "An image, to its first response": samples.imageResponseMs,
        "An app's source, to the same": samples.firstResponseMs,
        "Linux, to user space": samples.linuxUserSpaceMs,
      });
      report("barewire build, ms", "lower", { Barewire: samples.buildMs });
      report("Boot on sim, ms", "lower", { Barewire: samples.simBootMs });
    },
  },
  idle: {
    needs: [QEMU],
    async run({ rounds, loadSeconds: seconds }) {
      for (const machine of MACHINE_KINDS) {
        report("An idle guest, % of a core", "lower", { [machine]: await sampleIdle(machine, { rounds, seconds }) });
      }
    },
  },
  tables: {
    needs: [QEMU],
    async run() {
      for (const [name, sizes] of Object.entries(await sampleTables())) report(`A use of ${name}, µs`, "lower", sizes);
    },
  },
  lwip: {
    needs: ["cc"],
    run: async (effort) => report("TCP from stack to stack, Gbit/s", "higher", await sampleAgainstLwip(effort)),
  },
  frames: {
    needs: [],
    async run({ rounds }) {
      for (const [direction, values] of Object.entries(await measureFrames(rounds))) {
        report("64-byte frames a second", "higher", { [direction]: values, "Gigabit line rate": [LINE_RATE] });
      }
    },
  },
  "sim-tcp": {
    needs: [],
    run: async (effort) => report("TCP between two sim guests, Gbit/s", "higher", { sim: await sampleSimTcp(effort) }),
  },
};

const command = new Command("npm run bench --")
  .addArgument(new Argument("[NAME...]", "what to measure; by default, all").choices(Object.keys(BENCHMARKS)))
  .option("--quick", "one short round, which shows only that the benchmarks work")
  .addOption(new Option("--here", "measure in this process").hideHelp())
  .parse();
const { quick, here } = command.opts<{ quick?: boolean; here?: boolean }>();
const names = command.args.length > 0 ? command.args : Object.keys(BENCHMARKS);

if (here) await BENCHMARKS[names[0]].run(quick ? QUICK : FULL);
else {
  const needs = new Set(names.flatMap((name) => BENCHMARKS[name].needs));
  const missing = [...needs].filter((program) => spawnSync("sh", ["-c", 'command -v "$0"', program]).status !== 0);
  if (missing.length > 0) command.error(`not installed: ${missing.join(", ")}. docs/performance.md names the packages`);
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}. Medians, their spread, and ratios:\n`);
  for (const name of names) if (!runApart(name)) process.exitCode = 1;
}

/** Each gets a process of its own, so that V8 has learned nothing from the one before. */
function runApart(name: string): boolean {
  const line = [process.execPath, ...process.execArgv, process.argv[1], "--here", name, ...(quick ? ["--quick"] : [])];
  if (BENCHMARKS[name].isolated) {
    // In there, nothing can be downloaded.
    linuxWithNode();
    linuxWithNginx();
    line.unshift("unshare", "--net", ...(process.getuid?.() === 0 ? [] : ["--map-root-user"]));
  }
  return spawnSync(line[0], line.slice(1), { stdio: "inherit" }).status === 0;
}
