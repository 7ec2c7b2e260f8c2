/** Adds the rest of Node's `process` to the kernel's. It enters a bundle only if a file there names `process`. */
import { onExit } from "../exit.ts";
import { lastResort } from "../fatal.ts";
import { currentPlatform } from "../platform.ts";
import { guestProcess, lastCall } from "../process.ts";
import { EventEmitter } from "./events.ts";

/** The app's entry file, as the guest sees it. The bundler fills it in. */
declare const __entryPath: string;

const { nowMs, writeConsole } = currentPlatform();

export const { env, exit, uptime, memoryUsage } = guestProcess;
export const nextTick: typeof guestProcess.nextTick = (...args) => guestProcess.nextTick(...args);
export const title = "barewire";
export const arch = "ia32";
/** Not "linux": what depends on an operating system must not assume one. */
export const platform = "barewire";
/** The release of Node whose modules these follow. Packages choose their code by it. */
export const version = "v20.19.0";
export const versions = { node: version.slice(1) };
export const release = { name: "barewire" };
export const pid = 1;
export const ppid = 0;
export const execPath = "/barewire";
export const argv0 = "barewire";
export const argv = [execPath, __entryPath];
export const execArgv: string[] = [];
export const cwd = (): string => "/app";

export function hrtime(earlier: readonly [number, number] = [0, 0]): [number, number] {
  const elapsedNs = Math.round(nowMs() * 1e6) - earlier[1];
  const seconds = Math.floor(elapsedNs / 1e9);
  return [seconds - earlier[0], elapsedNs - seconds * 1e9];
}
hrtime.bigint = (): bigint => BigInt(Math.round(nowMs() * 1e6));
Object.assign(memoryUsage, { rss: (): number => memoryUsage().rss });

export function emitWarning(
  warning: string | Error,
  typeOrOptions?: string | { type?: string; code?: string },
  code?: string,
): void {
  const { type = "Warning", code: warningCode = code } =
    typeof typeOrOptions === "object" ? typeOrOptions : { type: typeOrOptions };
  const error: Error & { code?: string } = typeof warning === "string" ? new Error(warning) : warning;
  if (typeof warning === "string")
    Object.assign(error, { name: type }, typeof warningCode === "string" && { code: warningCode });
  nextTick(() => {
    console.error(`${error.code ? `[${error.code}] ` : ""}${error.name}: ${error.message}`);
    process.emit("warning", error);
  });
}

/** The console as something to pipe into. It is never full, and never ends. */
class Output extends EventEmitter {
  readonly writable = true;

  constructor(readonly fd: number) {
    super();
  }

  write(data: string | Uint8Array, ...rest: unknown[]): boolean {
    writeConsole(data);
    const callback = rest.at(-1);
    if (typeof callback === "function") nextTick(callback as () => void);
    return true;
  }

  end(data?: string | Uint8Array): this {
    if (data) this.write(data);
    return this;
  }
}

export const stdout = new Output(1);
export const stderr = new Output(2);

const process = Object.assign(Object.setPrototypeOf(guestProcess, EventEmitter.prototype), new EventEmitter(), {
  title,
  arch,
  platform,
  version,
  versions,
  release,
  pid,
  ppid,
  execPath,
  argv0,
  argv,
  execArgv,
  cwd,
  hrtime,
  emitWarning,
  stdout,
  stderr,
});
Object.defineProperty(process, Symbol.toStringTag, { value: "process" });
export default process as NodeJS.Process;

lastResort.uncaughtException = (error) => {
  process.emit("uncaughtExceptionMonitor", error, "uncaughtException");
  return process.emit("uncaughtException", error, "uncaughtException");
};
lastResort.unhandledRejection = (reason, promise) => process.emit("unhandledRejection", reason, promise);
lastCall.beforeExit = () => process.emit("beforeExit", process.exitCode ?? 0);
onExit((status) => process.emit("exit", status));
