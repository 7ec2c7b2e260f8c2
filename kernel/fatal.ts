import { exit } from "./exit.ts";
import { formatValues } from "./format.ts";
import { currentPlatform } from "./platform.ts";

const { writeConsole } = currentPlatform();

/** What `process` does with these events. Each returns true if a listener took the error, and the program goes on. */
export const lastResort = {
  uncaughtException: (_error: unknown): boolean => false,
  unhandledRejection: (_reason: unknown, _promise: Promise<unknown>): boolean => false,
};

/** Ends the program for a cause that needs no stack trace. */
export function fatal(message: string): never {
  writeConsole(`barewire: ${message}\n`);
  return exit(1);
}

/** For an error that no caller is left to catch. Unless the program listens for those, it ends with 1. */
export function reportUncaught(error: unknown): void {
  try {
    if (lastResort.uncaughtException(error)) return;
  } catch (thrownByListener) {
    printUncaught(thrownByListener);
  }
  printUncaught(error);
  exit(1);
}

export function reportRejection(reason: unknown, promise: Promise<unknown>): void {
  if (!lastResort.unhandledRejection(reason, promise)) reportUncaught(reason);
}

function printUncaught(error: unknown): void {
  writeConsole("Uncaught ");
  try {
    writeConsole(formatValues([error]));
  } catch {
    // Formatting takes memory and stack, and the lack of one of them may be the error.
    writeConsole(error instanceof Error ? error.stack || error.message : "an error that cannot be shown");
  }
  writeConsole("\n");
}
