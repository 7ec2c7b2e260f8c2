import { TRACE_FORMAT, TRACKS, type TraceEntry, type TraceWriter } from "./entries.ts";

/**
 * A trace in the Trace Event Format's array form, which Perfetto and chrome://tracing load even without its closing
 * bracket, as a killed process leaves it. Each port is a process there, and each track a thread.
 */
export class PerfettoTrace implements TraceWriter {
  private readonly named = new Set<number>();

  constructor(private readonly write: (text: string) => void) {
    write(`[${JSON.stringify({ ph: "M", pid: 1, name: "barewire_trace", args: { format: TRACE_FORMAT } })}`);
  }

  add(timeNs: number, port: number | undefined, { track, title, detail, level }: TraceEntry): void {
    const pid = port === undefined ? 1 : 2 + port;
    // Perfetto takes thread numbers to be unique across processes.
    const tid = 100 * pid + TRACKS.indexOf(track);
    const ts = Math.round(timeNs) / 1000;
    if (!this.named.has(pid)) this.name("process_name", pid, pid, port === undefined ? "guest" : `port ${port}`);
    if (!this.named.has(tid)) this.name("thread_name", pid, tid, track);
    this.emit({ ph: "i", s: "t", pid, tid, ts, cat: track, name: title || detail, args: { detail } });
    if (level) this.emit({ ph: "C", pid, ts, name: level[0], args: { value: level[1] } });
  }

  finish(): void {
    this.write("\n]\n");
  }

  private name(kind: string, pid: number, tid: number, name: string): void {
    this.named.add(tid);
    this.emit({ ph: "M", pid, tid, name: kind, args: { name } });
  }

  private emit(event: object): void {
    this.write(`,\n${JSON.stringify(event)}`);
  }
}
