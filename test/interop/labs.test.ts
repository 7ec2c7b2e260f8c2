// A student's whole way, from the packed package, by the commands in the handouts.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import WebSocket from "ws";
import { packageRoot } from "../../tools/paths.ts";
import { Running } from "../command.ts";
import { npm, packedProject, scratchFolder, userEnv } from "../packed.ts";
import { afterLab, SOLUTION, UNRULY } from "../tools/lab/variants.ts";
import { need } from "./partners.ts";

need("qemu-system-i386", "xmllint");

const cwd = join(scratchFolder(), "my driver");
const read = (name) => readFileSync(join(cwd, name), "utf8");
const save = (source) => writeFileSync(join(cwd, "driver.ts"), source);
const run = (t, args) => new Running(t, [join(cwd, "node_modules/.bin/barewire"), ...args], { cwd, env: userEnv });
const commandsIn = (name) => [...read(name).matchAll(/^ {4}npx barewire (.*)/gm)].map(([, line]) => line.split(" "));
const typecheck = () => execFileSync(join(packageRoot, "node_modules/.bin/tsc"), ["-p", cwd], { encoding: "utf8" });

t.test("init makes a folder that installs by itself, has sound types and holds no solution", async (t) => {
  execFileSync(packedProject().barewire, ["lab", "init", cwd], { env: userEnv, stdio: "pipe" });
  t.equal(typecheck(), "");
  npm(cwd, "install");
  const own = readdirSync(cwd, { recursive: true }).filter((name) => !/^node_modules\/(?!barewire\/)/.test(name));
  const solutions = own.filter((name) => /\.(ts|js|md|json)$/.test(name) && read(name).includes("queueOffloaded"));
  t.match(SOLUTION, "queueOffloaded");
  t.same(solutions, []);
  const stdout = /0 of 20 points.*\nNext: 1\.match\. Start here/;
  t.match(await run(t, commandsIn("README.md")[0]).ended, { status: 1, stdout });
});

t.test("each handout's command passes once its lab is done", async (t) => {
  for (const [index, name] of readdirSync(join(cwd, "handouts")).sort().slice(0, 6).entries()) {
    save(afterLab(index + 1));
    t.match(await run(t, commandsIn(`handouts/${name}`)[0]).ended, { status: 0, stdout: /\n20 of 20 points/ }, name);
  }
  t.equal(typecheck(), "");
  t.match(await run(t, ["lab", "check", "1.answer", "--isolated"]).ended, { status: 0, stdout: /5 of 5/ });
});

for (const [lab, machine] of [
  [4, "v86"],
  [6, "v86"],
  [6, "qemu"],
]) {
  t.test(`after lab ${lab} the driver serves the page on ${machine}`, async (t) => {
    save(afterLab(lab));
    const args = commandsIn("handouts/7-serve-a-page.md")[machine === "qemu" ? 1 : 0];
    const guest = run(
      t,
      args.map((word) => word.replace("8080:", "0:")),
    );
    await guest.waitFor("stdout", /registers at 0x.*\(dhcp\).*listening on/s);
    const [, port] = await guest.waitFor("stderr", /localhost:(\d+)/);
    const address = `127.0.0.1:${port}`;
    t.match(await (await fetch(`http://${address}/`)).text(), "Served by my own driver");
    t.equal(await (await fetch(`http://${address}/big`)).text(), ".".repeat(2 ** 20));
    guest.child.kill();
    await guest.ended;
  });
}

t.test("others' parsers read the TAP, JUnit and Gradescope results", async (t) => {
  save(UNRULY.throws);
  const args = ["lab", "check", "1", "--tap", "-", "--junit", "results.xml", "--gradescope", "results/results.json"];
  const { status, stdout } = await run(t, args).ended;
  t.equal(status, 1);
  const { Parser } = await import("tap-parser");
  const [, summary] = Parser.parse(stdout, { strict: true }).find(([event]) => event === "complete");
  t.match(summary, { count: 4, pass: 1, fail: 3, failures: [{ diag: { points: 0, saw: /=1\+1 <b>/, seed: 1 } }] });
  const xpath = (path) => execFileSync("xmllint", ["--xpath", path, "results.xml"], { cwd, encoding: "utf8" }).trim();
  t.equal(xpath("count(//testcase/failure)"), "3");
  t.match(xpath("string(//failure/@message)"), "=1+1 <b>");
  t.match(JSON.parse(read("results/results.json")), {
    score: 5,
    tests: [
      { score: 5, max_score: 5, status: "passed" },
      { score: 0, status: "failed", output: /manual +§4\.1/ },
    ],
  });
});

t.test("the editor's launch settings stop a debugger in driver.ts", async (t) => {
  save(SOLUTION.replace("this.connect();", "debugger; $&"));
  const [{ program, args }] = JSON.parse(read(".vscode/launch.json")).configurations;
  const words = [program, ...args].map((word) =>
    word.replace(/\$\{workspaceFolder\}/, cwd).replace(/\$\{input:.*/, "1"),
  );
  const debuggee = new Running(t, [process.execPath, "--inspect-brk=127.0.0.1:0", ...words], { cwd, env: userEnv });
  const socket = new WebSocket((await debuggee.waitFor("stderr", /ws:\S+(?=\n)/))[0]);
  t.teardown(() => socket.terminate());
  let id = 0;
  const send = (method) => socket.send(JSON.stringify({ id: ++id, method }));
  socket.on("open", () => ["Debugger.enable", "Runtime.runIfWaitingForDebugger"].forEach(send));
  const maps = new Map();
  const mapUrl = await new Promise((resolve) => {
    socket.on("message", (data) => {
      const { method, params } = JSON.parse(data);
      if (method === "Debugger.scriptParsed") maps.set(params.scriptId, params.sourceMapURL);
      if (method !== "Debugger.paused") return;
      const [{ functionName, location }] = params.callFrames;
      if (functionName === "start") resolve(maps.get(location.scriptId));
      else send("Debugger.resume");
    });
  });
  const { sources, sourceRoot } = await (await fetch(mapUrl)).json();
  t.equal(decodeURIComponent(new URL(sources[0], sourceRoot).pathname), join(cwd, "driver.ts"));
});
