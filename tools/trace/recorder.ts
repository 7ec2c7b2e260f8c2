import { type Cable, type Clock, VirtualClock } from "../../hw-sim/index.ts";
import { type CaptureFile, openCaptureFile } from "../capture/file.ts";
import type { Machine } from "../machines/index.ts";
import { MachineCheck, summarize } from "./check.ts";
import type { GuestCode } from "./place.ts";
import { TraceFile } from "./trace-file.ts";

export interface RecorderOptions {
  readonly clock: Clock;
  /** Paths of files to write. */
  readonly pcap?: string;
  readonly trace?: string;
  readonly check?: boolean;
  /** Gets each line of the checker's. Default: standard error. */
  readonly print?: (line: string) => void;
}

/** `--pcap`, `--trace` and `--check`: all that watches a machine and changes nothing. */
export class Recorder {
  private readonly capture: CaptureFile | undefined;
  private readonly trace: TraceFile | undefined;
  private readonly print: (line: string) => void;
  /** Of the latest machine. */
  check: MachineCheck | undefined;

  /** Throws a `UserError` if a file cannot be made. */
  constructor(private readonly options: RecorderOptions) {
    const { clock, pcap, trace, print = (line) => console.error(line) } = options;
    this.print = print;
    // Virtual time has no date, which lets two runs compare equal.
    const epochMs = clock instanceof VirtualClock ? 0 : Math.round(Date.now() - clock.nowNs() / 1e6);
    this.capture = pcap ? openCaptureFile(pcap, epochMs) : undefined;
    try {
      this.trace = trace ? new TraceFile(trace, clock) : undefined;
    } catch (error) {
      this.capture?.close();
      throw error;
    }
  }

  /** Call it before the guest's first step, and again for each machine that takes its place. */
  attach(machine: Machine, cables: readonly Cable[], code: GuestCode): void {
    const { capture, options } = this;
    for (const cable of capture ? cables : []) cable.tap((frame) => capture?.write(frame, options.clock.nowNs()));
    this.trace?.attach(machine, cables);
    if (!options.check) return;
    this.endCheck();
    this.check = new MachineCheck(machine, code, {
      onFinding: (port, { severity, rule, message }, line) => {
        this.print(line);
        this.trace?.add(port, { track: "check", title: `${severity} ${rule}`, detail: message });
      },
      onNote: (note) => this.print(`barewire: ${note}`),
    });
  }

  /** Gives the count of the latest machine's errors. Throws a `UserError` if a file could not be written in full. */
  close(): { readonly errors: number } {
    this.endCheck();
    try {
      this.capture?.close();
    } finally {
      this.trace?.close();
    }
    return { errors: this.check?.findings.filter(({ severity }) => severity === "error").length ?? 0 };
  }

  private endCheck(): void {
    this.check?.finish();
    if (this.check) this.print(`barewire: ${summarize(this.check.findings)}`);
  }
}
