import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import t from "tap";
import { readCapture } from "../../tools/capture/index.ts";
import { barewire, folderWith } from "../command.ts";
import * as k from "../tiny-kernels.ts";

const serving = (text) => `export default { port: 3000, fetch: () => new Response(${text}) };`;
const SERVING = /serving on (http:\/\/localhost:(\d+))\n/;
const textAt = async (url) => (await fetch(url, { headers: { connection: "close" } })).text();

const cwd = folderWith({
  "my app é.ts": serving("process.env.GREETING"),
  "private.ts": "export default { hostname: 'localhost', fetch: () => new Response() };",
  "throws.ts": "\nthrow new Error('boom');",
  "loops.ts": "console.log('looping'); for (;;);",
  "echo.elf": k.tinyKernel(k.ECHO),
  "exits.elf": k.tinyKernel(k.print("bye\n"), k.exit(42)),
  "sleeps.elf": k.tinyKernel(k.SLEEP),
});
const run = (t, ...args) => barewire(t, ["run", "--net", "isolated", ...args], { cwd });

function profiledFiles(name) {
  const { nodes } = JSON.parse(readFileSync(join(cwd, name), "utf8"));
  return nodes.map(({ callFrame }) => callFrame.url).join("\n");
}

t.test("help names every command, and a wrong call is one line and status 2", async (t) => {
  t.match(await barewire(t, ["--help"]).ended, { status: 0, stdout: /\n {2}build .*\n {2}run /s });
  t.same(await run(t, "gone.ts").ended, {
    status: 2,
    stdout: "",
    stderr: "barewire: cannot read the app gone.ts: no such file\n",
  });
  t.match(await run(t, "--fast").ended, { status: 2, stderr: /^barewire: unknown option '--fast'/ });
});

t.test("the guest's console is standard output, and its status is the command's", async (t) => {
  t.same(await run(t, "exits.elf").ended, { status: 42, stdout: "bye\n", stderr: "" });
  t.match(await run(t, "throws.ts", "--machine", "sim").ended, { status: 1, stdout: /Error: boom\n.*throws\.ts:2/ });
});

t.test("standard input is typed at the console", async (t) => {
  const guest = run(t, "echo.elf");
  guest.child.stdin.end("piped \x03 text q");
  t.same(await guest.ended, { status: 0, stdout: "piped \x03 text q", stderr: "" });
});

t.test("--timeout ends a guest that sleeps, and one that loops on the host's own thread", async (t) => {
  const stderr = "barewire: timed out after 0.2 s\n";
  t.same(await run(t, "sleeps.elf", "--timeout", "0.2").ended, { status: 124, stdout: "", stderr });
  t.has(await run(t, "loops.ts", "--machine", "sim", "--timeout", "0.5").ended, { status: 124 });
});

t.test("Ctrl-C ends a loop on sim, and its capture and profile are whole", async (t) => {
  const guest = run(t, "loops.ts", "--machine", "sim", "--pcap", "loop.pcap", "--profile", "loop.cpuprofile");
  await guest.waitFor("stdout", /looping/);
  guest.child.kill("SIGINT");
  t.has(await guest.ended, { status: 130 });
  t.match(guest.stderr, /^barewire: wrote \d+ samples to loop\.cpuprofile\n$/);
  t.match(profiledFiles("loop.cpuprofile"), /^barewire\/net\//m);
  t.ok([...readCapture(readFileSync(join(cwd, "loop.pcap")))].length >= 4, "the DHCP exchange is there");
});

t.test("an image is built, and serves on v86 through a published port", async (t) => {
  t.match(await barewire(t, ["build", "my app é.ts", "-o", "app.elf"], { cwd }).ended, {
    status: 0,
    stderr: /wrote app\.elf/,
  });
  t.notOk(readdirSync(cwd).some((name) => name.endsWith(".part")));
  const greeting = 'a "b" \\ $c=é';
  const card = ["--nic", "82545em", "--mac", "02-AB-00-00-00-07"];
  const looks = ["--check", "--pcap", "app.pcap", "--profile", "app.cpuprofile"];
  const guest = run(t, "app.elf", "-p", "0:3000", "-e", `GREETING=${greeting}`, ...card, ...looks);
  const [, url] = await guest.waitFor("stderr", SERVING);
  t.equal(await textAt(url), greeting);
  t.match(guest.stdout, /listening on http:\/\/10\.0\.2\.15:3000/);
  guest.child.kill("SIGINT");
  t.has(await guest.ended, { status: 130 });
  await t.rejects(fetch(url));

  const sources = [...readCapture(readFileSync(join(cwd, "app.pcap")))].map(({ bytes }) => bytes.subarray(6, 12));
  t.match(Buffer.concat(sources).toString("hex"), "02ab00000007", "frames come from the --mac");
  t.match(profiledFiles("app.cpuprofile"), /^barewire\/drivers\/e1000\//m);
});

t.test("a server on the guest's loopback is not said to be reachable", async (t) => {
  const guest = run(t, "private.ts", "--machine", "sim");
  await guest.waitFor("stderr", /\n/);
  t.equal(guest.stderr, "barewire: only the guest itself can reach 127.0.0.1:80; listen on 0.0.0.0 instead\n");
});

t.test("with no -p and 8080 taken, a free port is published; --watch keeps it across edits and errors", async (t) => {
  // If something else has 8080, it is taken all the same.
  const squatter = createServer().on("error", () => {});
  t.teardown(() => squatter.close());
  squatter.listen(8080, "127.0.0.1");

  const folder = folderWith({
    "app.ts": `import text from "./lib/text.ts"; ${serving("text")}`,
    "lib/text.ts": "export default 'one'",
  });
  const save = (source) => {
    writeFileSync(join(folder, "draft"), source);
    renameSync(join(folder, "draft"), join(folder, "lib/text.ts"));
  };
  const guest = barewire(t, ["run", "app.ts", "--machine", "sim", "--net", "isolated", "--watch"], { cwd: folder });
  const [, url, port] = await guest.waitFor("stderr", SERVING);
  t.not(port, "8080");
  t.equal(await textAt(url), "one");

  save("export default 'two");
  await guest.waitFor("stderr", /text\.ts:1:.*the last build is still running/s);
  t.equal(await textAt(url), "one");

  save("export default 'three'");
  await guest.waitFor("stderr", /still running.*serving on/s);
  t.equal(await textAt(url), "three");
});
