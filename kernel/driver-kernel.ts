import type { Kernel } from "../drivers/kernel.ts";
import { defer } from "./loop.ts";
import { bootOptions } from "./options.ts";
import { currentPlatform } from "./platform.ts";
import { Timeout } from "./timers.ts";

const { allocateDma, freeDma, pinDma, unpinDma, nowMs, spinUs, writeConsole } = currentPlatform();

const askedOptions = new Set<string>();

/** The words `PREFIX.…` of the command line that no driver has asked for, which are likely misspelt. */
export const unaskedOptions = (prefix: string): string[] =>
  [...bootOptions.keys()].filter((name) => name.startsWith(`${prefix}.`) && !askedOptions.has(name));

/** This kernel, as a driver sees it. */
export const driverKernel: Kernel = {
  allocateDma(sizeBytes, alignBytes) {
    const { buffer, address } = allocateDma(sizeBytes, alignBytes);
    let live = true;
    const free = (): void => {
      // A second call must not free whoever has the address by then.
      if (live) freeDma(address);
      live = false;
    };
    return { buffer, address, free };
  },
  pinDma,
  unpinDma,
  nowMs,
  spinUs,
  defer,
  sleep: (durationMs) => new Promise((resolve) => new Timeout(resolve, durationMs, false)),
  every(periodMs, callback) {
    const timer = new Timeout(callback, periodMs, true).unref();
    return () => timer.close();
  },
  option(name) {
    askedOptions.add(name);
    return bootOptions.get(name);
  },
  log: (message) => writeConsole(`${message}\n`),
};
