import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { UserError } from "../../errors.ts";
import { DEFAULT_MEMORY_MIB } from "../machine.ts";
import { type BootMedia, findBios, readMedium } from "../media.ts";
import { V86Machine, type V86MachineOptions } from "./index.ts";

/** Where v86 puts it, however much memory there is. */
const LINUX_INITRD_MIB = 64;

let wasm: Promise<WebAssembly.Module> | undefined;

export function loadWasm(): Promise<WebAssembly.Module> {
  wasm ??= readFile(createRequire(import.meta.url).resolve("v86/build/v86.wasm")).then(WebAssembly.compile);
  return wasm;
}

export async function startV86(media: BootMedia, options: V86MachineOptions): Promise<V86Machine> {
  const { multiboot, linux, initrd } = media;
  if (media.is64Bit) throw new UserError("this kernel is for x86-64, and v86 has a 32-bit CPU; use one for i686");
  if (linux && initrd) {
    const neededMib = LINUX_INITRD_MIB + Math.floor(initrd.length / 2 ** 20) + 1;
    if (neededMib > (options.memoryMib ?? DEFAULT_MEMORY_MIB)) {
      throw new UserError(`too little memory: with this initrd, Linux needs at least ${neededMib} MiB on v86`);
    }
  }
  const bios = media.bios ?? (multiboot ? undefined : await findBios());
  const cdrom = media.cdrom ? await readMedium(media.cdrom, "CD") : undefined;
  const hda = media.hda ? await readMedium(media.hda, "disk") : undefined;
  return V86Machine.start(await loadWasm(), { multiboot, bzimage: linux, initrd, cdrom, hda, bios }, options);
}
