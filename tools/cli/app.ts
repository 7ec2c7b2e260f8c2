// What `build` and `run` have in common: the options that shape an app's bundle and its command line.
import type { Command } from "commander";
import { formatOption } from "../../kernel/command-line.ts";
import type { Bundle } from "../bundle/index.ts";
import { say } from "./messages.ts";
import { each, path, variable } from "./values.ts";

export interface AppFlags {
  readonly driver?: string;
  readonly assets?: string[];
  readonly env?: [name: string, value: string][];
  readonly append?: string;
}

export const isSourceFile = (file: string): boolean => /\.([cm]?[jt]s|[jt]sx)$/i.test(file);

export function addAppOptions(command: Command): Command {
  return command
    .option("--driver <FILE>", "use this driver in place of the built-in one", path)
    .option("--assets <DIR>", "pack a folder, for the app to read with node:fs (repeatable)", each(path))
    .option("-e, --env <KEY=VALUE>", "set a variable of process.env (repeatable)", each(variable))
    .option("--append <TEXT>", "add to the boot command line");
}

export function commandLineOf({ env = [], append }: AppFlags): string {
  return [...env.map(([name, value]) => formatOption(`env.${name}`, value)), append].filter(Boolean).join(" ");
}

/** With no app, the guest is a REPL. */
export async function bundleWithFlags(
  app: string | undefined,
  { driver, assets }: AppFlags,
  meanwhile?: () => void,
): Promise<Bundle> {
  const { bundleApp } = await import("../bundle/index.ts");
  const bundling = bundleApp({ app, driver, assets });
  meanwhile?.();
  const bundle = await bundling;
  for (const warning of bundle.warnings) say(`warning: ${warning}`);
  return bundle;
}
