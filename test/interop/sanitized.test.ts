// The C boundary under AddressSanitizer and UndefinedBehaviorSanitizer, with wrong arguments and failing allocations.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { folderWith } from "../command.ts";
import { need } from "./partners.ts";
import { buildSanitized } from "./sanitized/build.ts";

// Some kernels are built to run no 32-bit programs. Bash says so; a bare spawn would read the file as a script.
const runs32Bits = spawnSync("bash", ["-c", "/lib/ld-linux.so.2 --version"]).status === 0;
const emulator = runs32Bits ? [] : ["qemu-i386"];
need("gcc", "/usr/lib32/libasan.so.8", ...emulator);

const { FUZZ_RUNS = "20000", SEED = "1" } = process.env;
const calls = readFileSync(new URL("sanitized/calls.js", import.meta.url), "utf8");
const folder = folderWith({ "calls.js": `const RUNS = ${FUZZ_RUNS}, SEED = ${SEED}; ${calls}` });

const [program, ...args] = [...emulator, await buildSanitized(folder), join(folder, "calls.js")];
const { status, stdout, stderr } = spawnSync(program, args, {
  encoding: "latin1",
  maxBuffer: 2 ** 28,
  // The leak checker needs ptrace, and would find all that the engine holds reachable. The script counts bytes instead.
  env: { ASAN_OPTIONS: "allocator_may_return_null=1:detect_leaks=0:malloc_context_size=4:max_allocation_size_mb=64" },
});
t.equal(status, 0, `SEED=${SEED} FUZZ_RUNS=${FUZZ_RUNS}`, { stderr: stderr.slice(-6000), end: stdout.slice(-500) });

const { outcomes, coercions, grownBytes } = JSON.parse(stdout.slice(stdout.lastIndexOf("\n")));
const without = (outcome) => Object.keys(outcomes).filter((name) => outcomes[name][outcome] === 0);
t.same(without("returned"), ["run", "exit"], "every call that can return has");
t.same(
  without("TypeError"),
  ["nowMs", "readConsole", "memoryUsage", "isSeeded"],
  "every call with arguments has refused some",
);
t.ok(
  Object.values(outcomes).some(({ InternalError }) => InternalError > 0),
  "allocations have failed",
);
t.equal(coercions, 0, "no call runs JavaScript");
t.ok(grownBytes < 16_384, `nothing leaks: ${grownBytes} bytes`);
