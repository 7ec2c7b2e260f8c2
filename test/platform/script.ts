// Runs plain scripts on the bare platform, with none of the kernel above it.
import { readFileSync } from "node:fs";
import { startMachine } from "../../tools/machines/index.ts";

export const guestFile = (name) => readFileSync(new URL(name, import.meta.url), "utf8");

/** `p` is the platform, and `report` prints one value as a line of JSON. */
export const script = (body) => `(function () { "use strict"; const p = __platform;
  const report = (value) => p.writeConsole("\\n" + JSON.stringify(["report", value]) + "\\n");
  ${body}
})();`;

export const reportsIn = (text) => [...text.matchAll(/^\["report",.*\]$/gm)].map(([line]) => JSON.parse(line)[1]);

/** Boots and waits for the end. `onStart` gets the machine. */
export async function run(t, { onStart, ...options }) {
  const machine = await startMachine({ memoryMib: 32, ...options });
  t.teardown(() => machine.stop());
  const chunks = [];
  machine.onConsole((bytes) => chunks.push(Buffer.from(bytes)));
  onStart?.(machine);
  const { status } = await machine.exited;
  const bytes = Buffer.concat(chunks);
  return { status, bytes, text: String(bytes), reports: reportsIn(String(bytes)) };
}

export const runScript = (t, machine, body, { assets, ...options } = {}) =>
  run(t, { machine, bundle: { code: script(body), assets }, ...options });
