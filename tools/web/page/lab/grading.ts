import { signal } from "@preact/signals";
import { abortedResult, type Lab, type LabTest, type TestResult, usualSeeds } from "../../../lab/index.ts";
import { DRIVER_FILE, type Order, type Progress } from "../../lab/protocol.ts";
import { complain } from "../shell.ts";

/** A driver that has not returned for this many of the page's own ticks is in a loop. A sleeping laptop has no ticks. */
const PATIENCE_TICKS = 8;
const TICK_MS = 1000;

const LOOP = {
  expected: "each call into the driver returns",
  saw: "it is in an endless loop",
  section: "",
  hint: "A loop that watches memory never sees it change, since the card runs only when the driver reads a register, waits or returns.",
};

export interface Outcome {
  readonly result: TestResult;
  readonly log: readonly string[];
}

/** One run of a lab's tests on one text of the driver. */
export class Grading {
  /** In the order of the lab's tests. */
  readonly outcomes = signal<readonly Outcome[]>([]);
  readonly isRunning = signal(true);
  private readonly seeds = usualSeeds();
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private worker: Worker | undefined;
  /** Undefined until the worker has begun the test. */
  private seed: number | undefined;
  private silentTicks = 0;

  constructor(
    readonly lab: Pick<Lab, "number" | "tests">,
    readonly source: string,
  ) {
    this.next();
  }

  stop(): void {
    this.dropWorker();
    clearInterval(this.timer);
    this.isRunning.value = false;
  }

  private get test(): LabTest | undefined {
    return this.lab.tests[this.outcomes.value.length];
  }

  private next(): void {
    const { test, source, seeds } = this;
    this.seed = undefined;
    if (!test) this.stop();
    else (this.worker ?? this.startWorker()).postMessage({ source, testId: test.id, seeds } satisfies Order);
  }

  private startWorker(): Worker {
    this.worker = new Worker(LAB_WORKER, { type: "module" });
    this.worker.onmessage = ({ data }: MessageEvent<Progress>) => {
      this.silentTicks = 0;
      if (data.type === "alive") this.seed = data.seed;
      else if (data.type === "endless") this.giveUp(`${DRIVER_FILE}:${data.line}`);
      else this.finish(data);
    };
    this.worker.onerror = ({ message }) => {
      complain(`The grader has failed: ${message || "its script did not load"}`);
      this.stop();
    };
    return this.worker;
  }

  private dropWorker(): void {
    if (this.worker) this.worker.onmessage = null;
    this.worker?.terminate();
    this.worker = undefined;
  }

  private finish(outcome: Outcome): void {
    this.outcomes.value = [...this.outcomes.value, outcome];
    this.next();
  }

  private tick(): void {
    if (this.seed !== undefined && ++this.silentTicks > PATIENCE_TICKS) this.giveUp();
  }

  private giveUp(place?: string): void {
    const { test, seed = this.seeds[0] } = this;
    this.dropWorker();
    if (test) this.finish({ result: abortedResult(test, seed, { ...LOOP, place }), log: [] });
  }
}
