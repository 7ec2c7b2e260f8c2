// Grading in this process, without the files and the watchdog that `lab check` has.
import { transformSync } from "esbuild";
import { gradeTest, LABS } from "../../../tools/lab/index.ts";

export const TESTS = LABS.flatMap(({ tests }) => tests);

export async function grade(source, tests, seeds) {
  const evaluate = new Function("module", "console", transformSync(source, { loader: "ts", format: "cjs" }).code);
  const load = (console) => {
    const module = { exports: {} };
    evaluate(module, console);
    return module.exports;
  };
  const results = [];
  for (const test of tests) results.push(await gradeTest(test, { seeds, load }));
  return results;
}

export const failuresOf = (results) =>
  results.flatMap(({ id, failure }) =>
    failure ? [`${id}, seed ${failure.seed}: ${failure.expected}; ${failure.saw}`] : [],
  );
