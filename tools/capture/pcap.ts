/** The classic capture format (draft-ietf-opsawg-pcap). */
import { type CaptureInput, LINKTYPE_ETHERNET } from "./input.ts";

const MAGIC_MICROSECONDS = 0xa1b2c3d4;
const MAGIC_NANOSECONDS = 0xa1b23c4d;
const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;
/** The most that libpcap and Wireshark accept in one Ethernet record. */
const SNAPSHOT_BYTES = 262_144;
const FCS_LENGTH_PRESENT = 1 << 26;

/** Writes Ethernet frames as little-endian pcap with nanosecond times. */
export class PcapWriter {
  /** `sink` gets the file piece by piece, and may keep each. `epochMs` is the date that time 0 stands for. */
  constructor(
    private readonly sink: (bytes: Uint8Array) => void,
    private readonly epochMs = 0,
  ) {
    const header = new DataView(new ArrayBuffer(FILE_HEADER_BYTES));
    header.setUint32(0, MAGIC_NANOSECONDS, true);
    header.setUint16(4, 2, true);
    header.setUint16(6, 4, true);
    header.setUint32(16, SNAPSHOT_BYTES, true);
    header.setUint32(20, LINKTYPE_ETHERNET, true);
    sink(new Uint8Array(header.buffer));
  }

  write(frame: Uint8Array, timeNs: number): void {
    const kept = frame.subarray(0, SNAPSHOT_BYTES);
    const record = new Uint8Array(RECORD_HEADER_BYTES + kept.length);
    const view = new DataView(record.buffer);
    // A date in nanoseconds does not fit in a double, so whole seconds are added apart.
    const sinceSecondNs = Math.round((this.epochMs % 1000) * 1e6 + timeNs);
    view.setUint32(0, Math.floor(this.epochMs / 1000) + Math.floor(sinceSecondNs / 1e9), true);
    view.setUint32(4, sinceSecondNs % 1e9, true);
    view.setUint32(8, kept.length, true);
    view.setUint32(12, frame.length, true);
    record.set(kept, RECORD_HEADER_BYTES);
    this.sink(record);
  }
}

/** Whether the file starts as pcap does. If so, the input is left in the file's byte order. */
export function detectPcap(input: CaptureInput): boolean {
  return [true, false].some((littleEndian) => {
    input.littleEndian = littleEndian;
    return input.uint32(0) === MAGIC_MICROSECONDS || input.uint32(0) === MAGIC_NANOSECONDS;
  });
}

export function readPcap(input: CaptureInput): void {
  input.need(0, FILE_HEADER_BYTES, "the file header");
  const tickNs = input.uint32(0) === MAGIC_NANOSECONDS ? 1n : 1000n;
  if (input.uint16(4) !== 2) input.fail(4, `the pcap version is ${input.uint16(4)}; only 2 is known`);
  const link = input.uint32(20);
  input.needEthernet(20, link & 0xffff);
  const fcsBytes = link & FCS_LENGTH_PRESENT ? (link >>> 28) * 2 : 0;

  for (let at = FILE_HEADER_BYTES; at < input.bytes.length; ) {
    const name = `frame ${input.frames.length + 1}`;
    input.need(at, RECORD_HEADER_BYTES, `the header of ${name}`);
    const keptBytes = input.uint32(at + 8);
    if (keptBytes > SNAPSHOT_BYTES) {
      input.fail(at + 8, `${name} claims ${keptBytes} bytes, and no frame has more than ${SNAPSHOT_BYTES}`);
    }
    input.need(at + RECORD_HEADER_BYTES, keptBytes, name);
    const epochNs = BigInt(input.uint32(at)) * 1_000_000_000n + BigInt(input.uint32(at + 4)) * tickNs;
    input.addFrame(epochNs, at + RECORD_HEADER_BYTES, keptBytes, input.uint32(at + 12), fcsBytes);
    at += RECORD_HEADER_BYTES + keptBytes;
  }
}
