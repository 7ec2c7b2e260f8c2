// One driver, checked for its author.

import { statSync } from "node:fs";
import { resolve } from "node:path";
import { Watcher } from "../cli/run/watcher.ts";
import { UserError } from "../errors.ts";
import { abortedResult, LABS, type LabTest, type TestResult } from "./index.ts";
import { FORMATS } from "./report/formats.ts";
import { printable, TextReport } from "./report/text.ts";
import { compile, type Submission } from "./run/compile.ts";
import { checkReportPath, writeReport } from "./run/files.ts";
import { type Assignment, type Graded, Grader } from "./run/grader.ts";
import { gradeLocally } from "./run/local.ts";

/** Each format names its file; `-` is standard output. */
export interface CheckOptions extends Partial<Record<keyof typeof FORMATS, string>> {
  readonly tests: readonly LabTest[];
  readonly seeds: readonly number[];
  readonly driver: string;
  readonly isolated?: boolean;
  readonly debug?: boolean;
  readonly watch?: boolean;
}

/** In this process, with no limit on time, so that a debugger can stop in the driver. */
async function gradeHere(submission: Submission, { tests, seeds, onResult }: Assignment): Promise<Graded> {
  const inputs = new Set<string>();
  const compiled = await compile(submission, inputs);
  const onLog = (line: string): boolean => process.stderr.write(`driver: ${printable(line)}\n`);
  const results: TestResult[] = [];
  for (const test of tests) {
    const result =
      "code" in compiled
        ? await gradeLocally(test, compiled, { seeds, onLog })
        : abortedResult(test, seeds[0], compiled);
    results.push(result);
    onResult?.(result);
  }
  return { results, inputs: [...inputs] };
}

/** True if all passes. With `watch` it never returns. */
export async function check(options: CheckOptions): Promise<boolean> {
  const { tests, seeds, driver, isolated = false } = options;
  const outputs = Object.entries(FORMATS).flatMap(([name, format]) => {
    const path = options[name as keyof typeof FORMATS];
    return path === undefined ? [] : [{ path, format }];
  });
  for (const { path } of outputs) checkReportPath(path);
  const toStdout = outputs.filter(({ path }) => path === "-").length;
  if (toStdout > 1) throw new UserError("only one format can go to standard output");
  // For an autograder, a submission without its driver is a result like any other.
  if (outputs.length === 0 && !statSync(driver, { throwIfNoEntry: false })?.isFile())
    throw new UserError(
      `there is no file ${driver}. Go to the folder that \`barewire lab init\` made, or give --driver`,
    );

  const stream = toStdout > 0 ? process.stderr : process.stdout;
  const submission = { file: resolve(driver) };
  const grader = new Grader();
  let wake = (): void => {};
  const watcher = options.watch ? new Watcher([], () => wake()) : undefined;
  watcher?.follow([submission.file], true);
  try {
    for (;;) {
      const changed = new Promise<void>((resume) => {
        wake = resume;
      });
      const report = new TextReport(LABS, (text) => stream.write(text));
      const assignment = { tests, seeds, isolated, onResult: report.add };
      const { results, inputs } = await (options.debug
        ? gradeHere(submission, assignment)
        : grader.grade(submission, assignment));
      report.finish(seeds);
      for (const { path, format } of outputs) {
        if (path === "-") process.stdout.write(format(results));
        else writeReport(path, format(results));
      }
      if (!watcher) return results.every(({ failure }) => !failure);
      watcher.follow([submission.file, ...inputs], true);
      stream.write("\nWaiting for the driver to change. Ctrl-C ends.\n");
      await changed;
      stream.write(stream.isTTY ? "\x1b[2J\x1b[H" : "\n");
    }
  } finally {
    grader.close();
    watcher?.close();
  }
}
