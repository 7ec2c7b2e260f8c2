import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import type { Machine } from "../../machines/index.ts";

const CTRL_C = 0x03;
const ESCAPE = 0x1b;
const CTRL_RIGHT_BRACKET = 0x1d;
/** What SeaBIOS sends for each change of video mode. It would wipe the user's screen, and leave line wrapping off. */
const BIOS_RESET = "\x1bc\x1b[?7l\x1b[2J";
/** Boot loaders hide the cursor and set colours. */
const SANE_SCREEN = "\x1b[?25h\x1b[0m";

export interface TerminalEvents {
  onInterrupt(): void;
  /** Standard output has no reader any more. */
  onHangUp(): void;
}

/** Joins standard input and output to the console of one machine after another. */
export class Terminal {
  private machine: Machine | undefined;
  private reading = false;
  private sawEscape = false;
  /** The end of the output so far, if it could be the start of `BIOS_RESET`. */
  private held = "";

  constructor(private readonly events: TerminalEvents) {}

  attach(machine: Machine): void {
    if (!this.machine) process.stdout.on("error", this.events.onHangUp);
    this.machine = machine;
    machine.onConsole((bytes) => this.show(bytes));
    if (!this.reading) this.startReading(machine);
  }

  close(): void {
    if (this.held) process.stdout.write(this.held);
    if (this.sawEscape && process.stdout.isTTY) process.stdout.write(SANE_SCREEN);
    if (!this.reading) return;
    if (process.stdin.isTTY) process.stdin.setRawMode(false);
    process.stdin.destroy();
  }

  private show(bytes: Uint8Array): void {
    if (this.held === "" && !bytes.includes(ESCAPE)) {
      process.stdout.write(bytes);
      return;
    }
    this.sawEscape = true;
    const text = (this.held + Buffer.from(bytes).toString("latin1")).replaceAll(BIOS_RESET, "");
    let end = Math.max(0, text.length - BIOS_RESET.length);
    while (!BIOS_RESET.startsWith(text.slice(end))) end++;
    this.held = text.slice(end);
    process.stdout.write(text.slice(0, end), "latin1");
  }

  private startReading(machine: Machine): void {
    const { stdin } = process;
    // A job in the background is suspended as soon as it touches the terminal's input.
    if (stdin.isTTY && !inForeground()) return;
    this.reading = true;
    if (stdin.isTTY) {
      stdin.setRawMode(true);
      if (machine.kind === "sim") keepSignalKeys();
    }
    stdin.on("error", () => {}).on("data", this.onInput);
  }

  private readonly onInput = async (bytes: Buffer): Promise<void> => {
    const { stdin } = process;
    if (!stdin.isTTY) {
      stdin.pause();
      await this.machine?.type(bytes);
      stdin.resume();
    } else if (bytes.includes(CTRL_C)) this.events.onInterrupt();
    // A keyboard is never paused, or a guest that does not read would hold up Ctrl-C.
    else this.machine?.type(bytes.map((byte) => (byte === CTRL_RIGHT_BRACKET ? CTRL_C : byte)));
  };
}

function inForeground(): boolean {
  try {
    if (process.platform !== "linux") {
      return execFileSync("ps", ["-o", "stat=", "-p", `${process.pid}`], { encoding: "utf8" }).includes("+");
    }
    // proc(5): after the name come the state, parent, group, session, terminal and the terminal's foreground group.
    const [, , group, , , foreground] = readFileSync("/proc/self/stat", "utf8")
      .replace(/^.*\) /s, "")
      .split(" ");
    return group === foreground || foreground === "-1";
  } catch {
    return true;
  }
}

/** A loop in a guest on `sim` keeps this thread from reading Ctrl-C, so the terminal has to go on making it a signal. */
function keepSignalKeys(): void {
  try {
    execFileSync("stty", ["isig"], { stdio: ["inherit", "ignore", "ignore"] });
  } catch {
    // With no stty, as on Windows, Ctrl-C is still read as a key.
  }
}
