import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { createProgram } from "../../../tools/cli/program.ts";

const page = readFileSync(new URL("../../../docs/cli.md", import.meta.url), "utf8");

test("the manual's tables have every command, and exactly the options of run and build", async () => {
  const { commands } = await createProgram();
  for (const command of commands) assert.match(page, `| \`barewire ${command.name()}`);
  const options = commands.filter((one) => /^(run|build)$/.test(one.name())).flatMap((one) => one.options);
  const firstCells = page.match(/^\| `-[^|]*/gm).join();
  const sorted = (names) => [...new Set(names)].sort();
  assert.equal(sorted(firstCells.match(/--[a-z]+/g)), sorted(options.map(({ long }) => long)));
});

test.run();
