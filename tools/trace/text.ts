import { TRACE_FORMAT, type TraceEntry, type TraceWriter } from "./entries.ts";

/** A trace for people and for grep: one entry on a line. */
export class TextTrace implements TraceWriter {
  private last = "";
  private lastNs = 0;
  private repeats = 0;

  constructor(private readonly write: (text: string) => void) {
    write(`# barewire trace, format ${TRACE_FORMAT}\n#      time/ms port track      what\n`);
  }

  add(timeNs: number, port: number | undefined, { track, title, detail }: TraceEntry): void {
    const line = `${String(port ?? "-").padStart(4)} ${track.padEnd(10)} ${`${title} ${detail}`.trim()}`;
    // A driver that polls reads the same value thousands of times.
    if (line === this.last && (track === "register" || track === "config")) this.repeats++;
    else {
      this.finish();
      this.write(`${stamp(timeNs)} ${line}\n`);
    }
    this.last = line;
    this.lastNs = timeNs;
  }

  finish(): void {
    if (this.repeats > 0) this.write(`${stamp(this.lastNs)} ${this.last} (${this.repeats} more)\n`);
    this.repeats = 0;
  }
}

const stamp = (timeNs: number): string => (timeNs / 1e6).toFixed(6).padStart(14);
