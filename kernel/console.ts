import { formatValues, inspector } from "./format.ts";
import { currentPlatform } from "./platform.ts";

const { writeConsole, nowMs } = currentPlatform();

type Write = (text: string) => unknown;
type Method = (...values: never[]) => void;
type MethodName = Exclude<keyof Console, "Console" | "profile" | "profileEnd" | "timeStamp">;

const consoleTable = (): typeof import("./console-table.ts") => require("./console-table.ts");

const formatDuration = (durationMs: number): string =>
  durationMs < 1000 ? `${Number(durationMs.toFixed(3))}ms` : `${(durationMs / 1000).toFixed(3)}s`;

/** The Console Standard's methods, as Node words and formats them. */
export function createConsole(writeOutput: Write, writeError: Write): Record<MethodName, Method> {
  let indent = "";
  const counts = new Map<string, number>();
  const startsMs = new Map<string, number>();

  function print(text: string, write = writeOutput): void {
    write(indent === "" ? `${text}\n` : `${indent}${text.replaceAll("\n", `\n${indent}`)}\n`);
  }

  const log = (...values: unknown[]): void => print(formatValues(values));
  const error = (...values: unknown[]): void => print(formatValues(values), writeError);

  function group(...values: unknown[]): void {
    if (values.length > 0) log(...values);
    indent += "  ";
  }

  function timeLog(label = "default", ...values: unknown[]): void {
    const startMs = startsMs.get(label);
    if (startMs === undefined) error(`Warning: No such label '${label}'`);
    else log("%s: %s", label, formatDuration(nowMs() - startMs), ...values);
  }

  return {
    log,
    info: log,
    debug: log,
    dirxml: log,
    warn: error,
    error,
    group,
    groupCollapsed: group,
    timeLog,
    groupEnd(): void {
      indent = indent.slice(2);
    },
    table(data: unknown, columns?: readonly string[]): void {
      log(data === null || typeof data !== "object" ? data : consoleTable().formatTable(data, columns));
    },
    dir(value: unknown, options?: object): void {
      print(inspector().inspect(value, { customInspect: false, ...options }));
    },
    assert(condition?: unknown, ...values: unknown[]): void {
      if (!condition) error(values.length > 0 ? `Assertion failed: ${formatValues(values)}` : "Assertion failed");
    },
    trace(...values: unknown[]): void {
      const callers = (new Error().stack ?? "").split("\n").slice(2);
      error([values.length > 0 ? `Trace: ${formatValues(values)}` : "Trace", ...callers].join("\n"));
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
}

/** There is one serial line, so every level goes to it. */
export const guestConsole = createConsole(writeConsole, writeConsole);
