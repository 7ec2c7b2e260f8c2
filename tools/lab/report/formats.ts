// Results for other programs.

import { scoreOf, type TestResult } from "../core/results.ts";
import { failureLines, printable } from "./text.ts";

type Results = readonly TestResult[];

const detailsOf = ({ id, failure }: TestResult): string => (failure ? failureLines(id, failure, true).join("\n") : "");

/** TAP version 13. A JSON string is a YAML one too. */
function tap(results: Results): string {
  const lines = results.flatMap(({ id, title, points, maxPoints, failure }, index) => {
    const { expected, saw, place, section, hint, seed } = failure ?? {};
    const fields = Object.entries({ points, maxPoints, expected, saw, place, section, hint, seed })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `  ${name}: ${JSON.stringify(typeof value === "string" ? printable(value) : value)}`);
    return [`${failure ? "not ok" : "ok"} ${index + 1} - ${id} ${title}`, "  ---", ...fields, "  ..."];
  });
  const { points, maxPoints } = scoreOf(results);
  return ["TAP version 13", `1..${results.length}`, ...lines, `# ${points} of ${maxPoints} points`, ""].join("\n");
}

const xml = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function junit(results: Results): string {
  const counts = (some: Results): string =>
    `tests="${some.length}" failures="${some.filter(({ failure }) => failure).length}"`;
  const suites = [...new Set(results.map(({ lab }) => lab))].flatMap((number) => {
    const own = results.filter(({ lab }) => lab === number);
    const cases = own.flatMap((result) => {
      const { id, title, points, maxPoints, failure } = result;
      const message = failure && xml(printable(`expected ${failure.expected}; saw ${failure.saw}`));
      return [
        `    <testcase classname="lab ${number}" name="${xml(`${id} ${title}`)}">`,
        `      <properties><property name="points" value="${points}"/><property name="maxPoints" value="${maxPoints}"/></properties>`,
        ...(failure ? [`      <failure message="${message}">${xml(detailsOf(result))}</failure>`] : []),
        "    </testcase>",
      ];
    });
    return [`  <testsuite name="lab ${number}" ${counts(own)}>`, ...cases, "  </testsuite>"];
  });
  const head = ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites name="barewire labs" ${counts(results)}>`];
  return [...head, ...suites, "</testsuites>", ""].join("\n");
}

/** The results.json of a Gradescope autograder. */
function gradescope(results: Results): string {
  const tests = results.map((result) => ({
    name: `${result.id} ${result.title}`,
    score: result.points,
    max_score: result.maxPoints,
    status: result.failure ? "failed" : "passed",
    output: detailsOf(result),
    output_format: "text",
  }));
  return `${JSON.stringify({ score: scoreOf(results).points, tests }, undefined, 2)}\n`;
}

export const FORMATS = { tap, junit, gradescope } as const;

/** What a spreadsheet would read as a formula, a number, a date or a truth value. */
const NOT_TEXT =
  /^(\P{L}|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\p{L}*[\s./-]*\d[\d\s,./-]*$)/iu;

/** One line of CSV (RFC 4180). Text that a spreadsheet would take for something else gets an apostrophe in front. */
export function csvRow(cells: readonly (string | number)[]): string {
  const quoted = (text: string): string => `"${NOT_TEXT.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
  return `${cells.map((cell) => (typeof cell === "number" ? cell : quoted(printable(cell)))).join(",")}\r\n`;
}
