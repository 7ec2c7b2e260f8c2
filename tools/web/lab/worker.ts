/** Runs the grader, one test for each `Order`. The page ends this worker if the driver does not return. */
import { abortedResult, gradeTest, LABS } from "../../lab/index.ts";
import { compile, locate } from "./compile.ts";
import { LoopGuard } from "./loop-guard.ts";
import type { Order, Progress } from "./protocol.ts";

const ALIVE_MS = 100;
const MOST_LOG_LINES = 100;
/** The checker's findings come from deep inside the model. */
Error.stackTraceLimit = 40;

const report = (progress: Progress): void => postMessage(progress);

function watchRejections(onRejection: (reason: unknown) => void): () => void {
  const listener = (event: PromiseRejectionEvent): void => {
    event.preventDefault();
    onRejection(event.reason);
  };
  addEventListener("unhandledrejection", listener);
  return () => removeEventListener("unhandledrejection", listener);
}

async function grade({ source, testId, seeds }: Order): Promise<void> {
  const test = LABS.flatMap(({ tests }) => tests).find(({ id }) => id === testId);
  if (!test) throw new Error(`there is no test ${testId}`);
  let seed = seeds[0];
  const guard = new LoopGuard((line) => {
    report({ type: "endless", line });
    // The driver could catch an exception, so this waits for the page to end the worker.
    for (;;);
  });
  const load = compile(source, guard.lap);
  if (typeof load !== "function")
    return report({ type: "result", result: abortedResult(test, seeds[0], load), log: [] });

  let log: string[] = [];
  let aliveAtMs = 0;
  const onTurn = (): void => {
    guard.reset();
    if (performance.now() - aliveAtMs < ALIVE_MS) return;
    aliveAtMs = performance.now();
    report({ type: "alive", seed });
  };
  const result = await gradeTest(test, {
    seeds,
    load,
    locate,
    watchRejections,
    onTurn,
    onRun(_test, next) {
      seed = next;
      log = [];
      report({ type: "alive", seed });
    },
    onLog: (line) => log.length < MOST_LOG_LINES && log.push(line),
  });
  report({ type: "result", result, log });
}

self.onmessage = ({ data }: MessageEvent<Order>) => grade(data).catch(reportError);
