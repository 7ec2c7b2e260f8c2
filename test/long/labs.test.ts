// LAB_SEEDS and LAB_CLASS set how many seeds the reference solution meets, and how many submissions are graded.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { scoreOf } from "../../tools/lab/index.ts";
import { barewire, folderWith } from "../command.ts";
import { failuresOf, grade, TESTS } from "../tools/lab/grade.ts";
import { afterLab, edited, MISTAKES, SOLUTION, STARTER, UNRULY } from "../tools/lab/variants.ts";

const { LAB_SEEDS = 10, LAB_CLASS = 4 } = process.env;
const SEED = 271828;
t.setTimeout(0);

t.test(`the reference solution scores full marks on ${LAB_SEEDS} seeds, with no warning`, async (t) => {
  const seeds = Array.from({ length: Number(LAB_SEEDS) }, (_, index) => 1 + index);
  const results = await grade(SOLUTION, TESTS, seeds);
  t.same(failuresOf(results), []);
  t.same(
    results.flatMap(({ warnings }) => warnings),
    [],
  );
  t.same(scoreOf(results), { points: 120, maxPoints: 120 });
});

/** Of every 20: eight are done, five are part of the way, five have a mistake, one has not begun, one is unruly. */
function submission(index) {
  const [round, place] = [Math.floor(index / 20), (index * 7) % 20];
  if (place < 5) return afterLab(1 + place);
  if (place < 13) return SOLUTION;
  if (place < 18) return edited(MISTAKES[(5 * round + place) % MISTAKES.length].slice(3));
  return place === 18 ? STARTER : Object.values(UNRULY)[round % 4];
}

t.test(`a class of ${LAB_CLASS} gets, in x86 machines, the points that each student's own check gives`, async (t) => {
  const sources = Array.from({ length: Number(LAB_CLASS) }, (_, index) => submission(index));
  const cwd = folderWith(Object.fromEntries(sources.map((source, index) => [`class/s${index}/driver.ts`, source])));
  const args = ["lab", "grade", "class", "-o", "grades.csv", "--seed", `${SEED}`, "--reports", "reports"];
  const { status, stderr } = await barewire(t, args, { cwd }).ended;
  t.equal(status, 0, stderr.trim().split("\n").at(-1));
  t.equal(stderr.match(/^barewire: \[\d+\/\d+\] s\d+: \d+ of 120/gm).length, sources.length, "progress is shown");
  t.equal(readdirSync(join(cwd, "reports")).length, sources.length);

  const rows = readFileSync(join(cwd, "grades.csv"), "utf8").trim().split("\r\n").slice(1);
  // These all fail in start(), which only 1.match does not call.
  const points = new Map(Object.values(UNRULY).map((source) => [source, source === UNRULY.broken ? 0 : 5]));
  for (const source of sources) {
    if (!points.has(source)) points.set(source, scoreOf(await grade(source, TESTS, [SEED])).points);
  }
  t.same(
    rows.map((row) => row.split(",")).map((cells) => [cells[0], Number(cells[7])]),
    sources.map((source, index) => [`"s${index}"`, points.get(source)]),
  );
});
