// Where the guest is not as Node: what it lacks, what it refuses, and what it does better.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import t from "tap";
import { NODE_MODULES } from "../../tools/bundle/node-catalog.ts";
import { bootFiles, outputOf } from "./node/boot-files.ts";

const require = createRequire(import.meta.url);

/** Packages call these only if they are defined, as some releases or systems lack them. A stand-in would be called. */
const LEFT_UNDEFINED = {
  console: "context createTask profile profileEnd timeStamp",
  process: `binding getBuiltinModule getegid geteuid getgid getgroups getuid hasUncaughtExceptionCaptureCallback
    initgroups setegid seteuid setgid setgroups setSourceMapsEnabled setuid`,
};

await t.test("each function of Node's modules is there, or fails by name", async (t) => {
  const names = Object.keys(NODE_MODULES);
  const app = `
    const modules = { ${names.map((name) => `"${name}": require("node:${name}")`)} };
    const missing = ${JSON.stringify(Object.fromEntries(names.map((name) => [name, NODE_MODULES[name].missing?.split(/\s+/) ?? []])))};
    const failure = (run) => { try { run(); } catch (error) { return error.message; } };
    const report = Object.entries(modules).map(([name, module]) => {
      const functions = [];
      for (const key in module) if (typeof module[key] === "function") functions.push(key);
      if (module.emit) functions.push("emit"); // The test runner gives Node's process one of its own.
      return [name, { functions, failures: missing[name].map((key) => [key, key in module, failure(() => new module[key]())]) }];
    });
    console.log(JSON.stringify(Object.fromEntries(report)));`;
  const report = JSON.parse((await outputOf(t, { "app.cjs": app })).text);
  const table = readFileSync(new URL("../../docs/node.md", import.meta.url), "utf8");
  for (const name of names) {
    const { functions, failures } = report[name];
    const expected = failures.map(([key]) => [key, false, `${name}.${key} is not available in Barewire`]);
    t.strictSame(failures, expected, `what ${name} lacks fails by name`);
    t.match(table, new RegExp(`^\\|[^|]*\`${name}\``, "m"), `docs/node.md has ${name}`);
    // The modules follow Node 20. Later releases have more.
    if (!process.version.startsWith("v20.")) continue;
    const known = [...functions, ...failures.map(([key]) => key), ...(LEFT_UNDEFINED[name]?.split(/\s+/) ?? [])];
    const ofNode = Object.entries(Object.getOwnPropertyDescriptors(require(`node:${name}`)));
    const unknown = ofNode.filter(
      ([key, { enumerable, value }]) =>
        enumerable && typeof value === "function" && key[0] !== "_" && !known.includes(key),
    );
    t.strictSame(
      unknown.map(([key]) => key),
      [],
      `nothing of ${name} is forgotten`,
    );
  }
});

await t.test("what cannot work says why", async (t) => {
  const { text } = await outputOf(t, {
    "app.js": `
      import fs from "node:fs";
      import { createHash } from "node:crypto";
      import https from "node:https";
      import net from "node:net";
      import { run } from "runner";
      const attempts = [
        run,
        () => fs.writeFileSync("a", ""),
        () => fs.promises.mkdir("b"),
        () => fs.readFileSync("c"),
        () => createHash("sha3-256"),
        () => net.createServer().listen("/run/a.sock"),
        () => https.createServer({ requestCert: true }),
        () => (1.5).toLocaleString("de"),
        () => new Date().toLocaleDateString("en-US", { month: "long" }),
        () => new Date().toLocaleTimeString([], { timeZone: "Asia/Tokyo" }),
      ];
      for (const attempt of attempts) await Promise.resolve().then(attempt).catch((error) => console.log(error.message));`,
    "node_modules/runner/index.js": 'import { spawn } from "child_process"; export const run = () => spawn("ls");',
  });
  t.strictSame(text.trimEnd().split("\n"), [
    "child_process.spawn is not available in Barewire",
    "EROFS: read-only file system, open 'a'",
    "EROFS: read-only file system, mkdir 'b'",
    "ENOENT: no such file or directory, open 'c' (this image was built without --assets)",
    "Digest method not supported: sha3-256. There are md5, sha1, sha224, sha256, sha384, sha512",
    "a Unix socket (/run/a.sock) is not available in Barewire",
    'the option "requestCert" of a TLS server is not available in Barewire',
    'the locale "de" is not available in Barewire',
    'the option "month" of toLocaleString is not available in Barewire',
    'the time zone "Asia/Tokyo" is not available in Barewire',
  ]);
});

