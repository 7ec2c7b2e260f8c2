// What `build` and `run` have in common: the options that shape an app's bundle.
import type { Command } from "commander";
import type { Bundle } from "../bundle/index.ts";
import { say } from "./messages.ts";
import { each, path } from "./values.ts";

export interface AppFlags {
  readonly driver?: string;
  readonly assets?: string[];
}

export const isSourceFile = (file: string): boolean => /\.([cm]?[jt]s|[jt]sx)$/i.test(file);

export function addAppOptions(command: Command): Command {
  return command
    .option("--driver <FILE>", "use this driver in place of the built-in one", path)
    .option("--assets <DIR>", "pack a folder, for the app to read with node:fs (repeatable)", each(path));
}

/** With no app, the guest is a REPL. */
export async function bundleWithFlags(app: string | undefined, { driver, assets }: AppFlags): Promise<Bundle> {
  const { bundleApp } = await import("../bundle/index.ts");
  const bundle = await bundleApp({ app, driver, assets });
  for (const warning of bundle.warnings) say(`warning: ${warning}`);
  return bundle;
}
