import { formatFinding } from "../../../hw-sim/index.ts";
import { Bench, type BenchOptions, Failed } from "./bench.ts";
import { hostOf } from "./host.ts";
import type { LabTest } from "./lab.ts";
import type { Host, Steps } from "./protocol.ts";
import type { Complaint, Failure, TestResult } from "./results.ts";
import { Dice, describeVariation } from "./variation.ts";

export interface TrialOptions extends BenchOptions {
  /** A test must pass on each. */
  readonly seeds: readonly number[];
  /** Called before each run of a test. */
  readonly onRun?: (test: LabTest, seed: number) => void;
}

const MOST_WARNINGS = 5;

function resultOf(test: LabTest, warnings: Iterable<string>, failure?: Failure): TestResult {
  const { id, title, points } = test;
  const lab = Number.parseInt(id, 10);
  const result = { lab, id, title, points, maxPoints: points, warnings: [...warnings].slice(0, MOST_WARNINGS) };
  return failure ? { ...result, points: 0, failure } : result;
}

function failureOf(test: LabTest, seed: number, complaint: Complaint & Partial<Failure>): Failure {
  const { section = test.section, hint = test.hint } = complaint;
  return { machine: "", rings: [], trace: [], ...complaint, section, hint, seed };
}

/** The result of a test that could not run to its end: the driver does not compile, say, or had to be stopped. */
export function abortedResult(test: LabTest, seed: number, complaint: Complaint): TestResult {
  return resultOf(test, [], failureOf(test, seed, complaint));
}

/** Runs a test on each seed, until one fails. `connect` is to give the driver's side a new agent for that host. */
export function* trial(test: LabTest, options: TrialOptions, connect: (host: Host) => void): Steps<TestResult> {
  const warnings = new Map<string, string>();
  for (const seed of options.seeds) {
    options.onRun?.(test, seed);
    for (const [index, setup] of (test.setups ?? [{}]).entries()) {
      const bench = new Bench(new Dice(seed, `${test.id} ${index}`), setup, test.strict ?? [], options);
      connect(hostOf(bench));
      try {
        yield* test.run(bench);
      } catch (error) {
        if (!(error instanceof Failed)) throw error;
      }
      for (const finding of bench.checker.finish()) {
        if (finding.severity === "warning" && !test.strict?.includes(finding.rule) && !warnings.has(finding.rule))
          warnings.set(finding.rule, formatFinding({ ...finding, count: 1 }));
      }
      if (!bench.verdict) continue;
      const machine = describeVariation(bench.variation);
      return resultOf(test, warnings.values(), failureOf(test, seed, { ...bench.verdict, machine }));
    }
  }
  return resultOf(test, warnings.values());
}
