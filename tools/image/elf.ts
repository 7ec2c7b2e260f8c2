/** Reads 32-bit little-endian x86 ELF files (System V ABI, chapters 4 and 5). Nothing in the file is trusted. */
import { UserError } from "../errors.ts";

export interface ElfSegment {
  /** Where its program header is in the file. */
  readonly headerOffset: number;
  readonly physicalAddress: number;
  readonly memoryBytes: number;
  readonly bytes: Uint8Array;
}

export interface ElfSection {
  /** Where its section header is in the file. */
  readonly headerOffset: number;
  readonly name: string;
  readonly type: number;
  readonly link: number;
  readonly bytes: Uint8Array;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly sizeBytes: number;
}

export const PROGRAM_HEADER = { type: 0, offset: 4, physicalAddress: 12, fileBytes: 16, memoryBytes: 20, size: 32 };
export const SECTION_HEADER = { name: 0, type: 4, offset: 16, sizeBytes: 20, link: 24, size: 40 };
const HEADER = {
  machine: 18,
  entry: 24,
  segments: 28,
  sections: 32,
  segmentCount: 44,
  sectionCount: 48,
  names: 50,
  size: 52,
};
const SYMBOL = { name: 0, address: 4, sizeBytes: 8, info: 12, section: 14, size: 16 };

/** The magic number, 32 bits, little-endian. */
const IDENTITY = [0x7f, 0x45, 0x4c, 0x46, 1, 1];
const EM_386 = 3;
const [PT_LOAD, SHT_SYMTAB, SHT_NOBITS, STT_NOTYPE, STT_FUNC] = [1, 2, 8, 0, 2];
const LONGEST_NAME_BYTES = 1024;

export const isElf32 = (bytes: Uint8Array): boolean =>
  IDENTITY.every((byte, index) => bytes[index] === byte) && bytes[HEADER.machine] === EM_386;

export class Elf {
  readonly entry: number;
  /** Those that a loader puts in memory. */
  readonly segments: readonly ElfSegment[];
  readonly sections: readonly ElfSection[];
  private sortedSymbols: ElfSymbol[] | undefined;

  /** Throws `UserError` if `bytes` is no such file, or is damaged. */
  constructor(private readonly bytes: Uint8Array) {
    if (!isElf32(bytes)) throw new UserError("it is not an ELF file for 32-bit x86");
    const header = view(this.part(0, HEADER.size, "header"));
    const table = (offsetAt: number, countAt: number, size: number): number[] => {
      const [offset, count] = [header.getUint32(offsetAt, true), header.getUint16(countAt, true)];
      this.part(offset, count * size, "table of headers");
      return Array.from({ length: count }, (_, index) => offset + index * size);
    };
    this.entry = header.getUint32(HEADER.entry, true);
    this.segments = this.readSegments(table(HEADER.segments, HEADER.segmentCount, PROGRAM_HEADER.size));
    this.sections = this.readSections(
      table(HEADER.sections, HEADER.sectionCount, SECTION_HEADER.size),
      header.getUint16(HEADER.names, true),
    );
  }

  section(name: string): ElfSection | undefined {
    return this.sections.find((section) => section.name === name);
  }

  /** Functions and assembly labels, by address. None if the file is stripped. */
  get symbols(): readonly ElfSymbol[] {
    this.sortedSymbols ??= this.readSymbols().sort((a, b) => a.address - b.address || a.sizeBytes - b.sizeBytes);
    return this.sortedSymbols;
  }

  /** The function that holds `address`. A label has no size, and reaches to the next symbol. */
  symbolAt(address: number): ElfSymbol | undefined {
    const { symbols } = this;
    let [low, high] = [0, symbols.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (symbols[middle].address <= address) low = middle + 1;
      else high = middle;
    }
    const symbol = symbols[low - 1];
    const inside = symbol?.sizeBytes ? address < symbol.address + symbol.sizeBytes : low < symbols.length;
    return inside ? symbol : undefined;
  }

  private part(offset: number, sizeBytes: number, what: string): Uint8Array {
    if (sizeBytes > 0 && offset + sizeBytes > this.bytes.length) {
      throw new UserError(`it is a damaged ELF file: its ${what} reaches past its end`);
    }
    return this.bytes.subarray(offset, offset + sizeBytes);
  }

  private word(offset: number): number {
    return view(this.bytes).getUint32(offset, true);
  }

  private readSegments(headers: readonly number[]): ElfSegment[] {
    return headers
      .filter((at) => this.word(at + PROGRAM_HEADER.type) === PT_LOAD)
      .map((at) => ({
        headerOffset: at,
        physicalAddress: this.word(at + PROGRAM_HEADER.physicalAddress),
        memoryBytes: this.word(at + PROGRAM_HEADER.memoryBytes),
        bytes: this.part(this.word(at + PROGRAM_HEADER.offset), this.word(at + PROGRAM_HEADER.fileBytes), "segment"),
      }));
  }

  private readSections(headers: readonly number[], namesIndex: number): ElfSection[] {
    const contents = headers.map((at) => {
      const isEmpty = this.word(at + SECTION_HEADER.type) === SHT_NOBITS;
      const sizeBytes = isEmpty ? 0 : this.word(at + SECTION_HEADER.sizeBytes);
      return this.part(this.word(at + SECTION_HEADER.offset), sizeBytes, "section");
    });
    return headers.map((at, index) => ({
      headerOffset: at,
      name: nameAt(contents[namesIndex], this.word(at + SECTION_HEADER.name)),
      type: this.word(at + SECTION_HEADER.type),
      link: this.word(at + SECTION_HEADER.link),
      bytes: contents[index],
    }));
  }

  private readSymbols(): ElfSymbol[] {
    const table = this.sections.find(({ type }) => type === SHT_SYMTAB);
    if (!table) return [];
    const entries = view(table.bytes);
    const symbols: ElfSymbol[] = [];
    for (let at = 0; at + SYMBOL.size <= entries.byteLength; at += SYMBOL.size) {
      const type = entries.getUint8(at + SYMBOL.info) & 0xf;
      const isPlaced = entries.getUint16(at + SYMBOL.section, true) in this.sections;
      if ((type !== STT_FUNC && type !== STT_NOTYPE) || !isPlaced) continue;
      const name = nameAt(this.sections[table.link]?.bytes, entries.getUint32(at + SYMBOL.name, true));
      const address = entries.getUint32(at + SYMBOL.address, true);
      if (name) symbols.push({ name, address, sizeBytes: entries.getUint32(at + SYMBOL.sizeBytes, true) });
    }
    return symbols;
  }
}

export const view = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function nameAt(strings: Uint8Array | undefined, offset: number): string {
  const rest = strings?.subarray(offset, offset + LONGEST_NAME_BYTES) ?? new Uint8Array(0);
  return String.fromCharCode(...rest.subarray(0, Math.max(0, rest.indexOf(0))));
}
