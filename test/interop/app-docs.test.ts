// The samples of the pages for app authors, as a newcomer follows them with the packed package.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import t from "tap";
import { WebSocket } from "ws";
import { identity, pemPath } from "../certificates/index.ts";
import { Running, takePort } from "../command.ts";
import { samples } from "../doc-samples.ts";
import { packedProject, userEnv } from "../packed.ts";
import { need } from "./partners.ts";
import { freePort } from "./plain-qemu.ts";

need("qemu-system-i386", "curl", "openssl");

const { folder } = packedProject(["express", "typescript", "@types/node"]);
const PATH = `${join(folder, "node_modules/.bin")}:${userEnv.PATH}`;
const inProject = { cwd: folder, env: { ...userEnv, PATH, no_proxy: "*", NODE_EXTRA_CA_CERTS: pemPath("root.crt") } };
const save = (name, text) => writeFileSync(join(folder, name), text);
const shell = (line) => execFileSync("sh", ["-c", line], { ...inProject, encoding: "utf8", stdio: "pipe" });

/** The one command of a page that holds `text`. */
function command(page, text) {
  const lines = samples(page, "sh").flatMap((block) => block.replaceAll("\\\n", "").split("\n"));
  const found = lines.filter((line) => line.includes(text));
  if (found.length !== 1) throw new Error(`${page} has ${found.length} commands with "${text}"`);
  return found[0].replace(/ +#.*/, "");
}

/** Without npx, which would outlive the test's signal, and with no way out to other hosts. */
const start = (t, line, net = "isolated") =>
  new Running(t, ["sh", "-c", `exec ${line.replace(/^npx /, "")} --net ${net}`], inProject);

async function serving(t, line) {
  const [, origin] = await start(t, line).waitFor("stderr", /serving on (\S+)\n/);
  return origin.replace("localhost", "127.0.0.1");
}

const textAt = async (url, init) => (await fetch(url, init)).text();

const [firstSample, events, echo] = samples("http.md", "ts");
const SOURCES = {
  "app.ts": samples("../README.md", "ts")[0],
  "hello.ts": samples("apps.md", "ts")[0],
  "server.js": samples("apps.md", "js")[0],
  "first.ts": firstSample,
  "events.ts": events,
  "echo.ts": echo,
  "client.ts": samples("web-apis.md", "ts")[0],
  "https.ts": readFileSync(join(folder, "node_modules/barewire/examples/https.ts")),
};
for (const [name, text] of Object.entries(SOURCES)) save(name, text);

await t.test("the README's app", async (t) => {
  const origin = await serving(t, command("../README.md", "run app.ts"));
  t.equal(await textAt(`${origin}/tea`), `Hello from ${origin}/tea\n`);
  shell(command("../README.md", "build app.ts"));
  const { size } = statSync(join(folder, "app.elf"));
  t.ok(size <= 2_000_000, `its image, of ${size} bytes, is at most 2 MB`);
});

await t.test("a first app", async (t) => {
  t.equal(await textAt(`${await serving(t, command("apps.md", "run hello.ts"))}/a`), "Hello from /a\n");
  shell(command("apps.md", "build hello.ts"));
  const onQemu = await serving(t, `${command("apps.md", "run hello.elf")} --machine qemu`);
  t.equal(await textAt(`${onQemu}/b`), "Hello from /b\n");
});

await t.test("an app that you already have", async (t) => {
  mkdirSync(join(folder, "public"));
  save("public/index.html", "<p>é");
  const origin = await serving(t, command("apps.md", "run server.js"));
  t.equal(await textAt(origin), "<p>é");
  const json = { method: "POST", headers: { "content-type": "application/json" }, body: '{"name":"you"}' };
  t.equal(await textAt(`${origin}/greet`, json), '{"hello":"you"}');
});

await t.test("an editor finds the types", async (t) => {
  save("tsconfig.json", samples("apps.md", "json")[0]);
  save("wrong.ts", 'import { serve } from "barewire";\nserve({ fetch: () => "text" });\n');
  const { stdout } = spawnSync("tsc", { ...inProject, encoding: "utf8" });
  t.strictSame(stdout.match(/^\S+: error/gm), ["wrong.ts(2,22): error"], "the samples pass, and a mistake does not");
});

await t.test("the HTTP page", async (t) => {
  const onSim = (name) => serving(t, `barewire run ${name} --machine sim`);
  const origin = await onSim("first.ts");
  t.same(JSON.parse(await textAt(origin, { method: "PUT", body: "é" })), { url: `${origin}/`, body: "é" });

  const reader = (await fetch(await onSim("events.ts"))).body.getReader();
  t.match(`${Buffer.from((await reader.read()).value)}`, /^data: \d{13}\n\n/);
  await reader.cancel();

  const socket = new WebSocket((await onSim("echo.ts")).replace("http", "ws"));
  socket.on("open", () => socket.send("é"));
  t.equal(`${await new Promise((heard, failed) => socket.on("message", heard).on("error", failed))}`, "é");
  socket.terminate();

  const port = await freePort();
  const line = (text) => command("http.md", text).replace("8443", port);
  shell(`${line("mkdir")} && ${line("openssl")}`);
  await serving(t, line("barewire run"));
  t.equal(shell(line("curl")), `You asked for https://localhost:${port}/\n`);
});

await t.test("the page on web APIs", async (t) => {
  const port = await takePort(
    t,
    createServer(identity("good"), (_, response) => response.end("a page")),
  );
  save("client.ts", SOURCES["client.ts"].replace("example.com", `10.0.2.2:${port}`));
  const { ended } = start(t, "barewire run client.ts --machine sim", "loopback");
  t.match(await ended, { status: 0, stdout: /^200 a page$/m });
});
