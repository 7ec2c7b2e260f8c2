import { readdirSync, readFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checkBootable } from "../../../tools/web/bootable.ts";
import { serveSite } from "../../../tools/web/serve.ts";
import { writeSite } from "../../../tools/web/site.ts";
import { folderWith } from "../../command.ts";
import { HALT, tinyDisk, tinyKernel } from "../../tiny-kernels.ts";

function siteWith(script) {
  const files = { [script]: "script", "index.html": "page" };
  const manifest = JSON.stringify({ workbench: 1, files: Object.keys(files) });
  return new Map(
    Object.entries({ ...files, "workbench.json": manifest }).map(([path, text]) => [path, Buffer.from(text)]),
  );
}

const listing = (folder) => readdirSync(folder, { recursive: true }).sort();
const refusal = (promise) =>
  promise.then(
    () => "none",
    ({ name, message }) => `${name}: ${message}`,
  );

test("writing a site again replaces its own files, and leaves the user's", async () => {
  const folder = folderWith({ CNAME: "mine", "assets/logo.png": "mine" });
  await writeSite(folder, siteWith("assets/old.js"));
  await writeSite(folder, siteWith("assets/new.js"));
  assert.equal(listing(folder), [
    "CNAME",
    "assets",
    "assets/logo.png",
    "assets/new.js",
    "index.html",
    "workbench.json",
  ]);
});

test("it overwrites no other page, and says why it cannot write", async () => {
  const folder = folderWith({ "index.html": "mine" });
  const file = join(folder, "index.html");
  assert.match(
    await refusal(writeSite(folder, siteWith("assets/a.js"))),
    /^UserError: .*index.html is not a workbench's/,
  );
  assert.match(await refusal(writeSite(file, siteWith("assets/a.js"))), /^UserError: .*: it is not a folder$/);
  assert.equal([listing(folder), readFileSync(file, "utf8")], [["index.html"], "mine"]);
});

test("a manifest that has been edited removes nothing outside assets/", async () => {
  const manifest = JSON.stringify({ workbench: 1, files: ["notes.txt", "assets/../notes.txt", "../other.txt"] });
  const folder = folderWith({ "other.txt": "", "site/notes.txt": "", "site/workbench.json": manifest });
  await writeSite(join(folder, "site"), siteWith("assets/a.js"));
  assert.equal(
    listing(folder).filter((path) => path.endsWith(".txt")),
    ["other.txt", "site/notes.txt"],
  );
});

test("the server has only the site's files, on loopback, under a local name", async () => {
  const server = await serveSite(siteWith("assets/a.js"), 0);
  const { address, port } = server.address();
  const status = (path, options) =>
    new Promise((resolve) =>
      get({ host: address, port, path, agent: false, ...options }, (answer) => resolve(answer.resume().statusCode)),
    );
  try {
    assert.is(address, "127.0.0.1");
    assert.equal(
      [await status("/?a"), await status("/assets/a.js"), await status("/../package.json")],
      [200, 200, 404],
    );
    assert.equal(
      [await status("/", { headers: { host: "site.example" } }), await status("/", { method: "POST" })],
      [403, 405],
    );
    assert.match(await refusal(serveSite(new Map(), port)), `UserError: cannot listen on port ${port}: it is in use`);
  } finally {
    server.close();
  }
});

test("what the page cannot boot is refused, with what to do instead", () => {
  checkBootable(tinyKernel(HALT), "a", 2);
  assert.throws(() => checkBootable(tinyKernel(HALT), "a", 1), /a takes 2 MiB to load, and the machine has 1/);
  assert.throws(() => checkBootable(tinyDisk("", 0), "a", 2), /it is a disk; boot it with barewire run --hda/);
  const linux = Buffer.alloc(4096);
  linux.write("HdrS", 0x202);
  assert.throws(() => checkBootable(linux, "a", 2), /a is Linux, which needs a BIOS/);
});

test.run();
