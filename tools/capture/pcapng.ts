/** The block-structured capture format (draft-ietf-opsawg-pcapng). */
import type { CaptureInput } from "./input.ts";

const enum BlockType {
  Interface = 1,
  ObsoletePacket = 2,
  SimplePacket = 3,
  EnhancedPacket = 6,
  /** It reads the same in both byte orders. */
  Section = 0x0a0d0d0a,
}

const enum InterfaceOption {
  End = 0,
  TimeResolution = 9,
  FcsLength = 13,
  TimeOffset = 14,
}

const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
/** The type, and the length at both ends. */
const FRAMING_BYTES = 12;
const FIXED_BODY_BYTES: Record<number, number> = {
  [BlockType.Section]: 16,
  [BlockType.Interface]: 8,
  [BlockType.ObsoletePacket]: 20,
  [BlockType.SimplePacket]: 4,
  [BlockType.EnhancedPacket]: 20,
};

interface CaptureInterface {
  /** Where its description's body starts. */
  readonly offset: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
  fcsBytes: number;
}

export const detectPcapng = (input: CaptureInput): boolean => input.uint32(0) === BlockType.Section;

export function readPcapng(input: CaptureInput): void {
  let interfaces: CaptureInterface[] = [];
  for (let at = 0; at < input.bytes.length; ) {
    input.need(at, FRAMING_BYTES, "the smallest block");
    const type = input.uint32(at);
    const body = at + 8;
    if (type === BlockType.Section) takeByteOrder(input, body);
    const end = bodyEnd(input, at, type);

    if (type === BlockType.Section) {
      const version = input.uint16(body + 4);
      if (version !== 1) input.fail(body + 4, `the pcapng version is ${version}; only 1 is known`);
      interfaces = [];
    } else if (type === BlockType.Interface) interfaces.push(readInterface(input, body, end));
    else if (type in FIXED_BODY_BYTES) readPacket(input, type, body, end, interfaces);
    at = end + 4;
  }
}

function takeByteOrder(input: CaptureInput, at: number): void {
  if (input.uint32(at) !== BYTE_ORDER_MAGIC) input.littleEndian = !input.littleEndian;
  if (input.uint32(at) !== BYTE_ORDER_MAGIC) input.fail(at, "the section header has no byte-order mark");
}

function bodyEnd(input: CaptureInput, at: number, type: number): number {
  const sizeBytes = input.uint32(at + 4);
  const leastBytes = FRAMING_BYTES + (FIXED_BODY_BYTES[type] ?? 0);
  if (sizeBytes < leastBytes || sizeBytes % 4 !== 0) {
    input.fail(at + 4, `the block's length is ${sizeBytes}; it must be a multiple of 4, and at least ${leastBytes}`);
  }
  input.need(at, sizeBytes, "the block");
  const end = at + sizeBytes - 4;
  if (input.uint32(end) !== sizeBytes) {
    input.fail(end, `the block starts with the length ${sizeBytes}, and ends with ${input.uint32(end)}`);
  }
  return end;
}

function readInterface(input: CaptureInput, body: number, end: number): CaptureInterface {
  const found: CaptureInterface = { offset: body, ticksPerSecond: 1_000_000n, offsetSeconds: 0n, fcsBytes: 0 };
  for (let at = body + 8; at < end && input.uint16(at) !== InterfaceOption.End; ) {
    const code = input.uint16(at);
    const sizeBytes = input.uint16(at + 2);
    if (at + 4 + sizeBytes > end) input.fail(at + 2, `an option of ${sizeBytes} bytes runs past the end of its block`);
    const first = input.bytes[at + 4];
    if (code === InterfaceOption.TimeResolution && sizeBytes === 1) {
      found.ticksPerSecond = (first & 0x80 ? 2n : 10n) ** BigInt(first & 0x7f);
    } else if (code === InterfaceOption.FcsLength && sizeBytes === 1) {
      // The draft says bits and shows bytes, and writers have followed both.
      found.fcsBytes = first < 8 ? first : first >> 3;
    } else if (code === InterfaceOption.TimeOffset && sizeBytes === 8) found.offsetSeconds = input.int64(at + 4);
    at += 4 + ((sizeBytes + 3) & ~3);
  }
  return found;
}

function readPacket(input: CaptureInput, type: number, body: number, end: number, all: CaptureInterface[]): void {
  const name = `frame ${input.frames.length + 1}`;
  const simple = type === BlockType.SimplePacket;
  const id = simple ? 0 : type === BlockType.EnhancedPacket ? input.uint32(body) : input.uint16(body);
  const source = all[id] ?? input.fail(body, `${name} is from interface ${id}, which no block has described`);
  input.needEthernet(source.offset, input.uint16(source.offset));

  const data = body + FIXED_BODY_BYTES[type];
  const wireBytes = input.uint32(data - 4);
  const keptBytes = simple ? Math.min(wireBytes, input.uint32(source.offset + 4) || Infinity) : input.uint32(data - 8);
  if (keptBytes > end - data) {
    input.fail(data - (simple ? 4 : 8), `${name} claims ${keptBytes} bytes, and its block holds ${end - data}`);
  }
  input.addFrame(simple ? undefined : packetTimeNs(input, body, source), data, keptBytes, wireBytes, source.fcsBytes);
}

function packetTimeNs(input: CaptureInput, body: number, source: CaptureInterface): bigint {
  const ticks = (BigInt(input.uint32(body + 4)) << 32n) | BigInt(input.uint32(body + 8));
  return (ticks * 1_000_000_000n) / source.ticksPerSecond + source.offsetSeconds * 1_000_000_000n;
}
