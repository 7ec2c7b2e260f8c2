import { formatValues, inspector } from "./format.ts";
import { currentPlatform } from "./platform.ts";

const { writeConsole, nowMs } = currentPlatform();

let indent = "";
const counts = new Map<string, number>();
const startsMs = new Map<string, number>();

function print(text: string): void {
  writeConsole(indent === "" ? `${text}\n` : `${indent}${text.replaceAll("\n", `\n${indent}`)}\n`);
}

const log = (...values: unknown[]): void => print(formatValues(values));

function group(...values: unknown[]): void {
  if (values.length > 0) log(...values);
  indent += "  ";
}

function timeLog(label = "default", ...values: unknown[]): void {
  const startMs = startsMs.get(label);
  if (startMs === undefined) print(`Warning: No such label '${label}'`);
  else log("%s: %sms", label, (nowMs() - startMs).toFixed(3), ...values);
}

function table(data: unknown, only?: readonly string[]): void {
  if (data === null || typeof data !== "object") {
    log(data);
    return;
  }
  const show = (value: unknown): string => inspector().inspect(value, { depth: 0, breakLength: Infinity });
  const entries: [string, unknown][] = Object.entries(data instanceof Map || data instanceof Set ? [...data] : data);
  const isRecord = (value: unknown): value is Record<string, unknown> => value !== null && typeof value === "object";
  const keys = only ?? [...new Set(entries.flatMap(([, row]) => (isRecord(row) ? Object.keys(row) : [])))];
  const hasValues = entries.some(([, row]) => !isRecord(row));

  const head = ["(index)", ...keys, ...(hasValues ? ["Values"] : [])];
  const rows = entries.map(([index, row]) => [
    index,
    ...keys.map((key) => (isRecord(row) && Object.hasOwn(row, key) ? show(row[key]) : "")),
    ...(hasValues ? [isRecord(row) ? "" : show(row)] : []),
  ]);
  const widths = head.map((title, i) => rows.reduce((most, row) => Math.max(most, row[i].length), title.length));
  const rule = ([left, middle, right]: string): string =>
    left + widths.map((width) => "─".repeat(width + 2)).join(middle) + right;
  const line = (cells: string[]): string => `│ ${cells.map((cell, i) => cell.padEnd(widths[i])).join(" │ ")} │`;
  print([rule("┌┬┐"), line(head), rule("├┼┤"), ...rows.map(line), rule("└┴┘")].join("\n"));
}

/** The Console Standard's methods. There is one serial line, so every level goes to it. */
export const guestConsole = {
  log,
  info: log,
  debug: log,
  warn: log,
  error: log,
  dirxml: log,
  table,
  group,
  groupCollapsed: group,
  timeLog,
  groupEnd(): void {
    indent = indent.slice(2);
  },
  dir(value: unknown, options?: object): void {
    print(inspector().inspect(value, { customInspect: false, ...options }));
  },
  assert(condition?: unknown, ...values: unknown[]): void {
    if (!condition) print(values.length > 0 ? `Assertion failed: ${formatValues(values)}` : "Assertion failed");
  },
  trace(...values: unknown[]): void {
    const callers = (new Error().stack ?? "").split("\n").slice(2);
    print([values.length > 0 ? `Trace: ${formatValues(values)}` : "Trace", ...callers].join("\n"));
  },
  count(label = "default"): void {
    counts.set(label, (counts.get(label) ?? 0) + 1);
    print(`${label}: ${counts.get(label)}`);
  },
  countReset(label = "default"): void {
    counts.delete(label);
  },
  time(label = "default"): void {
    startsMs.set(label, nowMs());
  },
  timeEnd(label = "default"): void {
    timeLog(label);
    startsMs.delete(label);
  },
  /** As in Node when its output is no terminal: the log stays. */
  clear(): void {},
};
