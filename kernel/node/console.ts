import { createConsole, guestConsole } from "../console.ts";

interface Output {
  write(text: string): unknown;
}

export const {
  assert,
  clear,
  count,
  countReset,
  debug,
  dir,
  dirxml,
  error,
  group,
  groupCollapsed,
  groupEnd,
  info,
  log,
  table,
  time,
  timeEnd,
  timeLog,
  trace,
  warn,
} = guestConsole;

/** A console that writes to the given streams. */
export function Console(first: Output | { stdout: Output; stderr?: Output }, second?: Output): object {
  const { stdout, stderr = stdout } = "write" in first ? { stdout: first, stderr: second } : first;
  return createConsole(
    (text) => stdout.write(text),
    (text) => stderr.write(text),
  );
}

export default Object.assign(guestConsole, { Console });
