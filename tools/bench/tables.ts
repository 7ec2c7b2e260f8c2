/** What the stack's tables cost in the guest's engine, at their usual limits and at ten times those. */

import { join } from "node:path";
import { packageRoot } from "../paths.ts";
import { boot } from "../testing/index.ts";
import type { Samples } from "./samples.ts";

/** By the name of each limit, and then by its size: microseconds for an operation on the full table, under QEMU. */
export async function sampleTables(): Promise<Record<string, Samples>> {
  const app = join(packageRoot, "tools/bench/apps/tables.ts");
  const guest = await boot(app, { machine: "qemu", append: "ip=none", timeoutMs: 900_000 });
  try {
    const { status } = await guest.waitForExit();
    if (status !== 0) throw new Error(`the guest ended with ${status}:\n${guest.console}`);
    const tables: Record<string, Samples> = {};
    for (const [, line] of guest.console.matchAll(/^table (.*)$/gm)) {
      const { name, size, samples } = JSON.parse(line);
      tables[name] = { ...tables[name], [`${size} entries`]: samples };
    }
    return tables;
  } finally {
    await guest.close();
  }
}
