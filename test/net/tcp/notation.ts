/**
 * Segments as text, with a codec of their own so that a mistake in net/wire cannot hide itself:
 *
 *     S. 0:0 ack=1 win=65535 mss=1460 ws=4 sackOK ts=0 ecr=100
 *     . 1:1001 ack=1 psh sack=2001:3001,4001:5001
 *
 * The flags are S, F, R and `.` for ACK; then come the data's first position and the one after its last. Numbers count
 * from each side's initial sequence number. `options=HEX` adds raw bytes, and `port=N` picks another port of the peer.
 */

import { fieldsOf } from "../trace.ts";

/** What the numbers in one direction count from. */
export interface Origins {
  sequence: number;
  acknowledgment: number;
  tsVal: number;
  tsEcr: number;
}

const FLAGS = { S: 2, F: 1, R: 4, U: 32, ".": 16 };

/** Every stream holds the same bytes, so that each segment and each read can be checked. */
export const byteAt = (position: number) => ((position % 251) + 251) % 251;

export const streamBytes = (start: number, count: number) =>
  new Uint8Array(count).map((_, index) => byteAt(start + index));

const u32 = (value: number) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 0xff);

export function encodeSegment(text: string, sourcePort: number, destinationPort: number, origins: Origins): Uint8Array {
  const [flags, range] = text.split(/\s+/);
  const [start, end] = range.split(":").map(Number);
  const { ack = 0, win = 65_535, mss, ws, sackOK, ts, ecr, sack, options: raw = "" } = fieldsOf(text);
  const options = [...Buffer.from(raw, "hex")];
  if (mss) options.push(2, 4, ...u32(+mss).slice(2));
  if (ws) options.push(3, 3, +ws);
  if (sackOK !== undefined) options.push(4, 2);
  if (ts) options.push(1, 1, 8, 10, ...u32(+ts + origins.tsVal), ...u32(ecr ? +ecr + origins.tsEcr : 0));
  if (sack) {
    const edges = sack.split(/[:,]/).flatMap((edge) => u32(+edge + origins.acknowledgment));
    options.push(5, 2 + edges.length, ...edges);
  }
  while (options.length % 4 !== 0) options.push(0);

  const bytes = Buffer.alloc(20 + options.length + end - start);
  bytes.writeUint16BE(sourcePort, 0);
  bytes.writeUint16BE(destinationPort, 2);
  bytes.set([...u32(start + origins.sequence), ...u32(+ack + origins.acknowledgment)], 4);
  bytes[12] = (20 + options.length) << 2;
  for (const [letter, bit] of Object.entries(FLAGS)) if (flags.includes(letter)) bytes[13] |= bit;
  bytes.writeUint16BE(+win, 14);
  bytes.set(options, 20);
  bytes.set(streamBytes(start, end - start), 20 + options.length);
  return bytes;
}

/** Throws if the data is not what belongs at its position. */
export function describeSegment(bytes: Buffer, origins: Origins): string {
  const headerBytes = (bytes[12] >> 4) * 4;
  const since = (at: number, origin: number) => (bytes.readInt32BE(at) - origin) | 0;
  const start = since(4, origins.sequence);
  const data = bytes.subarray(headerBytes);
  if (!data.every((byte, index) => byte === byteAt(start + index))) throw new Error(`wrong data sent at ${start}`);
  const flags = Object.entries(FLAGS).filter(([, bit]) => bytes[13] & bit);
  const words = [flags.map(([letter]) => letter).join(""), `${start}:${start + data.length}`];
  if (bytes[13] & FLAGS["."]) words.push(`ack=${since(8, origins.acknowledgment)}`);
  if (bytes[13] & 8) words.push("psh");
  words.push(`win=${bytes.readUint16BE(14)}`);
  for (let at = 20; at < headerBytes; at += bytes[at] <= 1 ? 1 : bytes[at + 1]) {
    const kind = bytes[at];
    if (kind === 2) words.push(`mss=${bytes.readUint16BE(at + 2)}`);
    else if (kind === 3) words.push(`ws=${bytes[at + 2]}`);
    else if (kind === 4) words.push("sackOK");
    else if (kind === 8) words.push(`ts=${since(at + 2, origins.tsVal)}`, `ecr=${since(at + 6, origins.tsEcr)}`);
    else if (kind === 5) {
      const edge = (offset: number) => since(at + 2 + offset, origins.acknowledgment);
      const blocks = Array.from({ length: bytes[at + 1] >> 3 }, (_, n) => `${edge(8 * n)}:${edge(8 * n + 4)}`);
      words.push(`sack=${blocks.join(",")}`);
    }
  }
  return words.join(" ");
}
