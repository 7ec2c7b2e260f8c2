import { onIrq } from "./interrupts.ts";
import { defer, hold } from "./loop.ts";
import { CONSOLE_IRQ, currentPlatform } from "./platform.ts";

const { readConsole } = currentPlatform();

/** So that a flood of input cannot keep the loop from its other work. */
const MAX_BATCH_BYTES = 4096;

/** Passes on what is typed at the console, and keeps the program alive, until the result is called. */
export function listenToConsole(onBytes: (bytes: Uint8Array) => void): () => void {
  let listening = true;
  function drain(): void {
    const bytes: number[] = [];
    while (listening && bytes.length < MAX_BATCH_BYTES) {
      const byte = readConsole();
      if (byte < 0) break;
      bytes.push(byte);
    }
    if (bytes.length === MAX_BATCH_BYTES) defer(drain);
    if (bytes.length > 0) onBytes(Uint8Array.from(bytes));
  }
  const release = hold();
  const detach = onIrq(CONSOLE_IRQ, drain);
  // What was typed earlier raises no new interrupt.
  defer(drain);
  return () => {
    listening = false;
    detach();
    release();
  };
}
