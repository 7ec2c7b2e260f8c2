// Results in words, for a terminal and for the inside of other formats.

import type { Lab } from "../core/lab.ts";
import { type Failure, type RingSnapshot, scoreOf, type TestResult } from "../core/results.ts";

const WIDTH = 100;
const LABEL_WIDTH = 10;
const INDENT = " ".repeat(8);
const RING_COLUMNS = 64;

/** A driver's words, or a student's name, with nothing left that a terminal or an XML parser would act on. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]/gu, " ");

function labelled(label: string, text: string | undefined): string[] {
  const lines = printable(text ?? "").match(new RegExp(`\\S.{0,${WIDTH - LABEL_WIDTH - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.map((line, index) => (index === 0 ? label : "").padEnd(LABEL_WIDTH) + line);
}

function picture({ direction, enabled, size, head, tail, descriptors }: RingSnapshot): string[] {
  const lines = [
    `the ${direction} ring${enabled ? "" : " (disabled)"}: ${size} descriptors, head ${head}, tail ${tail}`,
  ];
  for (let first = 0; first < descriptors.length; first += RING_COLUMNS) {
    const row = descriptors.slice(first, first + RING_COLUMNS);
    const cells = row.map(({ owner, done }) => (owner === "card" ? (done ? "!" : "#") : done ? "d" : "."));
    const marks = row.map((_, at) => " HT="[Number(first + at === head) + 2 * Number(first + at === tail)]);
    lines.push(`${String(first).padStart(5)} ${cells.join("")}`, `      ${marks.join("")}`.trimEnd());
  }
  return lines.filter(Boolean);
}

/** With `evidence`, also the rings and the last events. */
export function failureLines(id: string, failure: Failure, evidence: boolean): string[] {
  const { expected, saw, place, section, hint, seed, machine, rings, trace } = failure;
  const lines = [
    ...labelled("expected", expected),
    ...labelled("saw", saw),
    ...labelled("at", place),
    ...labelled("manual", section && `§${section}`),
    ...labelled("hint", hint),
    ...labelled("seed", machine ? `${seed}: ${machine}` : `${seed}`),
    ...labelled("again", `npx barewire lab check ${id} --seed ${seed}`),
  ];
  if (!evidence) return lines;
  const legend = "# the card's   . yours   d yours, with DD   ! the card's, with DD   H head   T tail   = both";
  if (rings.length > 0) lines.push("", ...rings.flatMap(picture), legend);
  if (trace.length > 0) lines.push("", "last of all:", ...trace.map(printable));
  return lines;
}

/** Writes results as they come. The first failure is shown in full, and one that repeats it only by name. */
export class TextReport {
  private readonly results: TestResult[] = [];
  private readonly said = new Set<string>();

  constructor(
    private readonly labs: readonly Lab[],
    private readonly write: (text: string) => void,
  ) {}

  readonly add = (result: TestResult): void => {
    const { lab, id, title, points, maxPoints, failure, warnings } = result;
    const isFirstFailure = !this.results.some((earlier) => earlier.failure);
    const lines: string[] = [];
    if (this.results.at(-1)?.lab !== lab)
      lines.push(...(this.results.length > 0 ? [""] : []), `Lab ${lab}: ${this.labOf(result).title}`);
    this.results.push(result);
    lines.push(`  ${failure ? "FAIL" : "ok  "}  ${points}/${maxPoints}  ${id.padEnd(20)}  ${title}`);

    const details: string[] = [];
    if (failure && this.isNew(failure.expected + failure.hint))
      details.push(...failureLines(id, failure, isFirstFailure));
    else if (failure)
      lines.push(`${INDENT}as above: ${printable(failure.saw).slice(0, WIDTH - 20)} (seed ${failure.seed})`);
    for (const warning of warnings)
      if (this.isNew(warning.split(":")[0])) details.push(...labelled("checker", warning));
    if (details.length > 0) lines.push(...details.map((line) => (INDENT + line).trimEnd()), "");
    this.write(`${lines.join("\n")}\n`);
  };

  finish(seeds: readonly number[]): void {
    const { points, maxPoints } = scoreOf(this.results);
    const lines = [
      "",
      `${points} of ${maxPoints} points, on ${seeds.length === 1 ? "seed" : "seeds"} ${listOf(seeds)}.`,
    ];
    const failed = this.results.find(({ failure }) => failure);
    const last = this.results.at(-1);
    const lab = last && this.labOf(last);
    if (failed) {
      lines.push(`Next: ${failed.id}. ${printable(failed.failure?.hint ?? "")}`);
      lines.push(`The handout is handouts/${this.labOf(failed).handout}.`);
    } else if (lab && this.results.length >= lab.tests.length) {
      const next = this.labs[this.labs.indexOf(lab) + 1];
      lines.push(`Next: handouts/${next?.handout ?? "7-serve-a-page.md"}`);
    }
    this.write(`${lines.join("\n")}\n`);
  }

  private isNew(text: string): boolean {
    return this.said.size < this.said.add(text).size;
  }

  private labOf({ lab }: TestResult): Lab {
    return this.labs.find(({ number }) => number === lab) as Lab;
  }
}

/** As `--seed` takes them. */
export function listOf(seeds: readonly number[]): string {
  const isRange = seeds.length > 3 && seeds.every((seed, index) => seed === seeds[0] + index);
  return isRange ? `${seeds[0]}-${seeds.at(-1)}` : seeds.join(",");
}
