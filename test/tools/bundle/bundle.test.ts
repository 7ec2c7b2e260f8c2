import { symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleApp } from "../../../tools/bundle/index.ts";
import { UserError } from "../../../tools/errors.ts";
import { folderWith } from "../../command.ts";

function bundleOf(files, assets = []) {
  const folder = folderWith(files);
  return bundleApp({ app: join(folder, Object.keys(files)[0]), assets: assets.map((name) => join(folder, name)) });
}

async function refusalOf(pending) {
  const error = await pending.then(
    () => undefined,
    (thrown) => thrown,
  );
  assert.instance(error, UserError);
  // Paths are shown from the current folder.
  return error.message.replace(/\S*barewire-\w+\//g, "");
}

const withoutComments = ({ code }) => code.replace(/^\/\/ .*\n/gm, "\n");

const REFUSALS = [
  [
    { "app.ts": 'const é = "é";\nconst a: number = é +;' },
    'app.ts:2:22: Unexpected ";"\n    const a: number = é +;\n                         ^',
  ],
  [
    { "app.js": "console.log(__dirname, ?);" },
    'app.js:1:24: Unexpected "?"\n    console.log(__dirname, ?);\n                           ^',
  ],
  [{ "app.js": '\nimport "./gone.js";' }, 'app.js:2:8: cannot find "./gone.js"\n'],
  [{ "app.js": 'import "not-installed";' }, 'app.js:1:8: cannot find "not-installed"; is the package installed?\n'],
  [{ "app.js": 'import "node:child_process";' }, 'app.js:1:8: the guest has no module "node:child_process"\n'],
  [{ "app.cjs": 'require("cluster");' }, 'app.cjs:1:9: the guest has no module "cluster"\n'],
  [{ "app.js": 'import "barewire/testing";' }, 'app.js:1:8: the guest has no module "barewire/testing"\n'],
  [
    { "app.js": 'import { isatty, ReadStream } from "tty";' },
    'app.js:1:18: the guest\'s "node:tty" has no "ReadStream"\n',
  ],
  [
    { "app.js": 'import * as tty from "node:tty";\nnew tty.ReadStream();' },
    'app.js:2:9: the guest\'s "node:tty" has no "ReadStream"\n',
  ],
  [
    { "app.cjs": 'require("./a.node");', "a.node": "" },
    "app.cjs:1:9: a.node is a native addon, which the guest cannot run\n",
  ],
  [{ "app.js": 'import "./a.html";', "a.html": "" }, "app.js:1:8: a.html is not a module; pack it with --assets\n"],
  [
    { "app.js": Buffer.from('\nconsole.log("café");', "latin1") },
    "app.js:2:17: this file is not in UTF-8; save it as UTF-8\n",
  ],
  [
    { "app.js": Buffer.from("console.log(1);", "utf16le") },
    "app.js:1:1: this file is not in UTF-8; save it as UTF-8\n",
  ],
];

for (const [files, start] of REFUSALS) {
  test(`the bundler refuses with ${start.split("\n")[0]}`, async () => {
    assert.is((await refusalOf(bundleOf(files))).slice(0, start.length), start);
  });
}

test("an app or an asset that cannot be read is named", async () => {
  const folder = folderWith({ "app.js": "", "public/a": "" });
  const app = join(folder, "app.js");
  assert.is(await refusalOf(bundleApp({ app: join(folder, "no.js") })), "cannot read the app no.js: no such file");
  assert.is(
    await refusalOf(bundleApp({ app: join(folder, "public") })),
    "the app public is not a file; name its entry file",
  );
  assert.is(
    await refusalOf(bundleApp({ app, assets: [join(folder, "no")] })),
    "cannot read the asset no: no such file",
  );
  symlinkSync(".", join(folder, "public/loop"));
  const looped = bundleApp({ app, assets: [join(folder, "public")] });
  assert.is(await refusalOf(looped), "the asset public/loop is a link to a folder that holds it");
});

test("a source builds the same however it was saved, and wherever", async () => {
  const app = '#!/usr/bin/env node\nimport data from "./data.json";\nconsole.log(`é\n😀`, data, import.meta.url);\n';
  const data = '{\n"a": "é"\n}\n';
  const saved = (folder, save) => bundleOf({ [`${folder}app.ts`]: save(app), [`${folder}data.json`]: save(data) });
  const expected = withoutComments(await saved("plain/", (text) => text));
  const ways = [
    (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`,
    (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  ];
  for (const save of ways) assert.ok(withoutComments(await saved("my café 100% #1/deep/", save)) === expected);
});

test("an extension may be in capitals", async () => {
  const app = 'import data from "./a.JSON"; console.log(data as object);';
  assert.match((await bundleOf({ "APP.TS": app, "a.JSON": '["from the data"]' })).code, "from the data");
});

test("assets are kept as their bytes, outside the script", async () => {
  const bytes = Buffer.from("\ufeffa line that is nowhere else\r\n");
  const bundle = await bundleOf({ "app.js": 'import "node:fs";', "a/1": bytes, "a/b/2": Buffer.of(0, 255) }, [
    "a",
    "a/b",
  ]);
  assert.equal([...bundle.assets], [...bytes, 0, 255]);
  assert.not.match(bundle.code, "a line that is nowhere else");
  assert.is(bundle.inputs.filter((input) => /barewire-\w+.a\b/.test(input)).length, 4);
});

test("SOURCE_DATE_EPOCH makes a build with assets repeat", async () => {
  const folder = folderWith({ "app.js": 'import "node:fs";', a: "" });
  const codeAt = async (seconds) => {
    utimesSync(join(folder, "a"), seconds, seconds);
    return (await bundleApp({ app: join(folder, "app.js"), assets: [join(folder, "a")] })).code;
  };
  assert.ok((await codeAt(2000)) !== (await codeAt(3000)));
  process.env.SOURCE_DATE_EPOCH = "1000";
  const isSame = (await codeAt(2000)) === (await codeAt(3000));
  delete process.env.SOURCE_DATE_EPOCH;
  assert.ok(isSame);
});

test("the smallest app carries none of Node's modules", async () => {
  const text = "// No Buffer here.\nexport default { port: process.env.PORT, fetch: () => new Response() };";
  const nodeFiles = ({ inputs }) => inputs.filter((input) => /kernel.node\b/.test(input));
  assert.equal(nodeFiles(await bundleOf({ "app.js": text })), []);
  assert.ok(nodeFiles(await bundleOf({ "app.js": "globalThis.Buffer.alloc(1);" })).length > 0);
});

test("a package resolves as on Node, and may import what the guest lacks", async () => {
  const exports = { browser: "./browser.js", node: { import: "./esm.js", require: "./cjs.js" }, default: "./other.js" };
  const { inputs, warnings } = await bundleOf({
    "app.js": 'import "dual"; import "./old.cjs";',
    "old.cjs": 'require("dual");',
    "node_modules/dual/package.json": JSON.stringify({ exports }),
    "node_modules/dual/esm.js": 'import { spawn } from "node:child_process"; export default spawn;',
    ...Object.fromEntries(
      ["cjs", "browser", "other"].map((name) => [`node_modules/dual/${name}.js`, "exports.a = 1;"]),
    ),
  });
  assert.equal(inputs.flatMap((input) => /dual.(.*)/.exec(input)?.[1] ?? []).sort(), ["cjs.js", "esm.js"]);
  assert.is(warnings.length, 1);
  assert.match(warnings[0], 'esm.js:1:23: the guest has no module "node:child_process"; a call into it will throw');
});

test("serving a folder without --assets is warned of", async () => {
  const files = { "app.js": '// express.static("old")\napp.use(express.static("public"));', "public/a": "" };
  const { warnings } = await bundleOf(files);
  assert.equal(
    warnings.map((text) => text.slice(text.indexOf("app.js"))),
    ["app.js:2: express.static will find no files; pack its folder with --assets"],
  );
  assert.equal((await bundleOf(files, ["public"])).warnings, []);
});

test.run();
