import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { extname } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { LabTest } from "../core/lab.ts";
import type { Complaint, TestResult } from "../core/results.ts";
import { abortedResult } from "../core/trial.ts";
import type { Message, Request } from "./child.ts";
import { type Compiled, locator, type Submission } from "./compile.ts";
import { SCRIPT_NAME } from "./local.ts";
import { type Alarm, MOST_GROWTH_MIB, MOST_RUN_SECONDS } from "./watchdog.ts";

export interface Assignment {
  readonly tests: readonly LabTest[];
  readonly seeds: readonly number[];
  /** Run the driver inside an x86 machine. */
  readonly isolated: boolean;
  readonly onResult?: (result: TestResult) => void;
}

export interface Graded {
  readonly results: readonly TestResult[];
  /** The driver's files. */
  readonly inputs: readonly string[];
}

/** After this many tests in a row had to be stopped, a lab gets only one try, so that a class is not held up. */
const MOST_STOPS = 3;
/** By the wall clock, for what uses no CPU and so escapes the watchdog. */
const MOST_SILENCE_MS = 300_000;

const LOOP_HINT =
  "Time passes only in register accesses, spinUs and sleep, so a loop that watches memory never sees it change. Return, and look again at the next poll or interrupt.";
const ALARMS: Record<Alarm["alarm"], Omit<Complaint, "expected">> = {
  loop: { saw: "it is in an endless loop", hint: LOOP_HINT },
  slow: {
    saw: `it used ${MOST_RUN_SECONDS} s of CPU time on one seed`,
    hint: "Look for work that is done over and over.",
  },
  memory: { saw: `it took more than ${MOST_GROWTH_MIB} MiB of memory`, hint: "Look for a loop that allocates." },
};

type Ending = Alarm | { readonly crash: string };

/** Grades one submission at a time, in a process of its own, which it replaces when a driver has run away. */
export class Grader {
  private child: { process: ChildProcessWithoutNullStreams; lines: AsyncIterator<string>; errors: string } | undefined;
  /** The driver that the process has. */
  private loaded: Compiled | undefined;
  private seed = 0;

  async grade(submission: Submission, assignment: Assignment): Promise<Graded> {
    const { tests, seeds, isolated, onResult } = assignment;
    const answer = await this.ask({ compile: submission });
    const { compiled, inputs } =
      "compiled" in answer
        ? answer
        : { compiled: { ...complaintOf(answer as Ending), expected: "the driver compiles" }, inputs: [] };
    const results: TestResult[] = [];
    let stops = 0;
    for (const test of tests) {
      const last = results.at(-1);
      let result: TestResult;
      if (!("code" in compiled)) {
        result = abortedResult(test, seeds[0], compiled);
      } else if (stops >= MOST_STOPS && last?.failure && test.id.startsWith(`${last.lab}.`)) {
        const saw = `not run: the driver had to be stopped in ${MOST_STOPS} tests in a row`;
        result = abortedResult(test, seeds[0], { ...last.failure, saw });
      } else {
        const driver = this.loaded === compiled ? undefined : compiled;
        this.loaded = compiled;
        this.seed = seeds[0];
        const outcome = await this.ask({ test: test.id, driver, seeds, isolated });
        stops = "result" in outcome ? 0 : stops + 1;
        result =
          "result" in outcome
            ? outcome.result
            : abortedResult(test, this.seed, complaintOf(outcome as Ending, compiled));
      }
      results.push(result);
      onResult?.(result);
    }
    return { results, inputs };
  }

  close(): void {
    this.child?.process.kill("SIGKILL");
    this.child = this.loaded = undefined;
  }

  private async ask(request: Request): Promise<Message | Ending> {
    this.child ??= startChild();
    const { child } = this;
    const timer = setTimeout(() => child.process.kill("SIGKILL"), MOST_SILENCE_MS);
    try {
      child.process.stdin.write(`${JSON.stringify(request)}\n`);
      for (let line = await child.lines.next(); !line.done; line = await child.lines.next()) {
        if (!/^\{.*\}$/s.test(line.value)) continue;
        const message: Message | Alarm = JSON.parse(line.value);
        timer.refresh();
        if ("alarm" in message) this.close();
        if ("looped" in message) return { alarm: "loop", frames: [] };
        if (!("seed" in message)) return message;
        this.seed = message.seed;
      }
    } finally {
      clearTimeout(timer);
    }
    this.close();
    return { crash: /^.*(Error|ERROR).*$/m.exec(child.errors)?.[0].slice(0, 300) ?? "it was killed" };
  }
}

function startChild(): NonNullable<Grader["child"]> {
  const entry = fileURLToPath(new URL(`child${extname(import.meta.url)}`, import.meta.url));
  const nodeOptions = process.execArgv.filter((option) => !option.startsWith("--inspect"));
  const started = spawn(process.execPath, [...nodeOptions, entry]);
  const child = {
    process: started,
    lines: createInterface({ input: started.stdout })[Symbol.asyncIterator](),
    errors: "",
  };
  started.stderr.setEncoding("utf8").on("data", (text) => {
    child.errors = (child.errors + text).slice(-4000);
  });
  // A process that has ended shows by the end of its output.
  started.stdin.on("error", () => {});
  return child;
}

function complaintOf(ending: Ending, compiled?: Compiled): Complaint {
  const expected = "each call into the driver returns";
  if ("crash" in ending) return { expected, saw: `the grader's process ended: ${ending.crash}`, section: "", hint: "" };
  const stack = ending.frames.map(({ url, line, column }) => `${url}:${line + 1}:${column + 1}`).join("\n");
  return { expected, ...ALARMS[ending.alarm], place: compiled && locator(compiled, SCRIPT_NAME)(stack) };
}
