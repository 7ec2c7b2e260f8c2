// One's own driver, on V8: quick, and open to a debugger. `node:vm` only keeps Node's globals out of its sight.

import { compileFunction, createContext } from "node:vm";
import { type GradeOptions, gradeTest, type LabTest, type TestResult } from "../index.ts";
import { type Compiled, locator } from "./compile.ts";

export const SCRIPT_NAME = "lab-driver.js";
/** The checker's findings come from deep inside the model. */
const STACK_FRAMES = 40;

export function gradeLocally(
  test: LabTest,
  compiled: Compiled,
  options: Pick<GradeOptions, "seeds" | "onRun" | "onTurn" | "onLog">,
): Promise<TestResult> {
  Error.stackTraceLimit = STACK_FRAMES;
  const map = Buffer.from(compiled.map).toString("base64");
  const source = `${compiled.code}\n//# sourceMappingURL=data:application/json;base64,${map}`;
  return gradeTest(test, {
    ...options,
    locate: locator(compiled, SCRIPT_NAME),
    load(console) {
      const module = { exports: {} };
      // The kernel throws this realm's RangeError, and a driver may ask `instanceof`.
      const parsingContext = createContext({ RangeError, console });
      compileFunction(source, ["module", "exports"], { filename: SCRIPT_NAME, parsingContext })(module, module.exports);
      return module.exports;
    },
    watchRejections(report) {
      process.on("unhandledRejection", report);
      return () => process.off("unhandledRejection", report);
    },
  });
}
