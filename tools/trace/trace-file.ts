import type { Cable, Clock } from "../../hw-sim/index.ts";
import { decodePacket } from "../capture/index.ts";
import type { Machine } from "../machines/index.ts";
import { OutputFile } from "../output-file.ts";
import { describeEvent, type TraceEntry, type TraceWriter } from "./entries.ts";
import { PerfettoTrace } from "./perfetto.ts";
import { TextTrace } from "./text.ts";

const LONGEST_CONSOLE_LINE = 1000;

/** Puts all that a machine does on one timeline, in a file. One whose name ends in .json is for Perfetto. */
export class TraceFile {
  private readonly file: OutputFile;
  private readonly writer: TraceWriter;
  private latestNs = 0;

  constructor(
    path: string,
    private readonly clock: Clock,
  ) {
    this.file = new OutputFile(path, "trace");
    this.writer = new (/\.json$/i.test(path) ? PerfettoTrace : TextTrace)((text) => this.file.write(text));
  }

  attach(machine: Machine, cables: readonly Cable[]): void {
    for (const [port, controller] of machine.controllers.entries()) {
      controller.observe((event, timeNs) => this.add(port, describeEvent(event, controller.partName), timeNs));
    }
    // A model reports its own frames. Of QEMU's device, the cable is all that can be seen.
    for (const [port, cable] of machine.controllers.length === 0 ? cables.entries() : []) {
      cable.tap((frame, from) => {
        const title = from === machine.ports[port] ? "sent" : "received";
        this.add(port, { track: "frame", title, detail: decodePacket(frame).summary });
      });
    }
    const decoder = new TextDecoder();
    let unfinished = "";
    machine.onConsole((bytes) => {
      const lines = (unfinished + decoder.decode(bytes, { stream: true })).split("\n");
      unfinished = (lines.pop() ?? "").slice(0, LONGEST_CONSOLE_LINE);
      for (const line of lines) {
        const detail = line.slice(0, LONGEST_CONSOLE_LINE).replace(/\p{Cc}/gu, "");
        this.add(undefined, { track: "console", title: "", detail });
      }
    });
  }

  add(port: number | undefined, entry: TraceEntry, timeNs = this.clock.nowNs()): void {
    // A guest that busy-waits gets a little ahead of the network's clock.
    this.latestNs = Math.max(this.latestNs, timeNs);
    this.writer.add(this.latestNs, port, entry);
  }

  close(): void {
    this.writer.finish();
    this.file.close();
  }
}
