import { readFileSync } from "node:fs";
import { join } from "node:path";
import { boot, frames, Network } from "barewire/testing";
import t from "tap";
import { packageRoot } from "../../tools/paths.ts";
import { BAREWIRE, barewire, folderWith, Running } from "../command.ts";
import { runSample, samplePattern, samples } from "../doc-samples.ts";
import { pcapng } from "../tools/capture/files.ts";

const example = (name) => join(packageRoot, "examples/testing", name);

const HELLO = join(packageRoot, "examples/hello.ts");
const [greeting, ...fragments] = samples("testing.md", "ts").slice(0, -1);

async function passes(t, args) {
  const command = [...BAREWIRE.slice(0, -1), "--test-reporter=tap", ...args];
  const { ended } = new Running(t, command, { cwd: packageRoot, timeout: 300_000 });
  t.match(await ended, { status: 0, stdout: /^# pass 1$/m });
}

for (const name of ["driver.test.ts", "hundred-guests.test.ts"]) t.test(name, (t) => passes(t, [example(name)]));
t.test("the docs' first test", (t) => passes(t, ["--input-type=module", "--eval", greeting]));

t.test("the driver's test is under 30 lines, and is the one in the docs", async (t) => {
  const source = readFileSync(example("driver.test.ts"), "utf8");
  t.ok(source.trimEnd().split("\n").length < 30);
  t.equal(samples("testing.md", "ts").at(-1), source.slice(source.indexOf('test("')));
});

t.test("the docs' other samples run", async (t) => {
  const app = readFileSync(HELLO);
  const folder = folderWith({ "server.ts": app, "client.ts": app, "bug.pcapng": pcapng() });
  for (const fragment of fragments) {
    const guest = await boot(HELLO, { t });
    await guest.waitFor("listening on");
    await t.resolves(runSample(fragment, folder, { t, guest, frames, Network }), fragment.split("\n")[0]);
  }
});

t.test("a failure and a trace look as the docs show them", async (t) => {
  const trace = join(folderWith({}), "trace.txt");
  const guest = await boot(HELLO, { t, trace });
  await guest.network.sleep(20_000);
  guest.inject(frames.ping({ to: guest, sequence: 7 }));
  const missed = guest.expectFrame({ "icmp.type": 0, "icmp.seq": 8 }, { timeoutMs: 100 });
  await t.rejects(missed, samplePattern(samples("testing.md", "text")[0]));
  await guest.close();
  t.match(readFileSync(trace, "utf8"), samplePattern(samples("traces.md", "text")[0]));
});

t.test("the docs' calls of explain", async (t) => {
  const page = readFileSync(join(packageRoot, "docs/traces.md"), "utf8");
  for (const call of page.match(/(?<=^ {4}barewire )explain .*/gm)) {
    t.match(await barewire(t, call.split(" ")).ended, { status: 0, stdout: /§/ }, call);
  }
});

t.test("the docs name every fault", async (t) => {
  const page = readFileSync(join(packageRoot, "docs/testing.md"), "utf8");
  const named = /The faults are ([^.]*)/.exec(page)[1].match(/(?<=`)[a-z-]+(?=`)/g);
  const { faults } = await boot(HELLO, { t });
  t.same(named.toSorted(), Object.keys(faults.active).toSorted());
});
