import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { initFolder } from "../../../tools/lab/init.ts";
import { csvRow } from "../../../tools/lab/report/formats.ts";
import { compile } from "../../../tools/lab/run/compile.ts";
import { folderWith } from "../../command.ts";
import { STARTER } from "./variants.ts";

const SECRET = "the teacher's secret";

function compiled(driver, { alone = false, prepare = () => {} } = {}) {
  const root = folderWith({
    "secret.ts": `export default "${SECRET}";`,
    "secret.map": JSON.stringify({ version: 3, sources: [SECRET], mappings: "AAAA" }),
    "ann/driver.ts": typeof driver === "function" ? "" : driver,
    "ann/lib/ring.ts": "export default 'my ring';",
    "ann/node_modules/barewire/index.js": `export default "${SECRET}";`,
  });
  const file = join(root, "ann/driver.ts");
  if (typeof driver === "function") writeFileSync(file, driver(root));
  prepare(root);
  return compile({ file, alone }, new Set());
}

test("a driver may import its own files, and types", async () => {
  const { code } = await compiled('import { Driver } from "barewire/e1000"; export { default } from "./lib/ring.js";');
  assert.match(code, "my ring");
});

test("it may import nothing else", async () => {
  const from = (path) => `export { default } from ${JSON.stringify(path)};`;
  for (const driver of [
    from("barewire/e1000"),
    from("node:fs"),
    from("../secret.ts"),
    from("./lib/../../secret.ts"),
    from("./node_modules/barewire/index.js"),
    (root) => from(join(root, "secret.ts")),
    'export default require("../secret.ts");',
  ]) {
    assert.match(
      (await compiled(driver)).saw,
      /^cannot import .*: a driver may import only types, and files in its own/,
    );
  }
  assert.match((await compiled(from("./lib/ring.ts"), { alone: true })).saw, /^cannot import/);
  const prepare = (root) => symlinkSync(join(root, "secret.ts"), join(root, "ann/link.ts"));
  assert.match((await compiled(from("./link.ts"), { prepare })).saw, /^there is no source file/);
});

test("nor does a pattern or a source map bring a file in", async () => {
  for (const driver of [
    'export default (name) => require("../" + name + ".ts");',
    (root) => `export default 1;\n//# sourceMappingURL=file://${root}/secret.map`,
  ]) {
    assert.not.match(JSON.stringify(await compiled(driver)), SECRET);
  }
});

test("source with a byte-order mark, in UTF-16 or with CRLF compiles to the same", async () => {
  const { code } = await compiled(STARTER);
  assert.type(code, "string");
  const marked = `\ufeff${STARTER}`;
  for (const saved of [marked, Buffer.from(marked, "utf16le"), STARTER.replaceAll("\n", "\r\n")])
    assert.is((await compiled(saved)).code, code);
});

test("names stay text in a spreadsheet", () => {
  const names = ["Ann", 'Zoë "Z", Li', "=1+1", "+1", "-1", "@x", "00123", "1e5", "Mar 3", "TRUE", "May Lee", "\t=a\nb"];
  const cells = `"Ann","Zoë ""Z"", Li","'=1+1","'+1","'-1","'@x","'00123","'1e5","'Mar 3","'TRUE","May Lee","' =a b"`;
  assert.is(csvRow([...names, 20]), `${cells},20\r\n`);
});

test("init makes the folder, and a second time adds only what is missing", () => {
  const folder = join(folderWith({}), "my driver");
  const { written } = initFolder(folder);
  for (const name of [
    "driver.ts",
    "handouts/6-survive-and-go-fast.md",
    ".vscode/launch.json",
    ".github/workflows/labs.yml",
  ])
    assert.ok(written.includes(name), name);
  writeFileSync(join(folder, "driver.ts"), "my work");
  rmSync(join(folder, "app.ts"));
  assert.equal(initFolder(folder).written, ["app.ts"]);
  assert.is(readFileSync(join(folder, "driver.ts"), "utf8"), "my work");
  assert.throws(() => initFolder(join(folder, "driver.ts")), /^cannot write .*driver\.ts/);
});

test.run();
