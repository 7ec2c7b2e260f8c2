import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { barewire, folderWith } from "../command.ts";
import { afterLab, edited, SOLUTION, STARTER, UNRULY } from "../tools/lab/variants.ts";

const lab = (t, cwd, ...args) => barewire(t, ["lab", ...args], { cwd });

t.test("a wrong call is one line and status 2", async (t) => {
  const cwd = folderWith({ "class/notes.txt": "" });
  for (const [args, stderr] of [
    [["check", "7"], /no lab or test "7"/],
    [["check"], /no file driver\.ts\. Go to the folder/],
    [["check", "--seed", "9-1"], /must be like 7/],
    [["check", "--junit", "driver.ts"], /driver\.ts names a source file/],
    [["grade", "class", "-o", "x.csv"], /holds no submissions/],
  ]) {
    t.match(await lab(t, cwd, ...args).ended, { status: 2, stdout: "", stderr });
  }
});

t.test("--watch checks again after each save, and outlives a loop, a glutton and a syntax error", async (t) => {
  const cwd = folderWith({ "driver.ts": STARTER });
  const running = lab(t, cwd, "check", "1.command", "--watch");
  const rejects = edited([["this.connect();", 'Promise.reject(new Error("nobody waits")); $&']]);
  for (const [source, said] of [
    [undefined, /Next: 1\.command\. Start here/],
    [UNRULY.loops, /endless loop\n +at +driver\.ts:\d+/],
    [UNRULY.hoards, /more than 512 MiB/],
    [UNRULY.broken, /the driver compiles\n.*\n +at +driver\.ts:\d+/],
    [rejects, /it threw Error: nobody waits/],
    [afterLab(1), /5 of 5 points/],
  ]) {
    running.stdout = "";
    if (source) writeFileSync(join(cwd, "driver.ts"), source);
    await running.waitFor("stdout", /Waiting for the driver/);
    t.match(running.stdout, said);
  }
});

t.test("after three tests in a row had to be stopped, the rest of the lab is not run", async (t) => {
  const { status, stdout } = await lab(t, folderWith({ "driver.ts": UNRULY.loops }), "check", "3").ended;
  t.equal(status, 1);
  t.equal(stdout.match(/endless loop/g).length, 3);
  t.equal(stdout.match(/not run/g).length, 3);
});

t.test("in a class, each submission costs only its own points, and sees nothing of the host", async (t) => {
  const probe = `throw new Error(["process", "require", "fetch", "__platform", "left"].map((name) => typeof globalThis[name]).join())`;
  const cwd = folderWith({
    "secret.ts": SOLUTION,
    "class/=cmd/driver.ts": UNRULY.throws,
    "class/a-broken/driver.ts": UNRULY.broken,
    "class/b-empty/notes.txt": "",
    "class/c-hoards/driver.ts": UNRULY.hoards,
    "class/d-imports/driver.ts": 'export { default } from "../../secret.ts";',
    "class/e-wraps/driver.ts": 'export { default } from "barewire/e1000";',
    "class/f-loops/driver.ts": UNRULY.loops,
    // It has its side of the boundary say yes to everything, and leaves that behind.
    "class/g-forges/driver.ts": `globalThis.left = 1; JSON.stringify = () => "true"; ${STARTER}`,
    "class/h-probes/driver.ts": probe,
    "class/i-zipped/my-driver/driver.ts": SOLUTION,
    "class/j Zoë.ts": SOLUTION,
  });
  const run = await lab(t, cwd, "grade", "class", "1.command", "-o", "out/grades.csv", "--seed", "5", "--jobs", "1")
    .ended;
  t.match(run, { status: 0, stderr: /\[11\/11\] j Zoë: 5 of 5\n.*wrote out\/grades\.csv/ });
  t.match(readFileSync(join(cwd, "out/grades.csv"), "utf8").split("\r\n"), [
    '\ufeff"name","lab 1","total","out of","seeds","first failure"',
    /^"'=cmd",0,0,5,5,"test 1\.command: .*it threw Error: {2}\[2J=1\+1 <b> \(driver\.ts:\d+\)"$/,
    /^"a-broken",0,0,5,5,.*the driver compiles.*driver\.ts:\d+/,
    /^"b-empty",0,0,5,5,.*no source file/,
    /^"c-hoards",0,0,5,5,.*out of memory/,
    /^"d-imports",0,0,5,5,.*cannot import/,
    /^"e-wraps",0,0,5,5,.*cannot import/,
    /^"f-loops",0,0,5,5,.*endless loop/,
    /^"g-forges",0,0,5,5,.*memory decoding/,
    /^"h-probes",0,0,5,5,.*Error: undefined,undefined,undefined,undefined,undefined/,
    '"i-zipped",5,5,5,5,""',
    '"j Zoë",5,5,5,5,""',
  ]);
});
