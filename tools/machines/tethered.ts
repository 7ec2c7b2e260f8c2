import { type ChildProcess, spawn } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import type { Duplex } from "node:stream";

/**
 * Runs the command, and kills it when descriptor 3 closes. That happens however this process ends, even by SIGKILL,
 * when no handler of ours could run.
 */
const TETHER = `"$@" & command=$!
(read line <&3; kill -9 $command) & watcher=$!
wait $command 2>/dev/null; status=$?
kill $watcher 2>/dev/null; wait 2>/dev/null; exit $status`;

/** The descriptor that a tethered process finds its first channel on. */
export const FIRST_CHANNEL = 4;
const LAST_WORDS_LENGTH = 2000;

/** The path of a program, which is looked for on PATH unless `name` has a slash. */
export function findProgram(name: string): string | undefined {
  const folders = name.includes("/") ? ["."] : (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A child process that cannot outlive this one, joined to it by socket pairs. It does not see the terminal's Ctrl-C. */
export class TetheredProcess {
  readonly channels: readonly Duplex[];
  /** Resolves once it has gone and its channels are drained, with the end of its standard error or its status. */
  readonly ended: Promise<string>;
  private readonly child: ChildProcess;

  constructor(program: string, args: readonly string[], channelCount: number, cwd?: string) {
    const pipes = Array<"pipe">(2 + channelCount).fill("pipe");
    const child = spawn("/bin/sh", ["-c", TETHER, "tether", program, ...args], {
      cwd,
      detached: true,
      stdio: ["ignore", "ignore", ...pipes],
    });
    this.child = child;
    this.channels = child.stdio.slice(FIRST_CHANNEL) as Duplex[];
    // A broken pipe only means that it has ended, which `ended` tells.
    for (const stream of child.stdio) stream?.on("error", () => {});

    let lastWords = "";
    child.stderr?.setEncoding("utf8").on("data", (text) => {
      lastWords = (lastWords + text).slice(-LAST_WORDS_LENGTH);
    });
    this.ended = new Promise((resolve) => {
      child.on("error", (error) => resolve(error.message));
      child.on("close", (status, signal) => resolve(lastWords.trim() || `it ended with status ${status ?? signal}`));
    });
  }

  kill(): Promise<string> {
    this.child.stdio[3]?.destroy();
    return this.ended;
  }
}
