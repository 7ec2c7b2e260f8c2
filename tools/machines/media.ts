import { open, readFile } from "node:fs/promises";
import { UserError } from "../errors.ts";
import { identifyKernel } from "./kernel-format.ts";

/** A file's path, or its contents. */
export type Medium = string | Uint8Array;

/** What an x86 machine can boot. */
export interface BootFiles {
  /** A Multiboot kernel, ours or not, or one in the format of Linux's bzImage. */
  readonly image?: Medium;
  /** Linux's initial RAM disk, or a Multiboot kernel's one module. */
  readonly initrd?: Medium;
  /** Raw disk images. What the guest writes to them is gone when the machine ends. */
  readonly cdrom?: Medium;
  readonly hda?: Medium;
  /** Default: SeaBIOS, from where distributions put it. A Multiboot kernel on v86 needs none. */
  readonly bios?: Medium;
}

/** `BootFiles`, checked. Disks may be large, so they stay where they are. */
export interface BootMedia extends Pick<BootFiles, "cdrom" | "hda"> {
  readonly multiboot?: Uint8Array;
  readonly linux?: Uint8Array;
  readonly is64Bit?: boolean;
  readonly initrd?: Uint8Array;
  readonly bios?: Uint8Array;
}

const BIOS_PATHS = [
  "/usr/share/seabios/bios.bin",
  "/usr/share/seabios/bios-256k.bin",
  "/usr/share/qemu/bios.bin",
  "/usr/local/share/qemu/bios.bin",
  "/opt/homebrew/share/qemu/bios.bin",
  "/opt/local/share/qemu/bios.bin",
  "C:\\Program Files\\qemu\\share\\bios.bin",
];
const BIOS_SIZES_KIB: readonly number[] = [64, 128, 256];
const FAR_JUMP = 0xea;
const NEAR_JUMP = 0xe9;
const SECTOR_BYTES = 512;
/** Where ISO 9660 has its first volume descriptor. */
const CD_DESCRIPTOR = 0x8000;
const MIB = 2 ** 20;

export async function loadMedia(files: BootFiles, memoryMib: number, commandLine = ""): Promise<BootMedia> {
  const { cdrom, hda } = files;
  if (!files.image && !cdrom && !hda) throw new UserError("there is nothing to boot: name an app, a kernel or a disk");
  if (files.initrd && !files.image) throw new UserError("an initrd needs a kernel to go with it");
  const image = files.image && (await readMedium(files.image, "image"));
  const initrd = files.initrd ? await readMedium(files.initrd, "initrd") : undefined;
  const bios = files.bios ? await readBios(files.bios) : undefined;
  if (cdrom) await checkCdrom(cdrom);
  if (hda) await checkDisk(hda, !image && !cdrom);
  if (!image) return { cdrom, hda, bios };

  const name = nameOf(files.image, "the image");
  const { protocol, endAddress, is64Bit, mostCommandLineBytes = Infinity } = identifyKernel(image, name);
  const neededMib = Math.floor((endAddress + (initrd?.length ?? 0)) / MIB) + 1;
  if (neededMib > memoryMib) {
    throw new UserError(`too little memory: loading ${name} takes ${neededMib} MiB, and the machine has ${memoryMib}`);
  }
  if (Buffer.byteLength(commandLine) > mostCommandLineBytes) {
    throw new UserError(`the command line is too long: ${name} takes at most ${mostCommandLineBytes} bytes`);
  }
  return { [protocol]: image, is64Bit, initrd, cdrom, hda, bios };
}

export async function readMedium(medium: Medium, role: string): Promise<Uint8Array> {
  return typeof medium === "string" ? readFile(medium).catch(unreadable(medium, role)) : medium;
}

export async function findBios(): Promise<Uint8Array> {
  for (const path of BIOS_PATHS) {
    const bios = await readFile(path).catch(() => undefined);
    if (bios) return bios;
  }
  throw new UserError(
    "this system boots through a BIOS, and SeaBIOS was not found. Install it (apt install seabios, " +
      "dnf install seabios-bin, brew install qemu), or name its bios.bin with --bios",
  );
}

const nameOf = (medium: Medium | undefined, otherwise: string): string =>
  typeof medium === "string" ? medium : otherwise;

function unreadable(path: string, role: string): (error: NodeJS.ErrnoException) => never {
  const causes: Record<string, string> = {
    ENOENT: "no such file",
    ENOTDIR: "no such file",
    EISDIR: "it is a folder",
    EACCES: "permission denied",
    ERR_FS_FILE_TOO_LARGE: "it is larger than 2 GiB",
  };
  return (error) => {
    throw new UserError(`cannot read the ${role} ${path}: ${causes[error.code ?? ""] ?? error.message}`);
  };
}

async function readBios(medium: Medium): Promise<Uint8Array> {
  const bios = await readMedium(medium, "BIOS");
  // The CPU starts 16 bytes below the end.
  const hasJump = bios.subarray(-16, -8).some((byte) => byte === FAR_JUMP || byte === NEAR_JUMP);
  if (BIOS_SIZES_KIB.includes(bios.length / 1024) && hasJump) return bios;
  throw new UserError(`${nameOf(medium, "that")} is not a PC BIOS of ${BIOS_SIZES_KIB.join(", ")} KiB`);
}

async function readStart(medium: Medium, role: string, sizeBytes: number): Promise<Buffer> {
  if (typeof medium !== "string") return Buffer.from(medium.subarray(0, sizeBytes));
  const file = await open(medium).catch(unreadable(medium, role));
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(sizeBytes)).catch(unreadable(medium, role));
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

async function checkCdrom(medium: Medium): Promise<void> {
  const start = await readStart(medium, "CD", CD_DESCRIPTOR + 6);
  if (start.toString("latin1", CD_DESCRIPTOR + 1) !== "CD001") {
    throw new UserError(`${nameOf(medium, "the CD")} is not an ISO 9660 image`);
  }
}

async function checkDisk(medium: Medium, mustBoot: boolean): Promise<void> {
  const name = nameOf(medium, "the disk");
  const sector = await readStart(medium, "disk", SECTOR_BYTES);
  if (sector.length < SECTOR_BYTES) throw new UserError(`${name} is not a disk image: it is shorter than a sector`);
  if (sector.toString("latin1", 0, 4) === "QFI\xfb") {
    throw new UserError(`${name} is in qcow2 format; make a raw image of it with qemu-img convert -O raw`);
  }
  if (mustBoot && sector.readUInt16BE(SECTOR_BYTES - 2) !== 0x55aa) {
    throw new UserError(`${name} cannot boot: its first sector does not end in 55 AA`);
  }
}
