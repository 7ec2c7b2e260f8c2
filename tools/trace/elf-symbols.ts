/** Names for the code addresses of a 32-bit ELF file (System V ABI, chapter 4). */

const ELF_MAGIC = 0x464c457f;
const CLASS_32 = 1;
const SECTION_SYMBOLS = 2;
const SECTION_EXECUTABLE = 4;
const SYMBOL_BYTES = 16;
const TYPE_NONE = 0;
const TYPE_FUNCTION = 2;
const LONGEST_NAME = 200;

interface CodeSymbol {
  readonly name: string;
  readonly start: number;
  readonly end: number;
}

/** Gives `function+0x1c` for an address. A file that is not ELF, is stripped or is damaged names no address. */
export function symbolizer(image: Uint8Array): (address: number) => string | undefined {
  let symbols: CodeSymbol[] | undefined;
  return (address) => {
    symbols ??= readSymbols(image);
    const found = symbols.find(({ start, end }) => address >= start && address < end);
    return found && `${found.name}+0x${(address - found.start).toString(16)}`;
  };
}

/** Functions first; then labels, which have no size, nearest first. */
function readSymbols(image: Uint8Array): CodeSymbol[] {
  const view = new DataView(image.buffer, image.byteOffset, image.length);
  const u16 = (at: number): number => view.getUint16(at, true);
  const u32 = (at: number): number => view.getUint32(at, true);
  const sized: CodeSymbol[] = [];
  const labels: CodeSymbol[] = [];
  try {
    if (u32(0) !== ELF_MAGIC || image[4] !== CLASS_32) return [];
    const sections = Array.from({ length: u16(48) }, (_, index) => {
      const [type, flags, address, offset, size, link] = [4, 8, 12, 16, 20, 24].map((at) =>
        u32(u32(32) + index * u16(46) + at),
      );
      return { type, flags, address, offset, size, link };
    });
    const table = sections.find(({ type }) => type === SECTION_SYMBOLS);
    const strings = table && sections[table.link];
    if (!table || !strings) return [];
    for (let at = table.offset; at < table.offset + table.size; at += SYMBOL_BYTES) {
      const home = sections[u16(at + 14)];
      const type = image[at + 12] & 0xf;
      if (!(home?.flags & SECTION_EXECUTABLE) || (type !== TYPE_FUNCTION && type !== TYPE_NONE)) continue;
      const [name, start, size] = [nameAt(image, strings.offset + u32(at)), u32(at + 4), u32(at + 8)];
      if (name)
        (size > 0 ? sized : labels).push({ name, start, end: size > 0 ? start + size : home.address + home.size });
    }
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return [...sized, ...labels.sort((a, b) => b.start - a.start)];
}

/** It ends at the first byte that is not fit for a terminal. */
function nameAt(image: Uint8Array, start: number): string {
  return /^[!-~]*/.exec(String.fromCharCode(...image.subarray(start, start + LONGEST_NAME)))?.[0] ?? "";
}
