import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { LABS, scoreOf } from "../../../tools/lab/index.ts";
import { failureLines } from "../../../tools/lab/report/text.ts";
import { failuresOf, grade, TESTS } from "./grade.ts";
import { afterLab, edited, MISTAKES, SOLUTION, STARTER } from "./variants.ts";

const only = (...ids) => TESTS.filter(({ id }) => ids.includes(id));

test("the starter scores nothing, and each test says what to do first", async () => {
  const results = await grade(STARTER, TESTS, [1]);
  assert.equal(scoreOf(results), { points: 0, maxPoints: 120 });
  for (const { failure } of results) assert.match(failure.hint, /^Start here: read handouts\/1-find-the-card\.md/);
});

for (const { number, tests } of LABS) {
  test(`lab ${number} takes its own work to pass, and none of a later lab's`, async () => {
    assert.equal(failuresOf(await grade(afterLab(number), tests, [1])), []);
    if (number === 1) return;
    const { points } = scoreOf(await grade(afterLab(number - 1), tests, [1]));
    // A sound lab 5 already survives a pulled cable and an overrun, and is thrifty with registers.
    assert.is(points, number === 6 ? 6 : 0);
  });
}

for (const [mistake, id, message, ...edits] of MISTAKES) {
  test(`${id} catches it when ${mistake}`, async () => {
    const [{ points, failure }] = await grade(edited(edits), only(id), [1]);
    assert.is(points, 0);
    assert.match(`${failure.expected}; ${failure.saw}; ${failure.hint}`, message);
    assert.match(failure.section, /^\d+(\.\d+)+$/);
  });
}

test("a driver that hard-codes what one seed expects fails on the next", async () => {
  const [{ failure }] = await grade(afterLab(1), only("2.other-layout"), [1]);
  const mac = /device\.mac is ([\da-f:]+)/.exec(failure.expected)[1];
  const cheat = edited([["this.readAddress();", `this.mac.set([0x${mac.replaceAll(":", ", 0x")}]);`]]);
  assert.equal(failuresOf(await grade(cheat, only("2.other-layout"), [1])), []);
  const [other] = await grade(cheat, only("2.other-layout"), [1, 2]);
  assert.is(other.failure.seed, 2);
  assert.match(other.failure.expected, "as in words 0 to 2 of the EEPROM");
  assert.is(other.failure.saw, `it is ${mac}`);
});

test("a failure repeats from its seed, and shows the rings as they were", async () => {
  const stuck = edited([["this.registers.write(RDT, (this.rxNext + COUNT - 1) % COUNT);", ""]]);
  const [[first], [second]] = [await grade(stuck, only("4.laps"), [7]), await grade(stuck, only("4.laps"), [7])];
  assert.equal(first, second);
  const { size, head, tail, descriptors } = first.failure.rings.find(({ direction }) => direction === "receive");
  assert.equal([size, head, tail], [32, 31, 31]);
  assert.ok(descriptors.every(({ owner }) => owner === "driver"));
  assert.match(failureLines("4.laps", first.failure, true).join("\n"), /\n {4}0 \.{32}\n {37}=\n/);
});

test("drivers that go about it another way pass too", async () => {
  const other = edited([
    ["COUNT = 32", "COUNT = 16"],
    ["this.kernel.spinUs(1);", "this.kernel.spinUs(5000);"],
    ["async start(): Promise<void> {", "$& await this.kernel.sleep(20);"],
    ["if (this.room >= 2) return", "if (this.room < 2) this.reclaim(); $&"],
    ["RDT, COUNT - 1)", "$&; registers.write(0x2820, 0)"],
    ["ITR, 400", "ITR, 1000"],
    ["every(500", "every(1000"],
  ]);
  assert.equal(failuresOf(await grade(other, TESTS, [3])), []);
  const large = edited([["COUNT = 32", "COUNT = 256"]], SOLUTION);
  assert.equal(failuresOf(await grade(large, only("3.full-ring", "4.replies", "5.fairness", "6.overrun"), [3])), []);
  const leisurely = edited([["every(1,", "every(10,"]], afterLab(4));
  assert.equal(
    failuresOf(
      await grade(
        leisurely,
        LABS.slice(1, 4).flatMap(({ tests }) => tests),
        [3],
      ),
    ),
    [],
  );
});

test("each handout lists its lab's tests and points", () => {
  for (const { handout, tests } of LABS) {
    const text = readFileSync(new URL(`../../../labs/handouts/${handout}`, import.meta.url), "utf8");
    assert.equal(
      text.match(/^\| `\d\..*/gm),
      tests.map(({ id, points, title }) => `| \`${id}\` | ${points} | ${title} |`),
    );
  }
});

test.run();
