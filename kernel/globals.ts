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

/** An image keeps no source, but formatters and packages tell kinds of function apart by how theirs starts. */
function outlineFunctions(): void {
  const { toString: sourceOf } = Function.prototype;
  Function.prototype.toString = function (this: () => unknown): string {
    const source = sourceOf.call(this);
    if (!/^function [^(]*\(\) \{\s*\[native code\]/.test(source)) return source;
    const isFixed = Object.getOwnPropertyDescriptor(this, "prototype")?.writable === false;
    const isBuiltIn = Object.getOwnPropertyDescriptor(globalThis, this.name)?.value === this;
    if (isFixed && !isBuiltIn) return source.replace(/^function(.*)\(\)/, "class$1");
    const kind = `${Reflect.get(this, Symbol.toStringTag)}`;
    return source.replace(
      "function",
      `${kind.startsWith("Async") ? "async " : ""}function${kind.includes("Generator") ? "*" : ""}`,
    );
  };
}

/** The globals that stand on the event loop and the console. */
export function installKernelGlobals(): void {
  outlineFunctions();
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
