import { randomFillSync } from "node:crypto";
import { join } from "node:path";
import { portablePrimitives } from "../../../net/primitives.ts";
import { bundleScript } from "../../../tools/bundle/index.ts";
import { packageRoot } from "../../../tools/paths.ts";

/** The exports of files in kernel/web that need no event loop. Only the bundler can follow their lazy imports. */
export async function guestModules(...files) {
  const entry = files.map((file) => `Object.assign(loaded, require("./${file}"));`).join("\n");
  const { code } = await bundleScript(entry, join(packageRoot, "kernel/web"));
  const loaded = {};
  new Function("__platform", "loaded", code)({ ...portablePrimitives, fillRandom: randomFillSync }, loaded);
  return loaded;
}
