/** A student's driver, made ready to run in a browser. Every line stays where it was, so no source map is needed. */
import { parse } from "acorn";
import { transform } from "sucrase";
import type { Complaint, DriverLoader } from "../../lab/index.ts";
import { GUARD_NAME, guardLoops } from "./loop-guard.ts";
import { DRIVER_FILE } from "./protocol.ts";

/** A driver has none of the host's timers or I/O, here as under the command. */
const HIDDEN =
  "self,setTimeout,setInterval,clearTimeout,clearInterval,queueMicrotask,performance,fetch,postMessage,close";

const evaluateGlobally: (script: string) => (...values: unknown[]) => void = Reflect.get(globalThis, "eval");

function refuseImport(path: string): never {
  throw new Error(`cannot import "${path}": here a driver is one file, and may import only types`);
}

/** `onLap` is called with a loop's line each time that it goes round. */
export function compile(source: string, onLap: (line: number) => void): DriverLoader | Complaint {
  try {
    const { code } = transform(source, { transforms: ["typescript", "imports"], disableESTransforms: true });
    // Sucrase lets many syntax errors through, and the engine would not say on which line they are.
    const body = guardLoops(code, parse(code, { ecmaVersion: "latest", locations: true }));
    const run = evaluateGlobally(
      `(function (exports, require, console, ${GUARD_NAME}, ${HIDDEN}) {${body}\n})\n//# sourceURL=${DRIVER_FILE}`,
    );
    return (console) => {
      const exports = {};
      run(exports, refuseImport, console, onLap);
      return exports;
    };
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number } };
    return {
      expected: "the driver compiles",
      saw: message.replace(/ \(\d+:\d+\)$/, ""),
      place: loc && `${DRIVER_FILE}:${loc.line}`,
      section: "",
      hint: "No test can run until this is mended.",
    };
  }
}

/** The driver's innermost line in a stack trace. */
export const locate = (stack: string): string | undefined => /(?<=[(@ ])driver\.ts:\d+(?=:\d)/.exec(stack)?.[0];
