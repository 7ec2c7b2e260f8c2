import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import * as hwSim from "../../hw-sim/index.ts";
import { PARTS } from "../../hw-sim/parts.ts";
import { resolveTiming } from "../../hw-sim/timing.ts";
import { runSample, samples } from "../doc-samples.ts";
import { PROBES } from "./probes/index.ts";
import { plugged } from "./rig.ts";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
/** How many sections each chapter of the manual has, from chapter 2 on. */
const SECTIONS = [8, 6, 7, 7, 4, 2, 7, 3, 1, 14, 5, 8, 8, 2];

/** The cells of the table rows under a heading, without the tables' heads. */
function rows(page, heading) {
  const [text] = read(`../../docs/${page}`).split(`\n## ${heading}\n`)[1].split("\n## ");
  const lines = text.replace(/^\|.*\n\|-.*\n/gm, "").match(/^\|.*/gm);
  return lines.map((line) =>
    line
      .split("|")
      .slice(1, -1)
      .map((cell) => cell.replaceAll("`", "").trim()),
  );
}
const within = (cited, section) => `${cited}.`.startsWith(`${section}.`);

test("the samples print what the pages say", async () => {
  for (const page of ["hw-sim.md", "checker.md"]) {
    const printed = [];
    const names = { console: { log: (line) => printed.push(`${line}\n`) }, hwSim };
    const code = samples(page, "js")[0].replace(/import (.*) from "barewire\/hw-sim"/, "const $1 = hwSim");
    await runSample(code, ".", page === "checker.md" ? { ...names, card: plugged().card } : names);
    assert.is(printed.join(""), samples(page, "text")[0]);
  }
});

test("every section of the manual has its row, and each that is modelled has a test in the files named", () => {
  const table = rows("hw-sim.md", "The manual, section by section");
  const listed = table.flatMap(([sections]) => sections.split(", "));
  for (const [index, count] of SECTIONS.entries()) {
    for (let number = 1; number <= count; number++) {
      assert.ok(
        listed.some((one) => within(one, `${index + 2}.${number}`)),
        `§${index + 2}.${number} is listed`,
      );
    }
  }
  for (const [sections, , state, files, why] of table) {
    assert.ok({ modelled: files, departs: why, "not observable": !files }[state], sections);
    if (!files) continue;
    const titles = files
      .split(" ")
      .flatMap((name) => [...read(`${name}.test.ts`).matchAll(/^test\("((?:[\d.]+ )+)/gm)]);
    const cited = titles.flatMap(([, numbers]) => numbers.split(" "));
    for (const section of sections.split(", "))
      assert.ok(
        cited.some((one) => within(one, section)),
        `§${section} has a test`,
      );
  }
});

test("the model passes the probes, and those on which QEMU differs are the ones listed", () => {
  for (const { name, run, model } of PROBES) assert.equal(run(plugged()), model, name);
  const differing = PROBES.filter(({ qemu }) => qemu !== undefined).map(({ section, name }) => `${section} ${name}`);
  assert.equal(
    rows("hw-sim.md", "Differences from QEMU")
      .map(([section, name]) => `${section} ${name}`)
      .sort(),
    differing.sort(),
  );
  const counts = new RegExp(`suite of ${PROBES.length} probes[^|]* agree on ${PROBES.length - differing.length}\\.`);
  assert.match(read("../../docs/hw-sim.md"), counts);
});

test("the tables of parts, times, conditions and rules are those of the code", () => {
  assert.equal(
    rows("hw-sim.md", "Parts").map(([name, id]) => [name, id]),
    hwSim.PART_NAMES.map((name) => [name, PARTS[name].deviceId.toString(16)]),
  );
  for (const [index, preset] of ["untimed", "timed"].entries()) {
    const parse = (text) => ({ true: true, false: false })[text] ?? Number(text.replace(",", ""));
    assert.equal(
      Object.fromEntries(rows("hw-sim.md", "Time").map((row) => [row[0], parse(row[1 + index])])),
      resolveTiming(preset),
    );
  }
  const entries = (table, ...keys) =>
    Object.entries(table).map(([name, entry]) => [name, ...keys.map((key) => entry[key])]);
  assert.equal(rows("checker.md", "The two questions"), entries(hwSim.CONDITIONS, "section", "text"));
  assert.equal(rows("checker.md", "Rules"), entries(hwSim.RULES, "severity", "section", "text"));
});

test.run();
