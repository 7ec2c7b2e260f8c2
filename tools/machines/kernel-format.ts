// What kind of kernel a file is, and whether it can boot. Emulators answer a bad one with a hang or an assertion.
import { UserError } from "../errors.ts";

export interface KernelFormat {
  readonly protocol: "multiboot" | "linux";
  /** The end of what the loader puts in memory. */
  readonly endAddress: number;
  /** Known of Linux alone. */
  readonly is64Bit?: boolean;
  readonly mostCommandLineBytes?: number;
}

// The Multiboot Specification 0.6.96, §3.1.
const MULTIBOOT_MAGIC = 0x1bad_b002;
const MULTIBOOT_SEARCH_BYTES = 8192;
const MULTIBOOT_HAS_ADDRESSES = 1 << 16;
const MULTIBOOT_ADDRESSES_END = 32;
/** Aligned modules, memory information and a video mode. A loader must refuse the other required flags. */
const MULTIBOOT_UNKNOWN_FLAGS = 0xfff8;
const MULTIBOOT2_MAGIC = 0xe852_50d6;
const MULTIBOOT2_SEARCH_BYTES = 32_768;

const ELF_MAGIC = 0x464c_457f;
const ELF_32_BIT_LITTLE_ENDIAN = 0x0101;
const ELF_386 = 3;
const ELF_LOAD = 1;

/** Fields of the header of Linux's x86 boot protocol. */
const enum Linux {
  SYSSIZE = 0x1f4,
  MAGIC = 0x202,
  VERSION = 0x206,
  XLOADFLAGS = 0x236,
  CMDLINE_SIZE = 0x238,
  PREF_ADDRESS = 0x258,
  INIT_SIZE = 0x260,
}
const LINUX_MAGIC = 0x5372_6448;
const XLF_KERNEL_64 = 1;

/** Throws a `UserError` that says why, unless `bytes` is a whole kernel. `name` is the file's, for that message. */
export function identifyKernel(bytes: Uint8Array, name: string): KernelFormat {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const refuse = (cause: string): UserError => new UserError(`${name} is not a boot image: ${cause}`);
  try {
    if (bytes.length > Linux.MAGIC + 4 && view.getUint32(Linux.MAGIC, true) === LINUX_MAGIC) return linuxFormat(view);
    const header = findWord(view, MULTIBOOT_MAGIC, MULTIBOOT_SEARCH_BYTES, (at) => headerSum(view, at) === 0);
    if (header === undefined) throw refuse(whyNoHeader(view));
    const flags = view.getUint32(header + 4, true);
    if (flags & MULTIBOOT_UNKNOWN_FLAGS)
      throw refuse(`its Multiboot header has unknown flags, 0x${flags.toString(16)}`);
    if (flags & MULTIBOOT_HAS_ADDRESSES) return { protocol: "multiboot", endAddress: flatEnd(view, header, refuse) };
    if (view.getUint32(0, true) !== ELF_MAGIC)
      throw refuse("it is not ELF, and its Multiboot header gives no addresses");
    if (view.getUint16(4, true) !== ELF_32_BIT_LITTLE_ENDIAN || view.getUint16(18, true) !== ELF_386) {
      throw refuse("Multiboot loads only ELF files for the 32-bit i386");
    }
    const endAddress = elfEnd(view);
    if (endAddress === 0) throw refuse("it has no segment to load");
    return { protocol: "multiboot", endAddress };
  } catch (error) {
    throw error instanceof RangeError ? refuse("it is cut short, or its headers point outside it") : error;
  }
}

function findWord(view: DataView, word: number, limit: number, accept = (_at: number) => true): number | undefined {
  for (let at = 0; at + 12 <= Math.min(limit, view.byteLength); at += 4) {
    if (view.getUint32(at, true) === word && accept(at)) return at;
  }
  return undefined;
}

