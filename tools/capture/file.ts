import { OutputFile } from "../output-file.ts";
import { PcapWriter } from "./pcap.ts";

export interface CaptureFile {
  write(frame: Uint8Array, timeNs: number): void;
  /** Throws if any of the file could not be written. */
  close(): void;
}

/** Starts a pcap file. `epochMs` is the date that time 0 stands for; leave it at 0 where runs must compare equal. */
export function openCaptureFile(path: string, epochMs = 0): CaptureFile {
  const file = new OutputFile(path, "capture");
  const writer = new PcapWriter((bytes) => file.write(bytes), epochMs);
  return { write: (frame, timeNs) => writer.write(frame, timeNs), close: () => file.close() };
}
