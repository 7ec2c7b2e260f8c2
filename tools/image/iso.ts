import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { UserError } from "../errors.ts";

/** As Debian, Fedora and Homebrew name it. */
const PROGRAMS = ["grub-mkrescue", "grub2-mkrescue", "i686-elf-grub-mkrescue"];
const HOW_TO_INSTALL =
  "install GRUB's BIOS modules and xorriso (apt install grub-common grub-pc-bin xorriso; " +
  "dnf install grub2-tools-extra grub2-pc-modules xorriso; brew install i686-elf-grub xorriso)";
/** The boot sector's signature, which a USB stick needs. It is there only if GRUB's BIOS modules were. */
const BOOT_SIGNATURE = { offset: 510, value: 0xaa55 };

/** Makes a disk image that a PC's BIOS boots from a CD or a USB stick. GRUB passes `words` on as the command line. */
export async function buildIso(image: Uint8Array, words: readonly string[] = []): Promise<Uint8Array> {
  const folder = await mkdtemp(join(tmpdir(), "barewire-iso-"));
  try {
    const [root, output] = [join(folder, "root"), join(folder, "app.iso")];
    await mkdir(join(root, "boot/grub"), { recursive: true });
    await writeFile(join(root, "boot/app.elf"), image);
    await writeFile(join(root, "boot/grub/grub.cfg"), grubConfiguration(words));
    await makeRescueDisk([
      "--install-modules=normal multiboot",
      "--fonts=",
      "--locales=",
      "--themes=",
      "-o",
      output,
      root,
    ]);

    const iso = existsSync(output) ? await readFile(output) : Buffer.alloc(512);
    if (iso.readUInt16LE(BOOT_SIGNATURE.offset) === BOOT_SIGNATURE.value) return iso;
    throw new UserError(`cannot make an ISO that a BIOS boots: ${HOW_TO_INSTALL}`);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The menu is hidden, and comes up if Shift is held: there the command line can be edited. */
function grubConfiguration(words: readonly string[]): string {
  const quoted = words.map((word) => ` '${word.replaceAll("'", "'\\''")}'`).join("");
  return `set timeout_style=hidden\nset timeout=0\nmenuentry Barewire {\n  multiboot /boot/app.elf${quoted}\n}\n`;
}

async function makeRescueDisk(args: readonly string[]): Promise<void> {
  for (const program of PROGRAMS) {
    try {
      await promisify(execFile)(program, args);
      return;
    } catch (error) {
      const { code, stderr } = error as NodeJS.ErrnoException & { stderr?: string };
      if (code === "ENOENT") continue;
      const said = stderr?.trim().split("\n").at(-1);
      throw new UserError(
        `cannot make an ISO: ${said}${/xorriso|mformat/.test(said ?? "") ? `; ${HOW_TO_INSTALL}` : ""}`,
      );
    }
  }
  throw new UserError(`cannot make an ISO without grub-mkrescue: ${HOW_TO_INSTALL}`);
}
