/** What the page and the grader's worker say to each other. */
import type { TestResult } from "../../lab/index.ts";

export const DRIVER_FILE = "driver.ts";

/** One test to run. */
export interface Order {
  readonly source: string;
  readonly testId: string;
  readonly seeds: readonly number[];
}

export type Progress =
  /** Sent often for as long as the driver keeps returning. */
  | { readonly type: "alive"; readonly seed: number }
  | { readonly type: "endless"; readonly line: number }
  /** `log` is the start of what the driver printed on the last seed. */
  | { readonly type: "result"; readonly result: TestResult; readonly log: readonly string[] };
