import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { deflateSync, inflateSync } from "node:zlib";
import type { LineTable } from "../../kernel/line-table.ts";
import { UserError } from "../errors.ts";
import { trustedRoots, usesExtras, usesRoots } from "../runtime/extras.ts";
import { ensureRuntime } from "../runtime/index.ts";
import { compileBytecode } from "./bytecode.ts";
import { Elf, isElf32, PROGRAM_HEADER, SECTION_HEADER, view } from "./elf.ts";
import { leastHeapBytes, PAYLOAD_VERSION, readPayload, writePayload } from "./payload.ts";
import { encodeZones } from "./zones.ts";

export { Elf, type ElfSymbol } from "./elf.ts";
export { buildIso } from "./iso.ts";

const PAGE_BYTES = 4096;
const LARGEST_LINE_TABLE_BYTES = 2 ** 28;
const NO_LINES: LineTable = { firstLines: [], files: [], lines: "" };

/** A `Bundle` is one. */
export interface ImageSource {
  readonly code: string;
  readonly lines?: LineTable;
  readonly assets?: Uint8Array;
}

/** Joins a bundle's bytecode to the runtime. The result is a Multiboot ELF file, the same for the same input. */
export async function buildImage({ code, lines = NO_LINES, assets }: ImageSource): Promise<Uint8Array> {
  const runtime = usesExtras(code) ? "runtime-extras.elf" : "runtime.elf";
  const folder = await ensureRuntime([runtime, "compiler.wasm"]);
  const payload = writePayload({
    zones: encodeZones(lines),
    roots: usesRoots(code) ? trustedRoots() : new Uint8Array(0),
    assets: assets ?? new Uint8Array(0),
    bytecode: await compileBytecode(code, lines),
    lines: deflateSync(JSON.stringify(lines)),
  });
  return withPayload(await readFile(join(folder, runtime)), payload);
}

/** Appends `payload`, and points the runtime's last segment, and the section in it, there. */
function withPayload(runtime: Uint8Array, payload: Uint8Array): Uint8Array {
  const elf = new Elf(runtime);
  const [segment, section] = [elf.segments.at(-1), elf.section(".payload")];
  if (!segment || !section) throw new UserError("the runtime is damaged; install barewire again, or clear its cache");

  const offset = Math.ceil(runtime.length / PAGE_BYTES) * PAGE_BYTES;
  const image = new Uint8Array(offset + payload.length);
  image.set(runtime);
  image.set(payload, offset);
  const patch = (at: number, value: number): void => view(image).setUint32(at, value, true);
  patch(segment.headerOffset + PROGRAM_HEADER.offset, offset);
  patch(segment.headerOffset + PROGRAM_HEADER.fileBytes, payload.length);
  patch(segment.headerOffset + PROGRAM_HEADER.memoryBytes, payload.length);
  patch(section.headerOffset + SECTION_HEADER.offset, offset);
  patch(section.headerOffset + SECTION_HEADER.sizeBytes, payload.length);
  return image;
}

export interface ImageInfo {
  readonly formatVersion: number;
  readonly bytecodeBytes: number;
  readonly assetBytes: number;
  /** On a machine with less, the image says so and ends. */
  readonly leastMemoryMib: number;
  readonly elf: Elf;
  /** Where the bundle's lines came from. */
  lineTable(): LineTable;
}

/** Undefined unless `bytes` is one of our images. Throws `UserError` for one that is damaged or of an unknown format. */
export function inspectImage(bytes: Uint8Array, name = "the image"): ImageInfo | undefined {
  const unreadable = (cause: string): UserError => new UserError(`cannot read ${name}: ${cause}`);
  try {
    const elf = isElf32(bytes) ? new Elf(bytes) : undefined;
    const segment = elf?.segments.at(-1);
    const payload = segment && readPayload(segment.bytes);
    if (!elf || !segment || !payload) return undefined;
    const loadedEnd = segment.physicalAddress + payload.bytecode.byteOffset - segment.bytes.byteOffset;
    return {
      formatVersion: PAYLOAD_VERSION,
      bytecodeBytes: payload.bytecode.length,
      assetBytes: payload.assets.length,
      leastMemoryMib: Math.floor((loadedEnd + payload.bytecode.length + leastHeapBytes(payload)) / 2 ** 20) + 2,
      elf,
      lineTable() {
        const table = readLineTable(payload.lines);
        if (!table) throw unreadable("its table of lines is damaged");
        return table;
      },
    };
  } catch (error) {
    throw error instanceof UserError ? unreadable(error.message) : error;
  }
}

function readLineTable(packed: Uint8Array): LineTable | undefined {
  try {
    const table = JSON.parse(inflateSync(packed, { maxOutputLength: LARGEST_LINE_TABLE_BYTES }).toString());
    const isList = (list: unknown[], type: string): boolean => list.every((item) => typeof item === type);
    const isTable =
      isList(table.files, "string") && isList(table.firstLines, "number") && typeof table.lines === "string";
    return isTable ? table : undefined;
  } catch {
    return undefined;
  }
}
