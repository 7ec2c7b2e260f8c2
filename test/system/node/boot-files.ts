import { join } from "node:path";
import { boot } from "barewire/testing";
import { folderWith } from "../../command.ts";

/** Boots the first of `files`. */
export function bootFiles(t, files, { assets, ...options } = {}) {
  const folder = folderWith(files);
  return boot(join(folder, Object.keys(files)[0]), {
    t,
    machine: "sim",
    assets: assets && join(folder, assets),
    timeoutMs: 180_000,
    ...options,
  });
}

export async function outputOf(t, files, options) {
  const guest = await bootFiles(t, files, { append: "ip=none", ...options });
  return { status: (await guest.waitForExit()).status, text: guest.console };
}
