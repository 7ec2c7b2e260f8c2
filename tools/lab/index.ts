// The grader. This file, core/ and labs/ need nothing of Node, so they also run in a browser's worker.

import { Agent, type DriverLoader } from "./core/agent.ts";
import type { Lab, LabTest } from "./core/lab.ts";
import type { TestResult } from "./core/results.ts";
import { type TrialOptions, trial } from "./core/trial.ts";
import { findTheCard } from "./labs/1-find-the-card.ts";
import { wakeIt } from "./labs/2-wake-it.ts";
import { transmit } from "./labs/3-transmit.ts";
import { receive } from "./labs/4-receive.ts";
import { interrupts } from "./labs/5-interrupts.ts";
import { surviveAndGoFast } from "./labs/6-survive-and-go-fast.ts";

export type { DriverConsole, DriverLoader } from "./core/agent.ts";
export type { Lab, LabTest } from "./core/lab.ts";
export * from "./core/results.ts";
export { abortedResult } from "./core/trial.ts";

export const LABS: readonly Lab[] = [findTheCard, wakeIt, transmit, receive, interrupts, surviveAndGoFast];

/** Two seeds that are the same each time, and one that nobody can have prepared for. */
export const usualSeeds = (): number[] => [1, 2, 3 + Math.floor(Math.random() * 999_997)];

export interface GradeOptions extends TrialOptions {
  readonly load: DriverLoader;
  /** Has `report` called for each promise that is rejected with no handler, until the result is called. */
  readonly watchRejections?: (report: (reason: unknown) => void) => () => void;
  /** Called before each call into the driver. If it stops coming, the driver is in a loop. */
  readonly onTurn?: () => void;
}

/**
 * Grades a driver that runs in this realm, so it is for one's own code. It cannot stop a loop that never calls the
 * kernel: run it where it can be terminated, and make that test's result with `abortedResult`.
 */
export async function gradeTest(test: LabTest, options: GradeOptions): Promise<TestResult> {
  let agent: Agent | undefined;
  const steps = trial(test, options, (host) => {
    agent = new Agent(host, options.load);
  });
  const stopWatching = options.watchRejections?.((reason) => agent?.report(reason));
  const channel = typeof setImmediate === "function" ? undefined : new MessageChannel();
  try {
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      options.onTurn?.();
      agent?.obey(step.value);
      // A task, so that all of the driver's promise jobs run first.
      await new Promise((resume) => {
        if (!channel) return void setImmediate(resume);
        channel.port1.onmessage = resume;
        channel.port2.postMessage(0);
      });
    }
  } finally {
    channel?.port1.close();
    stopWatching?.();
  }
}
