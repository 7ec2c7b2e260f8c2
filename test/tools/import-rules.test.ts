import { test } from "uvu";
import * as assert from "uvu/assert";
import { importViolations } from "../../tools/dev/import-rules.ts";

const cases = [
  ["net/tcp/a.ts", 'import { b } from "../b.ts";', 0],
  ["net/tcp/a.ts", 'import type { K } from "../../drivers/kernel.ts";', 1],
  ["net/a.ts", 'import {\n  a,\n  b,\n} from "node:fs";', 1],
  ["net/a.ts", 'import "fs";', 1],
  ["net/a.ts", 'export * from "barewire/hw-sim";', 1],
  ["drivers/e1000/a.ts", 'import type { D } from "../../net/device.ts";', 0],
  ["drivers/e1000/a.ts", 'const model = await import("../../hw-sim/index.ts");', 1],
  ["drivers/e1000/a.ts", 'import { Stack } from "../../net/index.ts";', 1],
  ["drivers/e1000/map/a.ts", 'import { b } from "../reset.ts";', 1],
  ["hw-sim/a.ts", 'import { Reg } from "../drivers/e1000/map/registers.ts";', 0],
  ["hw-sim/a.ts", 'import driver from "../drivers/e1000/index.ts";', 1],
  ["kernel/a.ts", 'const m = require("../hw-sim/index.ts");', 1],
  ["kernel/a.ts", 'const m = require("node-inspect-extracted");', 0],
  ["tools/a.ts", 'import "node:fs"; \nimport "../hw-sim/index.ts";', 0],
  ["examples/a.ts", 'import { connect } from "barewire";\nimport http from "node:http";', 0],
  ["examples/a.ts", 'import { Stack } from "../net/index.ts";', 1],
  ["labs/a.ts", 'import { x } from "barewire/private";', 1],
];

for (const [file, source, count] of cases) {
  test(`import rules: ${file} with ${JSON.stringify(source)}`, () => {
    assert.is(importViolations(file, source, ["barewire"]).length, count);
  });
}

test.run();
