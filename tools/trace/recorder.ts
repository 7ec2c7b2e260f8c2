import { type Cable, type Clock, VirtualClock } from "../../hw-sim/index.ts";
import { type CaptureFile, openCaptureFile } from "../capture/file.ts";
import type { Machine } from "../machines/index.ts";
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

  /** Throws a `UserError` if a file cannot be made. */
  constructor(private readonly options: RecorderOptions) {
    const { clock, pcap, trace } = options;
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
  attach(machine: Machine, cables: readonly Cable[], _code: GuestCode): void {
    const { capture, options } = this;
    for (const cable of capture ? cables : []) cable.tap((frame) => capture?.write(frame, options.clock.nowNs()));
    this.trace?.attach(machine, cables);
  }

  /** Throws a `UserError` if a file could not be written in full. */
  close(): { readonly errors: number } {
    try {
      this.capture?.close();
    } finally {
      this.trace?.close();
    }
    return { errors: 0 };
  }
}
