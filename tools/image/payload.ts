/** What an image adds to the runtime. kernel/native/pc/boot.c reads it, and docs/runtime.md describes it. */
import { UserError } from "../errors.ts";
import { view } from "./elf.ts";

export const PAYLOAD_VERSION = 1;
const MAGIC = 0x4552_4957; // "WIRE"

/** In their order in the file. The runtime gives what follows `assets` to its heap, once it has loaded the bytecode. */
const PARTS = ["zones", "roots", "assets", "bytecode", "lines"] as const;
const HEADER_BYTES = 12 + 8 * PARTS.length;

export type Payload = Record<(typeof PARTS)[number], Uint8Array>;

/** What the engine, the driver and the stack need to start, and the bytecode once it is loaded. */
export const leastHeapBytes = ({ bytecode }: Payload): number => 3 * 2 ** 20 + 3 * bytecode.length;

const wordAligned = (sizeBytes: number): number => Math.ceil(sizeBytes / 4) * 4;

export function writePayload(payload: Payload): Uint8Array {
  const bytes = new Uint8Array(PARTS.reduce((sum, name) => sum + wordAligned(payload[name].length), HEADER_BYTES));
  const header = [MAGIC, PAYLOAD_VERSION, leastHeapBytes(payload)];
  let offset = HEADER_BYTES;
  for (const name of PARTS) {
    header.push(offset, payload[name].length);
    bytes.set(payload[name], offset);
    offset += wordAligned(payload[name].length);
  }
  for (const [index, word] of header.entries()) view(bytes).setUint32(4 * index, word, true);
  return bytes;
}

/** Undefined if `bytes` is no payload at all. */
export function readPayload(bytes: Uint8Array): Payload | undefined {
  const word = (index: number): number =>
    4 * index + 4 <= bytes.length ? view(bytes).getUint32(4 * index, true) : NaN;
  if (word(0) !== MAGIC) return undefined;
  if (bytes.length < 8) throw new UserError("it is damaged: its payload is cut short");
  if (word(1) !== PAYLOAD_VERSION) {
    throw new UserError(
      `its payload has format ${word(1)}, and this barewire reads ${PAYLOAD_VERSION}; build it again`,
    );
  }
  let end = HEADER_BYTES;
  const [zones, roots, assets, bytecode, lines] = PARTS.map((name, index) => {
    const start = word(3 + 2 * index);
    if (start < end || start % 4) throw new UserError(`it is damaged: its ${name} part is out of place`);
    end = start + word(4 + 2 * index);
    if (!(end <= bytes.length)) throw new UserError(`it is damaged: its ${name} part is cut short`);
    return bytes.subarray(start, end);
  });
  return { zones, roots, assets, bytecode, lines };
}
