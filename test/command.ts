// The barewire command, run as a user runs it.
import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { packageRoot } from "../tools/paths.ts";
import { scratchFolder } from "./packed.ts";

const TIMEOUT_MS = 180_000;

/** The program and its first arguments. They work from any folder. */
export const BAREWIRE = [
  process.execPath,
  "--conditions=barewire-source",
  `--import=${import.meta.resolve("tsx")}`,
  join(packageRoot, "tools/cli/main.ts"),
];

/** A new folder with these files in it. */
export function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), contents);
  }
  return folder;
}

/** Holds a port of loopback until the test ends, and gives its number. */
export async function takePort(t, server = createServer()) {
  await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
  t.teardown(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return server.address().port;
}

/** A running program, which the test kills when it ends. */
export class Running {
  stdout = "";
  stderr = "";

  constructor(t, [program, ...args], { timeoutMs = TIMEOUT_MS, ...options } = {}) {
    this.timeoutMs = timeoutMs;
    this.child = spawn(program, args, { ...options, env: { ...process.env, ...options.env } });
    t.teardown(() => this.child.kill("SIGKILL"));
    for (const name of ["stdout", "stderr"]) {
      this.child[name].setEncoding("utf8").on("data", (text) => {
        this[name] += text;
        this.child.emit("output");
      });
    }
    /** `status` is the number, or the name of the signal that killed it. */
    this.ended = new Promise((resolve) => {
      this.child.on("close", (status, signal) =>
        resolve({ status: status ?? signal, stdout: this.stdout, stderr: this.stderr }),
      );
    });
  }

  /** The first match in what it has written to "stdout" or "stderr", once there is one. */
  waitFor(name, pattern) {
    return new Promise((resolve, reject) => {
      const fail = (why) =>
        reject(new Error(`${why} before ${pattern}\nstdout: ${this.stdout}\nstderr: ${this.stderr}`));
      const look = () => {
        if (!pattern.test(this[name])) return;
        this.child.off("output", look);
        resolve(pattern.exec(this[name]));
      };
      setTimeout(fail, this.timeoutMs, "timed out").unref();
      this.ended.then(({ status }) => fail(`it ended with ${status}`));
      this.child.on("output", look);
      look();
    });
  }
}

export const barewire = (t, args, options) => new Running(t, [...BAREWIRE, ...args], options);
