// Ends this process when the driver in it has run away. It counts CPU time, so a busy host costs nobody points.

import { Worker } from "node:worker_threads";

/** The process's last line of output. `frames` are those of the main thread, with lines and columns from 0. */
export interface Alarm {
  readonly alarm: "loop" | "slow" | "memory";
  readonly frames: readonly { readonly url: string; readonly line: number; readonly column: number }[];
}

export const MOST_RUN_SECONDS = 30;
export const MOST_GROWTH_MIB = 512;

const enum Word {
  Beats,
  Runs,
  /** How long there may be no beat, in ms of CPU time. 0 while nothing is watched. */
  PatienceMs,
  Count,
}

/** Plain JavaScript, since a thread does not inherit the loader of TypeScript that the tests run under. */
const THREAD = `
const { writeSync } = require("node:fs");
const { workerData: words } = require("node:worker_threads");
const cpuMs = () => Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000;
let [beats, runs, beatMs, runMs, runBytes] = [-1, -1, 0, 0, 0];

function end(alarm, frames = []) {
  writeSync(1, "\\n" + JSON.stringify({ alarm, frames }) + "\\n");
  process.kill(process.pid, "SIGKILL");
}

function raise(alarm) {
  clearInterval(timer);
  setTimeout(end, 1000, alarm);
  try {
    const session = new (require("node:inspector").Session)();
    const urls = new Map();
    session.connectToMainThread();
    session.on("Debugger.scriptParsed", ({ params }) => urls.set(params.scriptId, params.url));
    session.on("Debugger.paused", ({ params }) => end(alarm, params.callFrames.slice(0, 20).map(({ location }) => (
      { url: urls.get(location.scriptId), line: location.lineNumber, column: location.columnNumber }))));
    session.post("Debugger.enable", () => session.post("Debugger.pause"));
  } catch {
    end(alarm);
  }
}

const timer = setInterval(() => {
  const [nowMs, bytes, patienceMs] = [cpuMs(), process.memoryUsage.rss(), Atomics.load(words, ${Word.PatienceMs})];
  if (words[${Word.Beats}] !== beats || patienceMs === 0) [beats, beatMs] = [words[${Word.Beats}], nowMs];
  if (words[${Word.Runs}] !== runs || patienceMs === 0) [runs, runMs, runBytes] = [words[${Word.Runs}], nowMs, bytes];
  if (bytes - runBytes > ${MOST_GROWTH_MIB} * 2 ** 20) end("memory");
  else if (nowMs - beatMs > patienceMs) raise("loop");
  else if (nowMs - runMs > ${MOST_RUN_SECONDS} * 1000) raise("slow");
}, 25);
`;

export class Watchdog {
  private readonly words = new Int32Array(new SharedArrayBuffer(4 * Word.Count));

  constructor() {
    new Worker(THREAD, { eval: true, workerData: this.words, execArgv: [] }).unref();
  }

  /** A run of a test begins. From now on beats must come at least every `patienceMs`. */
  startRun(patienceMs: number): void {
    this.beat();
    this.words[Word.Runs]++;
    Atomics.store(this.words, Word.PatienceMs, patienceMs);
  }

  readonly beat = (): void => {
    this.words[Word.Beats]++;
  };

  rest(): void {
    Atomics.store(this.words, Word.PatienceMs, 0);
  }
}
