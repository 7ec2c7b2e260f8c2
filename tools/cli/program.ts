import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError } from "commander";
import { packageRoot } from "../paths.ts";

/**
 * Each file exports `define(program)`, which adds its command. Only the one that is called is loaded, and it imports
 * what is slow inside its action. An action reports through `process.exitCode` or a `UserError`.
 */
const COMMANDS: Readonly<Record<string, () => Promise<{ define(program: Command): void }>>> = {
  build: () => import("./build.ts"),
  run: () => import("./run.ts"),
  web: () => import("./web.ts"),
  lab: () => import("./lab.ts"),
  explain: () => import("./explain.ts"),
};

const WRONG_CALL = 2;

/** The whole command line, or as much of it as is needed for the command `name`. */
export async function createProgram(name = ""): Promise<Command> {
  const { version } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8"));
  const program = new Command("barewire")
    .description("Boot a TypeScript program on bare x86, with its own e1000 driver and TCP/IP stack.")
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error:/, "barewire:")) });
  const loaders = Object.hasOwn(COMMANDS, name) ? [COMMANDS[name]] : Object.values(COMMANDS);
  for (const { define } of await Promise.all(loaders.map((load) => load()))) define(program);
  return program;
}

export async function runProgram(args: readonly string[]): Promise<void> {
  const program = await createProgram(args[0]);
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_CALL;
  }
}
