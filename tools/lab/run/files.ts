import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "../../errors.ts";

/** Does something to a file. If the system refuses, the error says what was tried, as in "write the report x". */
export function attempt<Result>(what: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new UserError(`cannot ${what}: ${error.message.replace(/^\w+: |, \w+( '.*')?$/g, "")}`);
  }
}

/** A report must never take the place of someone's code. */
export function checkReportPath(path: string): void {
  if (/\.[cm]?[jt]s$/i.test(path)) throw new UserError(`${path} names a source file; name the report to write`);
}

export function writeReport(path: string, text: string): void {
  attempt(`write ${path}`, () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  });
}
