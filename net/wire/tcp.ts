/** The TCP header and its options (RFC 9293 §3.1, RFC 7323, RFC 2018). Sequence numbers are signed 32-bit here. */

export const enum TcpFlag {
  Fin = 0x01,
  Syn = 0x02,
  Rst = 0x04,
  Psh = 0x08,
  Ack = 0x10,
}

/** Where each field of the header lies. */
export const enum TcpAt {
  Sequence = 4,
  Acknowledgment = 8,
  DataOffset = 12,
  Flags = 13,
  Window = 14,
  Checksum = 16,
  Urgent = 18,
}

export const enum TcpSize {
  Header = 20,
  MaxOptions = 40,
  /** With the two NOPs that align it. */
  Timestamps = 12,
  /** Two NOPs, kind and length. */
  SackHeader = 4,
  SackBlock = 8,
}

/** Bits of `TcpSegment.options`. */
export const enum TcpOption {
  Mss = 1,
  WindowScale = 2,
  SackPermitted = 4,
  Sack = 8,
  Timestamps = 16,
}

const enum Kind {
  End = 0,
  Nop = 1,
  Mss = 2,
  WindowScale = 3,
  SackPermitted = 4,
  Sack = 5,
  Timestamps = 8,
}

/** The first four bytes of each option as we lay it out, with its padding. */
const enum Word {
  Mss = 0x02040000,
  WindowScale = 0x01030300,
  SackPermitted = 0x01010402,
  Sack = 0x01010502,
  Timestamps = 0x0101080a,
}

/** The options of a segment. A value matters only if its bit is in `options`. */
export interface SegmentOptions {
  options: number;
  mss: number;
  windowScale: number;
  tsVal: number;
  tsEcr: number;
}

/** A received segment. One record is parsed into again and again. */
export class TcpSegment implements SegmentOptions {
  /** The source port in the high half, the destination port in the low. */
  ports = 0;
  sequence = 0;
  acknowledgment = 0;
  /** `TcpFlag` bits. URG is left out, so urgent data stays in line (RFC 6093); so are ECN's bits. */
  flags = 0;
  window = 0;
  dataStart = 0;
  dataBytes = 0;
  options = 0;
  mss = 0;
  windowScale = 0;
  tsVal = 0;
  tsEcr = 0;
  sackBlocks = 0;
  /** The left and right edge of each SACK block. */
  readonly sackEdges = new Int32Array(8);

  /** Takes at least 20 bytes. False if the data offset or an option's length is impossible. */
  parse(view: DataView, start: number, end: number): boolean {
    const word = view.getInt32(start + TcpAt.DataOffset);
    const headerBytes = (word >>> 26) & 0x3c;
    const dataStart = start + headerBytes;
    if (headerBytes < TcpSize.Header || dataStart > end) return false;
    this.ports = view.getInt32(start);
    this.sequence = view.getInt32(start + TcpAt.Sequence);
    this.acknowledgment = view.getInt32(start + TcpAt.Acknowledgment);
    this.flags = (word >> 16) & 0x1f;
    this.window = word & 0xffff;
    this.dataStart = dataStart;
    this.dataBytes = end - dataStart;
    this.options = 0;
    if (headerBytes === TcpSize.Header) return true;
    // RFC 7323 appendix A: nearly every segment with options has just this one, laid out this way.
    if (headerBytes === TcpSize.Header + TcpSize.Timestamps && view.getInt32(start + 20) === Word.Timestamps) {
      this.options = TcpOption.Timestamps;
      this.tsVal = view.getInt32(start + 24);
      this.tsEcr = view.getInt32(start + 28);
      return true;
    }
    return this.parseOptions(view, start + TcpSize.Header, dataStart);
  }

  /** An unknown option is skipped (MUST-6), and so is a known one of the wrong size. */
  private parseOptions(view: DataView, start: number, end: number): boolean {
    for (let at = start; at < end; ) {
      const kind = view.getUint8(at);
      if (kind === Kind.End) break;
      if (kind === Kind.Nop) {
        at++;
        continue;
      }
      const length = at + 1 < end ? view.getUint8(at + 1) : 0;
      if (length < 2 || at + length > end) return false;
      if (kind === Kind.Mss && length === 4) {
        this.options |= TcpOption.Mss;
        this.mss = view.getUint16(at + 2);
      } else if (kind === Kind.WindowScale && length === 3) {
        this.options |= TcpOption.WindowScale;
        this.windowScale = view.getUint8(at + 2);
      } else if (kind === Kind.SackPermitted && length === 2) {
        this.options |= TcpOption.SackPermitted;
      } else if (kind === Kind.Timestamps && length === 10) {
        this.options |= TcpOption.Timestamps;
        this.tsVal = view.getInt32(at + 2);
        this.tsEcr = view.getInt32(at + 6);
      } else if (kind === Kind.Sack && length > 2 && length % TcpSize.SackBlock === 2) {
        this.options |= TcpOption.Sack;
        this.sackBlocks = length >> 3;
        for (let edge = 0; edge < this.sackBlocks * 2; edge++) this.sackEdges[edge] = view.getInt32(at + 2 + edge * 4);
      }
      at += length;
    }
    return true;
  }
}

/** Writes the fixed header, with a zero checksum. Sequence numbers are taken modulo 2³². */
export function writeTcpHeader(
  view: DataView,
  at: number,
  ports: number,
  sequence: number,
  acknowledgment: number,
  headerBytes: number,
  flags: number,
  window: number,
): void {
  view.setInt32(at, ports);
  view.setInt32(at + TcpAt.Sequence, sequence);
  view.setInt32(at + TcpAt.Acknowledgment, acknowledgment);
  view.setInt32(at + TcpAt.DataOffset, (headerBytes << 26) | (flags << 16) | window);
  view.setInt32(at + TcpAt.Checksum, 0);
}

export function writeTimestamps(view: DataView, at: number, tsVal: number, tsEcr: number): void {
  view.setInt32(at, Word.Timestamps);
  view.setInt32(at + 4, tsVal);
  view.setInt32(at + 8, tsEcr);
}

/** `edges` holds the left and right edge of each block. */
export function writeSack(view: DataView, at: number, edges: readonly number[]): void {
  view.setInt32(at, Word.Sack + edges.length * 4);
  for (let edge = 0; edge < edges.length; edge++) view.setInt32(at + TcpSize.SackHeader + edge * 4, edges[edge]);
}

/** The room that `writeOptions` needs for these `TcpOption` bits. */
export function optionsBytes(options: number): number {
  return (
    (options & TcpOption.Mss ? 4 : 0) +
    (options & TcpOption.WindowScale ? 4 : 0) +
    (options & TcpOption.SackPermitted ? 4 : 0) +
    (options & TcpOption.Timestamps ? TcpSize.Timestamps : 0)
  );
}

/** Writes every option but SACK blocks. */
export function writeOptions(view: DataView, start: number, values: SegmentOptions): void {
  const { options } = values;
  let at = start;
  if (options & TcpOption.Mss) {
    view.setInt32(at, Word.Mss | values.mss);
    at += 4;
  }
  if (options & TcpOption.WindowScale) {
    view.setInt32(at, Word.WindowScale | values.windowScale);
    at += 4;
  }
  if (options & TcpOption.SackPermitted) {
    view.setInt32(at, Word.SackPermitted);
    at += 4;
  }
  if (options & TcpOption.Timestamps) writeTimestamps(view, at, values.tsVal, values.tsEcr);
}

/** The ports as the other direction has them. */
export const swapPorts = (ports: number): number => (ports << 16) | (ports >>> 16);
