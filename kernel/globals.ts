import { guestConsole } from "./console.ts";
import { reportUncaught } from "./fatal.ts";
import { currentPlatform } from "./platform.ts";
import { guestProcess } from "./process.ts";
import { clearTimeout, setImmediate, setInterval, setTimeout } from "./timers.ts";

const { nowMs } = currentPlatform();
const resolved = Promise.resolve();

function queueMicrotask(callback: () => void): void {
  if (typeof callback !== "function") throw new TypeError("queueMicrotask's callback must be a function");
  resolved.then(() => {
    try {
      callback();
    } catch (error) {
      reportUncaught(error);
    }
  });
}

/** The globals that stand on the event loop and the console. */
export function installKernelGlobals(): void {
  const globals = {
    global: globalThis,
    console: guestConsole,
    process: guestProcess,
    performance: { now: (): number => nowMs(), timeOrigin: Date.now() - nowMs() },
    queueMicrotask,
    setTimeout,
    setInterval,
    setImmediate,
    clearTimeout,
    clearInterval: clearTimeout,
    clearImmediate: clearTimeout,
  };
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
}
