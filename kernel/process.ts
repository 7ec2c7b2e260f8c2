import { exit } from "./exit.ts";
import { nextTick } from "./loop.ts";
import { bootOptions } from "./options.ts";
import { currentPlatform } from "./platform.ts";

const { memoryUsage, nowMs, writeConsole } = currentPlatform();

const env: Record<string, string | undefined> = {};
for (const [name, value] of bootOptions) if (name.startsWith("env.")) env[name.slice("env.".length)] = value;

const output = {
  write(data: string | Uint8Array): boolean {
    writeConsole(data);
    return true;
  },
};

/** The `process` global. */
export const guestProcess = {
  env,
  exitCode: undefined as number | undefined,
  stdout: output,
  stderr: output,

  exit(status?: number): never {
    const value = Number(status ?? guestProcess.exitCode ?? 0);
    if (!Number.isInteger(value)) throw new TypeError(`the exit status must be an integer, not ${status}`);
    return exit(value & 0xff);
  },

  nextTick(callback: (...args: unknown[]) => void, ...args: unknown[]): void {
    if (typeof callback !== "function") throw new TypeError("nextTick's callback must be a function");
    nextTick(args.length === 0 ? callback : () => callback(...args));
  },

  uptime: (): number => nowMs() / 1000,

  memoryUsage(): { rss: number; heapTotal: number; heapUsed: number } {
    const { totalBytes, usedBytes } = memoryUsage();
    return { rss: usedBytes, heapTotal: totalBytes, heapUsed: usedBytes };
  },
};

/** Tells the program's `beforeExit` listeners, and returns true if there are any. */
export const lastCall = { beforeExit: (): boolean => false };

/** Nothing is left to wait for. The program gets one chance to find more work. */
export function endWhenIdle(): void {
  const { beforeExit } = lastCall;
  lastCall.beforeExit = () => false;
  if (!beforeExit()) guestProcess.exit();
}
