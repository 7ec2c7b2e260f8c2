import { reportRejection, reportUncaught } from "./fatal.ts";
import { serviceIrq } from "./interrupts.ts";
import { currentPlatform } from "./platform.ts";
import { runNextTimer, timersDueAtMs, timersKeepAlive } from "./timers.ts";

const { run, nowMs } = currentPlatform();

/** A state machine that is fed the time: `poll` does what is due and returns when it next wants to run. */
export interface Pollable {
  poll(): number;
}

let pendingLines = 0;
let deferred: (() => void)[] = [];
let ticks: (() => void)[] = [];
const rejections = new Map<Promise<unknown>, unknown>();
let holds = 0;
let polled: Pollable | undefined;
let pollAtMs = Number.POSITIVE_INFINITY;
let onDrained: () => void;

/** Calls `callback` in a later turn, after interrupts and promise jobs have had theirs. */
export function defer(callback: () => void): void {
  deferred.push(callback);
}

/** Calls `callback` as soon as the running callback or batch of promise jobs ends. */
export function nextTick(callback: () => void): void {
  ticks.push(callback);
}

/** Keeps the program alive until the result is called. Calling it again does nothing. */
export function hold(): () => void {
  let held = true;
  holds++;
  return () => {
    if (held) holds--;
    held = false;
  };
}

export const isHeld = (): boolean => holds > 0;

/** Has the loop poll `target` in the next turn, and from then on whenever it asks. */
export function pollSoon(target: Pollable): void {
  polled = target;
  pollAtMs = 0;
}

/** Starts the loop. `drained` is called whenever nothing is left to wait for; it ends the program or adds work. */
export function startLoop(drained: () => void): void {
  onDrained = drained;
  run(turn, (promise, reason, handled) => {
    if (handled) rejections.delete(promise);
    else rejections.set(promise, reason);
  });
}

/**
 * One turn does one kind of work, so that promise jobs run in between. Only a turn that did nothing may let the CPU
 * halt: any callback's promise jobs might still set a timer.
 */
function turn(irqLines: number): number {
  pendingLines |= irqLines;
  try {
    if (ticks.length === 0 && rejections.size === 0) {
      const sleepUntilMs = runTasks();
      if (ticks.length === 0) return sleepUntilMs;
    }
    if (ticks.length > 0) runTicks();
    else reportFirstRejection();
  } catch (error) {
    reportUncaught(error);
  }
  return 0;
}

/** Each source gets a share of every turn, so a flood of frames cannot starve timers, nor timers frames. */
function runTasks(): number {
  const startMs = nowMs();
  let worked = false;

  // First, so that what the last turn's handlers wrote leaves in one batch, with the acknowledgments.
  if (startMs >= pollAtMs) {
    pollTarget();
    worked = true;
  }
  if (deferred.length > 0) {
    runDeferred();
    worked = true;
  }
  while (pendingLines !== 0) {
    const line = 31 - Math.clz32(pendingLines);
    pendingLines ^= 1 << line;
    serviceIrq(line);
    worked = true;
  }
  if (startMs >= timersDueAtMs) {
    runTicks();
    runNextTimer(startMs);
    return 0;
  }
  if (worked) return 0;

  if (holds === 0 && !timersKeepAlive()) {
    onDrained();
    return 0;
  }
  return pollAtMs < timersDueAtMs ? pollAtMs : timersDueAtMs;
}

function pollTarget(): void {
  pollAtMs = Number.POSITIVE_INFINITY;
  // If a callback inside throws, the rest of the work is still due.
  let nextMs = 0;
  try {
    nextMs = (polled as Pollable).poll();
  } finally {
    if (nextMs < pollAtMs) pollAtMs = nextMs;
  }
}

function runDeferred(): void {
  const batch = deferred;
  deferred = [];
  runEach(batch);
}

function runTicks(): void {
  while (ticks.length > 0) {
    const batch = ticks;
    ticks = [];
    runEach(batch);
  }
}

function runEach(batch: readonly (() => void)[]): void {
  for (let i = 0; i < batch.length; i++) {
    try {
      batch[i]();
    } catch (error) {
      reportUncaught(error);
    }
  }
}

function reportFirstRejection(): void {
  const [[promise, reason]] = rejections;
  rejections.delete(promise);
  reportRejection(reason, promise);
}
