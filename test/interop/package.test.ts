// The three ways to get Barewire: a clone, the packed package, and a git URL.
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import t from "tap";
import { Running } from "../command.ts";
import { copyOfCheckout, npm, packedProject, scratchFolder, userEnv } from "../packed.ts";
import { need } from "./partners.ts";

need("curl", "git");

const APP = 'export default { fetch: (request: Request) => new Response("you asked for " + request.url) };\n';

/** An environment whose PATH has only these programs, so no compiler, and whose cache of runtimes is empty. */
function machineWith(...programs) {
  const bin = scratchFolder();
  for (const name of programs) {
    fs.symlinkSync(
      execFileSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8", env: userEnv }).trim(),
      join(bin, name),
    );
  }
  const unset = Object.fromEntries(Object.keys(process.env).map((name) => [name, undefined]));
  return { ...unset, ...userEnv, PATH: bin, ZIG: undefined, BAREWIRE_CACHE: scratchFolder() };
}

/** Asks the URL that `running` prints. */
async function curl(running, path) {
  const [url] = await running.waitFor("stderr", /http:\/\/localhost:\d+/);
  await running.waitFor("stdout", /listening on http:\/\/10\.0\.2\.15:80/);
  return execFileSync("curl", ["--silent", "--show-error", "--noproxy", "*", url + path], { encoding: "utf8" });
}

async function buildsAndRuns(t, folder) {
  const options = { cwd: folder, env: machineWith("node") };
  const barewire = join(folder, "node_modules/.bin/barewire");
  t.notOk(fs.existsSync(join(folder, "node_modules/@oven")), "no compiler came with it");
  fs.writeFileSync(join(folder, "app.ts"), APP);
  const built = await new Running(t, [barewire, "build", "app.ts", "-o", "app.elf"], options).ended;
  t.match(built, { status: 0, stderr: /^barewire: wrote app.elf/ });
  const running = new Running(t, [barewire, "run", "app.elf"], options);
  t.match(await curl(running, "/tea"), /^you asked for http:\/\/localhost:\d+\/tea$/);
  running.child.kill("SIGINT");
  await running.ended;
}

t.test("npm start in a fresh clone sets everything up, and serves", async (t) => {
  const options = { cwd: copyOfCheckout(), env: machineWith("node", "npm", "sh"), detached: true };
  const start = new Running(t, ["npm", "start"], { ...options, timeoutMs: 840_000 });
  // As Ctrl-C does, to npm and all that it started.
  const interrupt = () => process.kill(-start.child.pid, "SIGINT");
  try {
    t.equal(await curl(start, "/"), "Hello from Barewire\n");
  } finally {
    if (start.child.exitCode === null) interrupt();
  }
  await start.ended;
  t.match(start.stderr, /Installing dependencies.*building the runtime.*compiled \d+ of \d+/s);

  const again = await new Running(t, ["npm", "run", "-s", "setup"], options).ended;
  t.same(again, { status: 0, stdout: "", stderr: "" }, "the second time there is nothing to do");
});

t.test("the packed package", async (t) => {
  const { folder } = packedProject();
  await buildsAndRuns(t, folder);

  const root = join(folder, "node_modules/barewire");
  for (const file of ["LICENSE", "NOTICES.md", "README.md", "prebuilt/licences/quickjs-ng.txt"]) {
    t.ok(fs.existsSync(join(root, file)), file);
  }
  const names = ["hw-sim", "net", "e1000", "testing"].map((name) => `barewire/${name}`);
  const script = `for (const name of ${JSON.stringify(names)}) console.log(Object.keys(await import(name)).length > 0)`;
  const output = execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: folder, env: userEnv });
  t.equal(String(output), "true\n".repeat(names.length), "plain Node imports each part");
});

/** What `lab init` in `folder` says, and what the new lab folder would install. */
async function labMadeIn(t, folder) {
  const lab = join(scratchFolder(), "lab");
  const command = [join(folder, "node_modules/.bin/barewire"), "lab", "init", lab];
  const { stderr } = await new Running(t, command, { cwd: folder, env: userEnv }).ended;
  const manifest = fs.existsSync(lab) ? JSON.parse(fs.readFileSync(join(lab, "package.json"), "utf8")) : undefined;
  return { stderr, dependency: manifest?.devDependencies.barewire };
}

t.test("a lab folder installs Barewire from where its maker came", async (t) => {
  const { folder } = packedProject();
  const lock = join(folder, "node_modules/.package-lock.json");
  const from = (resolved) => {
    fs.writeFileSync(lock, JSON.stringify({ packages: { "node_modules/barewire": { resolved } } }));
    return labMadeIn(t, folder);
  };
  const { version } = JSON.parse(fs.readFileSync(join(folder, "node_modules/barewire/package.json"), "utf8"));
  for (const [resolved, dependency] of [
    [undefined, version],
    [`https://example.com/barewire/-/barewire-${version}.tgz`, version],
    ["https://example.com/course/barewire.tgz", "https://example.com/course/barewire.tgz"],
    ["git+https://me:token@example.com/b.git#1234", "git+https://example.com/b.git#1234"],
    ["git+ssh://git@example.com/b.git#1234", "git+ssh://git@example.com/b.git#1234"],
  ]) {
    t.equal((await from(resolved)).dependency, dependency, resolved);
  }
  const gone = await from("file:gone.tgz");
  t.match(gone.stderr, /needs a copy of .*gone\.tgz/);
  t.equal(gone.dependency, undefined, "and no folder is made");
});

t.test("installed from a git URL", async (t) => {
  const repository = copyOfCheckout();
  const git = (...args) =>
    execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.com", ...args], { cwd: repository });
  git("init", "-q");
  git("add", "-A");
  git("commit", "-qm", "All");
  const folder = scratchFolder();
  fs.writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }\n');
  npm(folder, "install", `git+file://${repository}`);
  await buildsAndRuns(t, folder);
  t.equal(
    (await labMadeIn(t, folder)).dependency,
    `git+file://${repository}#${String(git("rev-parse", "HEAD")).trim()}`,
  );
});
