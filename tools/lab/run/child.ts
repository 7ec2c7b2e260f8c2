// The process that drivers are compiled and graded in, so that whatever becomes of it costs one test at most.
// Requests come on standard input and messages go to standard output, as lines of JSON.

import { createInterface } from "node:readline";
import { abortedResult, type Complaint, LABS, type LabTest, type TestResult } from "../index.ts";
import { type Compiled, compile, type Submission } from "./compile.ts";
import type { IsolatedDriver } from "./isolated.ts";
import { gradeLocally } from "./local.ts";
import { Watchdog } from "./watchdog.ts";

export interface TestRequest {
  readonly test: string;
  /** Given if it is not the driver of the last request. */
  readonly driver?: Compiled;
  readonly seeds: readonly number[];
  readonly isolated: boolean;
}

export type Request = { readonly compile: Submission } | TestRequest;

/** Any number of "seed", for the run that begins, come before a request's answer. */
export type Message =
  | { readonly seed: number }
  | { readonly compiled: Compiled | Complaint; readonly inputs: string[] }
  | { readonly result: TestResult }
  | { readonly looped: true };

/** The machine finds a loop by itself, sooner and without a new process. */
const PATIENCE_MS = { local: 2000, isolated: 10_000 };

const watchdog = new Watchdog();
const send = (message: Message): boolean => process.stdout.write(`${JSON.stringify(message)}\n`);
let driver: Compiled;
let machine: IsolatedDriver | undefined;
/** Whether the machine has `driver`, and is fit to go on with it. */
let booted = false;

/** Undefined if the driver had to be stopped. */
async function grade(test: LabTest, { seeds, isolated }: TestRequest): Promise<TestResult | undefined> {
  let seed = seeds[0];
  const onRun = (_test: LabTest, next: number): void => {
    seed = next;
    send({ seed });
    watchdog.startRun(PATIENCE_MS[isolated ? "isolated" : "local"]);
  };
  if (!isolated) return gradeLocally(test, driver, { seeds, onRun, onTurn: watchdog.beat });

  const { Breakdown, EndlessLoop, IsolatedDriver } = await import("./isolated.ts");
  if (!machine || machine.stopped) [machine, booted] = [await IsolatedDriver.start(watchdog.beat), false];
  if (!booted) machine.load(driver);
  // The driver's code may run on between two tests.
  watchdog.startRun(PATIENCE_MS.isolated);
  try {
    const result = await machine.grade(test, { seeds, onRun });
    booted = !result.failure?.saw.includes("out of memory");
    return result;
  } catch (error) {
    if (!(error instanceof Breakdown)) throw error;
    booted = false;
    if (error instanceof EndlessLoop) return undefined;
    return abortedResult(test, seed, { expected: "the driver runs to the end of the test", saw: error.message });
  }
}

for await (const line of createInterface({ input: process.stdin })) {
  const request: Request = JSON.parse(line);
  if ("compile" in request) {
    const inputs = new Set<string>();
    send({ compiled: await compile(request.compile, inputs), inputs: [...inputs] });
    continue;
  }
  if (request.driver) {
    driver = request.driver;
    booted = false;
  }
  const test = LABS.flatMap(({ tests }) => tests).find(({ id }) => id === request.test) as LabTest;
  const result = await grade(test, request);
  watchdog.rest();
  send(result ? { result } : { looped: true });
}
process.exit();