function headerSum(view: DataView, at: number): number {
  return (view.getUint32(at, true) + view.getUint32(at + 4, true) + view.getUint32(at + 8, true)) >>> 0;
}

function whyNoHeader(view: DataView): string {
  if (view.byteLength === 0) return "it is empty";
  if (findWord(view, MULTIBOOT_MAGIC, MULTIBOOT_SEARCH_BYTES) !== undefined) {
    return "its Multiboot header has a wrong checksum";
  }
  if (findWord(view, MULTIBOOT2_MAGIC, MULTIBOOT2_SEARCH_BYTES) !== undefined) {
    return "it is for Multiboot 2; put it on a CD with grub-mkrescue, and boot that with --cdrom";
  }
  if (view.byteLength > 0x8006 && view.getUint32(0x8001) === 0x4344_3030) return "it is a CD; boot it with --cdrom";
  if (view.byteLength >= 512 && view.getUint16(510) === 0x55aa) return "it is a disk; boot it with --hda";
  return "it has no Multiboot header in its first 8 KiB";
}

function checkRange(view: DataView, start: number, sizeBytes: number): void {
  if (start < 0 || sizeBytes < 0 || start + sizeBytes > view.byteLength) throw new RangeError();
}

/** §3.1.3 */
function flatEnd(view: DataView, header: number, refuse: (cause: string) => UserError): number {
  if (header + MULTIBOOT_ADDRESSES_END > MULTIBOOT_SEARCH_BYTES) {
    throw refuse("its Multiboot header does not end within its first 8 KiB");
  }
  const [headerAddress, loadAddress, loadEnd, bssEnd] = [12, 16, 20, 24].map((at) => view.getUint32(header + at, true));
  if (loadAddress > headerAddress) throw refuse("in its Multiboot header, load_addr is above header_addr");
  if (loadEnd !== 0 && loadEnd < loadAddress) throw refuse("in its Multiboot header, load_end_addr is below load_addr");
  const start = header - (headerAddress - loadAddress);
  const sizeBytes = loadEnd === 0 ? view.byteLength - start : loadEnd - loadAddress;
  checkRange(view, start, sizeBytes);
  if (bssEnd !== 0 && bssEnd < loadAddress + sizeBytes) {
    throw refuse("in its Multiboot header, bss_end_addr is below the end of what is loaded");
  }
  return Math.max(loadAddress + sizeBytes, bssEnd);
}

function elfEnd(view: DataView): number {
  const [table, entryBytes, count] = [view.getUint32(28, true), view.getUint16(42, true), view.getUint16(44, true)];
  let end = 0;
  for (let index = 0; index < count; index++) {
    const field = (at: number): number => view.getUint32(table + index * entryBytes + at, true);
    const [type, offset, physicalAddress, fileBytes, memoryBytes] = [0, 4, 12, 16, 20].map(field);
    if (type !== ELF_LOAD || memoryBytes === 0) continue;
    if (fileBytes > 0) checkRange(view, offset, fileBytes);
    end = Math.max(end, physicalAddress + memoryBytes);
  }
  return end;
}

function linuxFormat(view: DataView): KernelFormat {
  const since = (version: number, field: Linux): number =>
    view.getUint16(Linux.VERSION, true) >= version ? view.getUint32(field, true) : 0;
  // It is rounded up to 16 bytes, and leaves out the set-up code in front.
  checkRange(view, 0, since(0x204, Linux.SYSSIZE) * 16);
  const unpackedEnd = since(0x20a, Linux.PREF_ADDRESS) + since(0x20a, Linux.INIT_SIZE);
  return {
    protocol: "linux",
    endAddress: Math.max(2 ** 20 + view.byteLength, unpackedEnd),
    is64Bit: (since(0x20c, Linux.XLOADFLAGS) & XLF_KERNEL_64) !== 0,
    mostCommandLineBytes: since(0x206, Linux.CMDLINE_SIZE) || 255,
  };
}
