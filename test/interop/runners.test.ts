// The kit under each runner. A guest in real time keeps its process alive, so a run that ends has cleaned up.
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packageRoot } from "../../tools/paths.ts";
import { BAREWIRE, folderWith, Running } from "../command.ts";
import { userEnv } from "../packed.ts";

const NODE = BAREWIRE.slice(0, -1);

/** Two tests: the first fails with its guest running, and the second sees that it was closed. */
const suite = (head, options, foot = "") => `
  import assert from "node:assert";
  import { boot, closeAll } from "barewire/testing";
  ${head}
  let guest;
  test("first", async (t) => {
    guest = await boot(${JSON.stringify(join(packageRoot, "examples/hello.ts"))}, { realTime: true, ${options} });
    console.log("answer:", await (await guest.fetch("/")).text());
    await guest.waitFor("unsaid", { timeoutMs: 1 });
  });
  test("second", async () => console.log("cause:", guest.exit?.cause));
  ${foot}`;

const RUNNERS = {
  tap: [suite(`import { test } from "tap";`, "t"), [...NODE, "a.test.mjs"]],
  uvu: [suite(`import { test } from "uvu"; test.after.each(closeAll);`, "", "test.run();"), [...NODE, "a.test.mjs"]],
  "node:test": [suite(`import { test } from "node:test";`, "t"), [...NODE, "a.test.mjs"]],
  vitest: [suite(`import { test } from "vitest";`, "t"), [process.execPath, "node_modules/vitest/vitest.mjs", "run"]],
};

/** Vitest compiles the linked sources itself. The packed package is plain JavaScript, and needs none of this. */
const VITEST_CONFIG = `export default {
  ssr: { resolve: { conditions: ["barewire-source"] } },
  test: { testTimeout: 120_000, include: ["a.test.mjs"] },
};`;

for (const [runner, [source, command]] of Object.entries(RUNNERS)) {
  t.test(runner, async (t) => {
    const cwd = folderWith({ "a.test.mjs": source, "vitest.config.mjs": VITEST_CONFIG });
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(packageRoot, join(cwd, "node_modules/barewire"));
    for (const name of ["tap", "uvu", "vitest"]) {
      symlinkSync(join(packageRoot, "node_modules", name), join(cwd, "node_modules", name));
    }
    const notOurs = Object.fromEntries(Object.keys(process.env).map((name) => [name, userEnv[name]]));
    const env = { ...notOurs, NO_COLOR: "1", TAP_TIMEOUT: "170" };
    const { status, stdout, stderr } = await new Running(t, command, { cwd, env, timeout: 180_000 }).ended;
    t.equal(status, 1, "the run ends, and fails");
    t.match(stdout, "answer: Hello from Barewire");
    t.match(stdout + stderr, /timed out after 1 ms while waiting for\s+'unsaid'/);
    t.match(stdout, "cause: stop");
  });
}
