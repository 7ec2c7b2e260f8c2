// --check, --trace and explain, as a student meets them.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { boot, frames } from "barewire/testing";
import t from "tap";
import { packageRoot } from "../../tools/paths.ts";
import { barewire, folderWith } from "../command.ts";
import { runSample, samplePattern, samples } from "../doc-samples.ts";

const DRIVER = `export default {
  name: "mine",
  matches: (pci) => pci.deviceId === 0x100e,
  async start(pci) {
    pci.writeConfig(4, 2, 6);
    const registers = pci.mapBar(0);
    function setUpRing() {
      registers.write(0x3808, 8);
    }
    for (let again = 0; again < 3; again++) setUpRing();
    process.exit(0);
  },
};`;
const cwd = folderWith({ "driver.ts": DRIVER, "app.ts": "" });
cpSync(join(packageRoot, "examples/c-kernel"), cwd, { recursive: true });

/** With the command that the docs give. */
function compile(more) {
  const command = /^ {4}zig cc .*\n.*/m.exec(readFileSync(join(packageRoot, "docs/c-kernels.md"), "utf8"))[0];
  const PATH = join(packageRoot, "node_modules/.bin") + delimiter + process.env.PATH;
  const zig = process.env.ZIG ? '"$ZIG"' : "zig";
  execFileSync("sh", ["-c", `${command.replace("zig", zig)} -Wall -Wextra -Werror ${more}`], {
    cwd,
    env: { ...process.env, PATH },
  });
}

const run = (t, ...args) => barewire(t, ["run", ...args, "--net", "isolated", "--check"], { cwd }).ended;

t.test("a C kernel's mistake is found, with its function's name", async (t) => {
  compile("");
  const { status, stderr } = await run(t, "kernel.elf");
  t.equal(status, 3);
  t.match(
    stderr,
    /^error ring-length: TDLEN = 0x00000008.*§13\.4\.38.* At 0x0010\w{4} in e1000_write\+0x\w+, from transmit_init\+0x/m,
  );
  t.match(stderr, samplePattern(samples("c-kernels.md", "text")[0].replace(/^\$ .*\n/, "")));
});

t.test("mended, it draws no finding and gets its answer", async (t) => {
  compile("-DMENDED");
  const guest = await boot(join(cwd, "kernel.elf"), { t, check: true });
  t.equal((await guest.waitForExit()).status, 0);
  t.equal(guest.console, "10.0.2.2 is at 52:55:0a:00:02:02\n");
  t.same(guest.findings, []);
});

t.test("the docs' test of it passes", (t) => runSample(samples("c-kernels.md", "ts")[0], cwd, { t, boot }));

t.test("on sim a finding has its file and line, is printed once, and is counted", async (t) => {
  const { status, stderr } = await run(t, "app.ts", "--machine", "sim", "--driver", "driver.ts", "--trace", "t.txt");
  t.equal(status, 3, "though the guest ended with 0");
  t.equal(stderr.match(/^error ring-length/gm).length, 1);
  t.match(stderr, /At driver\.ts:8 in setUpRing, from driver\.ts:10 in start\.$/m);
  t.match(stderr, /^barewire: no frame was sent: /m);
  t.match(stderr, /^barewire: the checker found 1 error \(ring-length 3 times\)/m);
  t.match(readFileSync(join(cwd, "t.txt"), "utf8"), /register +write TDLEN 0x00000008.*\n.* check +error ring-length/);
});

t.test(
  "our own driver draws no finding while it serves, and a test can ask why a frame would not arrive",
  async (t) => {
    const guest = await boot(join(packageRoot, "examples/hello.ts"), { t, check: true });
    await (await guest.fetch("/echo", { method: "POST", body: new Uint8Array(300_000) })).arrayBuffer();
    t.match(guest.checker.whyNotReceived(frames.ping({ to: { mac: "02:00:00:00:00:09" } })), {
      condition: "unicast-filter",
    });
    await guest.network.sleep(5000);
    await guest.close();
    t.same(guest.findings, []);
  },
);

t.test("a trace holds the same timeline as text and for Perfetto", async (t) => {
  const [text, json] = await Promise.all(
    ["trace.txt", "trace.json"].map(async (name) => {
      const guest = await boot(join(packageRoot, "examples/hello.ts"), { t, trace: join(cwd, name) });
      await (await guest.fetch("/")).text();
      await guest.close();
      return readFileSync(join(cwd, name), "utf8");
    }),
  );
  t.match(text, /^# barewire trace, format 1\n/);
  const steps = [
    "register +write RCTL 0x\\w{8} EN .*BAM",
    "console +listening on",
    "frame +received TCP .* GET / HTTP/1.1",
    "dma +write receive-data \\d+ bytes",
    "descriptor write-back receive .* DD EOP",
    "register +read ICR .*RXT0",
    "register +write TDT",
    "frame +sent TCP .* 200 OK",
  ];
  t.match(text, new RegExp(steps.join("[\\s\\S]*")));

  const events = JSON.parse(json);
  t.same(events[0].args, { format: 1 });
  const instants = events.filter(({ ph }) => ph === "i");
  const frameLines = text.match(/^.* frame {6}.*/gm).map((line) => line.trim().replace(/ +0 frame +/, " "));
  t.same(
    instants
      .filter(({ cat }) => cat === "frame")
      .map(({ ts, name, args }) => `${(ts / 1000).toFixed(6)} ${name} ${args.detail}`),
    frameLines,
  );
  t.ok(
    instants.every(({ ts }, index) => index === 0 || ts >= instants[index - 1].ts),
    "time never goes back",
  );
  const tracks = events.filter(({ name }) => name === "thread_name").map(({ tid }) => tid);
  t.ok(
    instants.every(({ tid }) => tracks.includes(tid)),
    "every track has a name",
  );
  t.ok(
    events.some(({ ph, name }) => ph === "C" && name === "INTx"),
    "the interrupt line is a graph",
  );
});

t.test("explain", async (t) => {
  const explain = (...args) => barewire(t, ["explain", ...args]).ended;
  t.match(await explain("rctl"), { status: 0, stdout: /^RCTL: .*§13\.4\.22[\s\S]*\n +15 {2}BAM / });
  t.match(await explain("ring-lenght"), { status: 2, stderr: /did you mean ring-length/ });
  t.match(await explain(), { status: 0, stdout: /^Rules:\n[\s\S]*ring-length[\s\S]*Registers:\n {2}CTRL, / });
});