await t.test("util has the checks that later releases of Node dropped", async (t) => {
  const app = `import util from "node:util";
    const values = { Null: null, Undefined: undefined, Number: 0, String: "", Boolean: true, Symbol: Symbol(), RegExp: /a/,
      Date: new Date(), Error: new Error(), Buffer: Buffer.of(), Function() {} };
    const having = (kind) => Object.keys(values).filter((name) => util["is" + kind](values[name])).join("+");
    console.log([...Object.keys(values), "Object", "Primitive"].map(having).join(" "));`;
  const kinds = "Null Undefined Number String Boolean Symbol RegExp Date Error Buffer Function";
  const { text } = await outputOf(t, { "app.js": app });
  t.equal(text, `${kinds} RegExp+Date+Error+Buffer Null+Undefined+Number+String+Boolean+Symbol\n`);
});

await t.test("lines stay right where AsyncLocalStorage has await rewritten", async (t) => {
  const app =
    'import { AsyncLocalStorage } from "async_hooks";\nnew AsyncLocalStorage();\nawait null;\n\nthrow new Error("x");';
  t.match((await outputOf(t, { "app.ts": app })).text, /^Uncaught Error: x\n {4}at app\.ts:5\n/);
});

await t.test("a top-level await that cannot finish is an error", async (t) => {
  t.match(await outputOf(t, { "app.ts": "await new Promise(() => {});" }), { status: 1, text: "top-level await" });
});

await t.test("a handler that is exported the wrong way is pointed out", async (t) => {
  for (const app of ["export function fetch() {}", "export default () => new Response();"]) {
    t.match((await outputOf(t, { "app.js": app })).text, /^barewire: nothing serves the exported function/);
  }
});

await t.test("process.stdin is the console", async (t) => {
  const app = `import { createInterface } from "node:readline";
    for await (const line of createInterface({ input: process.stdin })) { console.log([line]); if (line === "end") break; }`;
  const guest = await bootFiles(t, { "app.js": app }, { append: "ip=none" });
  guest.type("é\r\nend\n");
  t.equal((await guest.waitForExit()).status, 0);
  t.equal(guest.console, "[ 'é' ]\n[ 'end' ]\n");
});

await t.test("a node:http server", async (t) => {
  const guest = await bootFiles(t, {
    "app.js": `
      import { createServer } from "node:http";
      const routes = {
        "/throws": () => null.x,
        "/rejects": async () => { await null; throw new Error("later"); },
        "/begun": (response) => { response.write("some"); throw new Error("too late"); },
        "/slow": (response) => setTimeout(() => response.end("worth the wait"), 500),
        "/events": (response) => response.on("close", () => console.log("the client has left")).flushHeaders(),
      };
      createServer({ headersTimeout: 2000 }, (request, response) => routes[request.url](response)).listen(80);`,
  });
  await guest.waitFor("listening on http://10.0.2.15:80");
  const send = async (text) => {
    const connection = await guest.connect(80);
    connection.write(text);
    return connection;
  };
  const get = (path) => send(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`);

  for (const path of ["/throws", "/rejects"]) t.equal((await guest.fetch(path)).status, 500, `gives 500 for ${path}`);
  await guest.waitFor("error in the handler of GET /rejects: Error: later\n    at /rejects (app.js:5)");
  await t.rejects(
    guest.fetch("/begun").then((response) => response.text()),
    "cuts a response that has begun",
  );

  const halfClosed = await get("/slow");
  halfClosed.end();
  t.match(`${await halfClosed.readAll()}`, /worth the wait$/, "answers a client that half-closes");
  const leaving = await get("/events");
  await leaving.readUntil("\r\n\r\n");
  leaving.end();
  await guest.waitFor("the client has left", { timeoutMs: 3000 });
  t.match(`${await (await send("GET / HTTP/1.1\r\n")).readAll()}`, /^HTTP\/1.1 408/, "drops a stalled client");
  t.match(`${await (await get(`/ HTTP/1.1\r\nA: ${"a".repeat(20_000)}`)).readAll()}`, /^HTTP\/1.1 431/);
});
