// A folder of submissions, graded into one table.

import { appendFileSync, existsSync, readdirSync, renameSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { UserError } from "../errors.ts";
import { LABS, type LabTest, scoreOf, type TestResult } from "./index.ts";
import { csvRow } from "./report/formats.ts";
import { listOf, TextReport } from "./report/text.ts";
import type { Submission } from "./run/compile.ts";
import { attempt, checkReportPath, writeReport } from "./run/files.ts";
import { Grader } from "./run/grader.ts";

export interface ClassOptions {
  readonly tests: readonly LabTest[];
  readonly seeds: readonly number[];
  /** The CSV file. */
  readonly output: string;
  /** A folder for each student's report. */
  readonly reports?: string;
  /** Default: one for each core. */
  readonly jobs?: number;
  readonly onGraded: (name: string, results: readonly TestResult[], done: number, count: number) => void;
}

interface Student extends Submission {
  readonly name: string;
}

const DRIVER = "driver.ts";
/** Has spreadsheets read the file as UTF-8. */
const BYTE_ORDER_MARK = "\ufeff";

const isClutter = (name: string): boolean => name.startsWith(".") || name === "node_modules" || name === "__MACOSX";

/** An unpacked archive often has one more folder around the work. A link is not followed: the student made it. */
function driverIn(folder: string): string {
  try {
    const inner = readdirSync(folder, { withFileTypes: true }).filter(
      (one) => one.isDirectory() && !isClutter(one.name),
    );
    if (!existsSync(join(folder, DRIVER)) && inner.length === 1) return join(folder, inner[0].name, DRIVER);
  } catch {
    // Grading says that there is no driver.
  }
  return join(folder, DRIVER);
}

/** Each folder is a submission, and so is each TypeScript file. */
function findStudents(folder: string, except: string | undefined): Student[] {
  const names = attempt(`read the folder ${folder}`, () => readdirSync(folder)).filter((name) => !isClutter(name));
  return names.sort(new Intl.Collator("en", { numeric: true }).compare).flatMap((name): Student[] => {
    const path = resolve(folder, name);
    if (path === except) return [];
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [{ name, file: driverIn(path) }];
    if (!name.endsWith(".ts")) return [];
    const stem = name.slice(0, -3);
    return [{ name: names.includes(stem) ? name : stem, file: path, alone: true }];
  });
}

export async function gradeClass(folder: string, options: ClassOptions): Promise<void> {
  const { tests, seeds, output, reports, jobs = availableParallelism() } = options;
  checkReportPath(output);
  if (statSync(output, { throwIfNoEntry: false })?.isFile() === false) throw new UserError(`${output} is not a file`);
  const students = findStudents(folder, reports && resolve(reports));
  if (students.length === 0)
    throw new UserError(`${folder} holds no submissions: each is a folder with a ${DRIVER}, or a file NAME.ts`);

  const labs = LABS.filter((lab) => lab.tests.some((test) => tests.includes(test))).map(({ number }) => number);
  const header =
    BYTE_ORDER_MARK + csvRow(["name", ...labs.map((lab) => `lab ${lab}`), "total", "out of", "seeds", "first failure"]);
  // Rows go here as they are ready, so an interrupted run loses none, and leaves the last table whole.
  const draft = `${output}.part`;
  writeReport(draft, header);

  const rows: string[] = [];
  let [next, done] = [0, 0];
  const work = async (grader: Grader): Promise<void> => {
    while (next < students.length) {
      const index = next++;
      const { name, ...submission } = students[index];
      let text = "";
      const report = new TextReport(LABS, (more) => {
        text += more;
      });
      const { results } = await grader.grade(submission, { tests, seeds, isolated: true, onResult: report.add });
      report.finish(seeds);
      if (reports) writeReport(join(reports, `${name}.txt`), text);
      rows[index] = rowOf(name, results, labs, seeds);
      attempt(`write ${draft}`, () => appendFileSync(draft, rows[index]));
      options.onGraded(name, results, ++done, students.length);
    }
  };
  const graders = Array.from({ length: Math.min(jobs, students.length) }, () => new Grader());
  try {
    await Promise.all(graders.map(work));
  } finally {
    next = students.length;
    for (const grader of graders) grader.close();
  }
  writeReport(draft, header + rows.join(""));
  attempt(`write ${output}`, () => renameSync(draft, output));
}

function rowOf(name: string, results: readonly TestResult[], labs: number[], seeds: readonly number[]): string {
  const { points, maxPoints } = scoreOf(results);
  const { id, failure } = results.find((result) => result.failure) ?? {};
  const place = failure?.place ? ` (${failure.place})` : "";
  const reason = failure ? `test ${id}: expected ${failure.expected}; saw: ${failure.saw}${place}` : "";
  const byLab = labs.map((number) => scoreOf(results.filter(({ lab }) => lab === number)).points);
  return csvRow([name, ...byLab, points, maxPoints, seeds.length === 1 ? seeds[0] : listOf(seeds), reason]);
}
