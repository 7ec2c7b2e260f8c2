// `barewire web --out` as a teacher runs it: from the packed package, which has none of the page's libraries.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import t from "tap";
import { Running, takePort } from "../command.ts";
import { samples } from "../doc-samples.ts";
import { packedProject, userEnv } from "../packed.ts";
import { need } from "./partners.ts";
import { CHROMIUM, openBrowser } from "./workbench/browser.ts";

need(CHROMIUM);

const { folder, barewire } = packedProject(["hono"]);
const run = (...args) => new Running(t, [barewire, "web", ...args], { cwd: folder, env: userEnv }).ended;
const APP = `import { Hono } from "hono";
export default new Hono().get("/", (c) => c.text("Welcome to " + process.env.COURSE));`;
writeFileSync(join(folder, "app.ts"), APP);

await t.test("the site has the licence of all that is in it", async (t) => {
  t.notOk(existsSync(join(folder, "node_modules/preact")));
  t.match(await run("app.ts", "--out", "public/os 101/bench", "-e", "COURSE=OS 101"), {
    status: 0,
    stderr: /wrote.*warning/s,
  });
  const licences = readFileSync(join(folder, "public/os 101/bench/licences.txt"), "utf8");
  const page = ["preact", "@preact/signals", "@xterm/xterm", "@codemirror/view", "@fontsource-variable/inter"];
  for (const name of [...page, "v86", "sucrase", "barewire", "quickjs-ng", "musl", "hono"]) {
    t.match(licences, new RegExp(`^${name}( .*)?\\n=+\\n\\n[^=]*(copyright|permission)`, "im"), name);
  }
  t.notMatch(licences, "has no licence file");
});

await t.test("it works from a sub-path of a plain file server, and loads nothing from elsewhere", async (t) => {
  const types = { html: "text/html", js: "text/javascript", css: "text/css" };
  const server = createServer(({ url }, response) => {
    const file = join(folder, "public", decodeURIComponent(url).replace(/\/$/, "/index.html"));
    const type = types[file.split(".").at(-1)] ?? "application/octet-stream";
    if (existsSync(file)) response.writeHead(200, { "content-type": type }).end(readFileSync(file));
    else response.writeHead(404).end();
  });
  const url = `http://127.0.0.1:${await takePort(t, server)}/os%20101/bench/`;
  const { page, button, region, shows, problems } = await openBrowser(t, url);
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  await page.goto(url);
  await shows(region("Serial console"), "listening on");
  await button("Send").click();
  await shows(region("Answer"), "Welcome to OS 101");
  await page.getByRole("link", { name: "Labs" }).click();
  await button("Grade").click();
  await shows(region("Results"), "Start here");
  t.same(problems, []);
});

await t.test("the commands in the docs work", async (t) => {
  const [serve, write] = samples("workbench.md", "sh")[0]
    .split("\n")
    .map((line) =>
      line
        .replace(/^npx barewire web| *#.*/g, "")
        .split(" ")
        .slice(1),
    );
  const server = new Running(t, [barewire, "web", ...serve], { cwd: folder, env: userEnv });
  const [url] = await server.waitFor("stderr", /http:\S+/);
  t.match(await (await fetch(`${url}workbench.json`)).json(), { name: "workbench.ts" });
  t.match(await run(...write), { status: 0 });
  t.ok(existsSync(join(folder, "site/index.html")));
});

await t.test("a wrong call says what is wrong, and writes nothing", async (t) => {
  t.match(await run("package.json", "--out", "no"), { status: 2, stderr: "package.json is not a boot image" });
  t.match(await run("gone.ts", "--out", "no"), { status: 2, stderr: "gone.ts" });
  t.match(await run("--out", "no", "--port", "80"), { status: 2, stderr: "cannot be used with" });
  t.notOk(existsSync(join(folder, "no")));
});
