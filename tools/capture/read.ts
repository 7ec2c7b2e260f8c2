import { type CapturedFrame, CaptureInput } from "./input.ts";
import { detectPcap, readPcap } from "./pcap.ts";
import { detectPcapng, readPcapng } from "./pcapng.ts";

/**
 * The Ethernet frames of a pcap or pcapng file, in either byte order and at any time resolution. A damaged file throws
 * an error that gives `name`, the offset and the cause.
 */
export function readCapture(bytes: Uint8Array, name = "capture"): CapturedFrame[] {
  const input: CaptureInput = new CaptureInput(bytes, name);
  input.need(0, 4, "the magic number");
  if (detectPcapng(input)) readPcapng(input);
  else if (detectPcap(input)) readPcap(input);
  else if (bytes[0] === 0x1f && bytes[1] === 0x8b) input.fail(0, "the file is compressed; unpack it with gunzip");
  else input.fail(0, "the file is neither pcap nor pcapng");
  return input.frames;
}
