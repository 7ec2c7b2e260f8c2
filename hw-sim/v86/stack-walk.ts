/** What is needed of a stopped 32-bit x86 to follow its frame pointers. */
export interface CpuView {
  readonly framePointer: number;
  readonly cr0: number;
  readonly cr3: number;
  readonly cr4: number;
  /** The unsigned word at an aligned physical address, or undefined if that is not RAM. */
  readWord(address: number): number | undefined;
}

// Intel's Software Developer's Manual, volume 3, §4.3 and §4.4.
const CR0_PAGING = 1 << 31;
const CR4_LARGE_PAGES = 1 << 4;
const CR4_PAE = 1 << 5;
const PRESENT = 1 << 0;
const LARGE = 1 << 7;
const PAGE_SHIFT = 12;
/** At each level of the tables, the lowest address bit that it translates and how many. */
const LEVELS = {
  plain: [
    [22, 10],
    [PAGE_SHIFT, 10],
  ],
  pae: [
    [30, 2],
    [21, 9],
    [PAGE_SHIFT, 9],
  ],
} as const;

/** The callers of the running function, nearest first. Code that keeps no frame pointer gives fewer, or wrong ones. */
export function returnAddresses(cpu: CpuView, most: number): number[] {
  const addresses: number[] = [];
  for (let frame = cpu.framePointer >>> 0; addresses.length < most && frame !== 0 && frame % 4 === 0; ) {
    const [caller, returnAddress] = [readVirtual(cpu, frame), readVirtual(cpu, frame + 4)];
    if (caller === undefined || !returnAddress) break;
    addresses.push(returnAddress);
    frame = caller > frame ? caller : 0;
  }
  return addresses;
}

/** Unlike the CPU's own walk, this one cannot fault and marks nothing as accessed. */
function readVirtual({ cr0, cr3, cr4, readWord }: CpuView, address: number): number | undefined {
  if (!(cr0 & CR0_PAGING)) return readWord(address);
  const pae = (cr4 & CR4_PAE) !== 0;
  let table = cr3 & (pae ? ~0x1f : ~0xfff);
  for (const [shift, bits] of pae ? LEVELS.pae : LEVELS.plain) {
    const entry = readWord((table >>> 0) + ((address >>> shift) % 2 ** bits) * (pae ? 8 : 4)) ?? 0;
    if (!(entry & PRESENT)) break;
    const isPage = shift === PAGE_SHIFT || (entry & LARGE && (pae || cr4 & CR4_LARGE_PAGES));
    if (isPage) return readWord((((entry >>> shift) << shift) >>> 0) + (address % 2 ** shift));
    table = entry & ~0xfff;
  }
  return undefined;
}
