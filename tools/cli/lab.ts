import { randomInt } from "node:crypto";
import { type Command, InvalidArgumentError, Option } from "commander";
import { UserError } from "../errors.ts";
import type { CheckOptions } from "../lab/check.ts";
import type { ClassOptions } from "../lab/class.ts";
import type { LabTest } from "../lab/index.ts";
import { say } from "./messages.ts";
import { path, wholeNumber } from "./values.ts";

const MOST_SEEDS = 1000;
const MOST_SEED = 2 ** 32 - 1;
const LAB_HELP = "a lab (3), several (1-3, or 1,4) or one test (3.laps); default: all";

export function define(program: Command): void {
  const lab = program
    .command("lab")
    .summary("write the driver yourself, in six labs")
    .description("Six labs in which a student writes the e1000 driver, and their grader.");
  lab.command("list").description("List the labs and their tests.").action(list);
  lab
    .command("init")
    .description("Make a student's folder, with the starter and the handouts. No file is overwritten.")
    .argument("<DIR>", "the folder", path)
    .action(init);
  lab
    .command("check")
    .description("Grade the driver in this folder. The exit status is 1 unless all passes.")
    .argument("[LAB]", LAB_HELP)
    .option("--driver <FILE>", "the driver", path, "driver.ts")
    .option("--seed <SEEDS>", "such as 7, 1,5,9 or 1-100; default: 1, 2 and a new one", seedList)
    .option("--watch", "check again whenever the driver changes")
    .option("--isolated", "run the driver inside an x86 machine, as other people's code must be")
    .addOption(new Option("--debug", "print the driver's log, and let a debugger stop in it").conflicts("isolated"))
    .option("--tap <FILE>", "also write the results as TAP; - is standard output", path)
    .option("--junit <FILE>", "likewise, as JUnit XML", path)
    .option("--gradescope <FILE>", "likewise, as Gradescope's results.json", path)
    .action(check);
  lab
    .command("grade")
    .description("Grade a folder of submissions, each inside an x86 machine, into one CSV file.")
    .argument("<FOLDER>", "holds a folder with a driver.ts, or a file NAME.ts, for each student", path)
    .argument("[LAB]", LAB_HELP)
    .requiredOption("-o, --output <FILE>", "the CSV file to write", path)
    .option("--seed <SEEDS>", "such as 7, 1,5,9 or 1-100; default: a new one", seedList)
    .option("--reports <DIR>", "also write each student's report there", path)
    .option("--jobs <N>", "how many to grade at once; default: one for each core", wholeNumber(1, 256))
    .action(grade);
}

/** Undefined unless `text` is like `1,4-6`, with at most `MOST_SEEDS` numbers. */
function numbersIn(text: string): number[] | undefined {
  const numbers = new Set<number>();
  for (const part of text.split(",")) {
    const [, from, to = from] = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part) ?? [];
    const [first, last] = [Number(from), Number(to)];
    if (!(first <= last && last <= MOST_SEED && numbers.size + last - first < MOST_SEEDS)) return undefined;
    for (let number = first; number <= last; number++) numbers.add(number);
  }
  return [...numbers];
}

function seedList(text: string, earlier: number[] = []): number[] {
  const seeds = numbersIn(text);
  if (seeds) return [...earlier, ...seeds];
  throw new InvalidArgumentError(`It must be like 7, 1,5,9 or 1-100: at most ${MOST_SEEDS} seeds, up to ${MOST_SEED}.`);
}

async function testsOf(choice: string | undefined): Promise<LabTest[]> {
  const { LABS } = await import("../lab/index.ts");
  const all = LABS.flatMap(({ tests }) => tests);
  if (choice === undefined) return all;
  const numbers = numbersIn(choice.replace(/^lab\s*/i, ""));
  if (numbers?.every((number) => number >= 1 && number <= LABS.length))
    return LABS.filter(({ number }) => numbers.includes(number)).flatMap(({ tests }) => tests);
  const named = all.filter(({ id }) => id === choice);
  if (named.length > 0) return named;
  throw new UserError(
    `there is no lab or test "${choice}"; the labs are 1 to ${LABS.length}. See \`barewire lab list\``,
  );
}

async function list(): Promise<void> {
  const { LABS } = await import("../lab/index.ts");
  const blocks = LABS.map(({ number, title, tests }) => {
    const total = tests.reduce((sum, { points }) => sum + points, 0);
    const lines = tests.map(({ id, points, title }) => `  ${id.padEnd(20)}  ${points}  ${title}\n`);
    return `Lab ${number}: ${title} (${total} points)\n${lines.join("")}`;
  });
  process.stdout.write(blocks.join("\n"));
}

async function init(folder: string): Promise<void> {
  const { written, kept } = (await import("../lab/init.ts")).initFolder(folder);
  say(
    `wrote ${written.length} files in ${folder}${kept.length > 0 ? `, and left the ${kept.length} that were there as they are` : ""}`,
  );
  say("next: run `npm install` in that folder, and read its README.md");
}

async function check(
  choice: string | undefined,
  flags: Omit<CheckOptions, "tests" | "seeds"> & { seed?: number[] },
): Promise<void> {
  const [tests, { usualSeeds }, { check }] = await Promise.all([
    testsOf(choice),
    import("../lab/index.ts"),
    import("../lab/check.ts"),
  ]);
  process.exitCode = (await check({ ...flags, tests, seeds: flags.seed ?? usualSeeds() })) ? 0 : 1;
}

async function grade(
  folder: string,
  choice: string | undefined,
  flags: Pick<ClassOptions, "output" | "reports" | "jobs"> & { seed?: number[] },
): Promise<void> {
  const [tests, { scoreOf }, { gradeClass }, { printable }] = await Promise.all([
    testsOf(choice),
    import("../lab/index.ts"),
    import("../lab/class.ts"),
    import("../lab/report/text.ts"),
  ]);
  const startMs = performance.now();
  const elapsedS = (): number => (performance.now() - startMs) / 1000;
  const duration = (seconds: number): string =>
    seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
  await gradeClass(folder, {
    ...flags,
    tests,
    seeds: flags.seed ?? [randomInt(MOST_SEED)],
    onGraded(name, results, done, count) {
      const { points, maxPoints } = scoreOf(results);
      const left = done < count ? `; about ${duration((elapsedS() / done) * (count - done))} to go` : "";
      say(`[${done}/${count}] ${printable(name)}: ${points} of ${maxPoints}${left}`);
    },
  });
  say(`wrote ${flags.output}, in ${duration(elapsedS())}`);
}
