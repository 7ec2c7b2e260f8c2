/** How many 64-byte frames the driver and the model move on one core. Gigabit Ethernet carries 1,488,095 a second. */

import { join } from "node:path";
import { build } from "esbuild";
import { packageRoot } from "../paths.ts";
import type * as Load from "./frame-load.ts";

/** For each direction, the frames a second in each of `rounds` runs of `seconds`. Every frame is checked. */
export async function measureFrames(rounds = 5, seconds = 1): Promise<Record<"transmit" | "receive", number[]>> {
  // Bundled, as they are in the packed command. Run from source, each use of a `const enum` would be a look-up.
  const { outputFiles } = await build({
    entryPoints: [join(packageRoot, "tools/bench/frame-load.ts")],
    bundle: true,
    format: "esm",
    target: "node20",
    write: false,
  });
  const source = Buffer.from(outputFiles[0].contents).toString("base64");
  const { measure }: typeof Load = await import(`data:text/javascript;base64,${source}`);
  return { transmit: await measure("transmit", rounds, seconds), receive: await measure("receive", rounds, seconds) };
}
