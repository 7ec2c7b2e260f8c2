/** The marks and measures of `performance` (User Timing). */
import { checkInternal, describeClass, INTERNAL } from "./idl.ts";
import { structuredClone } from "./structured-clone.ts";

/** Past this, the older half is forgotten: a server that marks each request would otherwise run out of memory. */
const MAX_ENTRIES = 10_000;

let entries: PerformanceEntry[] = [];

export class PerformanceEntry {
  readonly detail: unknown;

  constructor(
    key: typeof INTERNAL,
    readonly name: string,
    readonly entryType: string,
    readonly startTime: number,
    readonly duration: number,
    detail: unknown,
  ) {
    checkInternal(key);
    this.detail = structuredClone(detail ?? null);
    Object.freeze(this);
  }

  toJSON(): object {
    const { name, entryType, startTime, duration, detail } = this;
    return { name, entryType, startTime, duration, detail };
  }
}

describeClass(PerformanceEntry, "PerformanceEntry", (entry) => entry.toJSON());

function record(name: string, type: string, startMs: number, durationMs: number, detail: unknown): PerformanceEntry {
  const entry = new PerformanceEntry(INTERNAL, `${name}`, type, startMs, durationMs, detail);
  if (entries.push(entry) > MAX_ENTRIES) entries = entries.slice(MAX_ENTRIES / 2);
  return entry;
}

function timeOf(mark: string | number): number {
  if (typeof mark === "number") {
    if (mark < 0) throw new TypeError(`${mark} is not a time`);
    return mark;
  }
  const found = entries.findLast((entry) => entry.entryType === "mark" && entry.name === mark);
  if (!found) throw new DOMException(`the mark "${mark}" has not been set`, "SyntaxError");
  return found.startTime;
}

export function mark(name: string, options?: PerformanceMarkOptions | null): PerformanceEntry {
  return record(name, "mark", timeOf(options?.startTime ?? performance.now()), 0, options?.detail);
}

export function measure(name: string, from?: string | PerformanceMeasureOptions, to?: string): PerformanceEntry {
  const options: PerformanceMeasureOptions = typeof from === "object" ? { end: to, ...from } : { start: from, end: to };
  const { start, end, duration, detail } = options;
  if (duration !== undefined && (start === undefined) === (end === undefined)) {
    throw new TypeError("a duration goes with either a start or an end");
  }
  let startMs = timeOf(start ?? 0);
  const endMs = end !== undefined ? timeOf(end) : duration === undefined ? performance.now() : startMs + duration;
  if (start === undefined && duration !== undefined) startMs = endMs - duration;
  return record(name, "measure", startMs, endMs - startMs, detail);
}

export const getEntries = (): PerformanceEntry[] => entries.toSorted((a, b) => a.startTime - b.startTime);

export const getEntriesByType = (type: string): PerformanceEntry[] =>
  getEntries().filter((entry) => entry.entryType === type);

export const getEntriesByName = (name: string, type?: string): PerformanceEntry[] =>
  (type === undefined ? getEntries() : getEntriesByType(type)).filter((entry) => entry.name === name);

function clear(type: string, name: string | undefined): void {
  entries = entries.filter((entry) => entry.entryType !== type || (name !== undefined && entry.name !== name));
}

export const clearMarks = (name?: string): void => clear("mark", name);

export const clearMeasures = (name?: string): void => clear("measure", name);
