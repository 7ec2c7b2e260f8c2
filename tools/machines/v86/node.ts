import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { type BootMedia, findBios, readMedium } from "../media.ts";
import { V86Machine, type V86MachineOptions } from "./index.ts";

let wasm: Promise<WebAssembly.Module> | undefined;

function loadWasm(): Promise<WebAssembly.Module> {
  wasm ??= readFile(createRequire(import.meta.url).resolve("v86/build/v86.wasm")).then(WebAssembly.compile);
  return wasm;
}

export async function startV86(media: BootMedia, options: V86MachineOptions): Promise<V86Machine> {
  const { multiboot, linux, initrd } = media;
  const bios = media.bios ?? (multiboot ? undefined : await findBios());
  const cdrom = media.cdrom ? await readMedium(media.cdrom, "CD") : undefined;
  const hda = media.hda ? await readMedium(media.hda, "disk") : undefined;
  return V86Machine.start(await loadWasm(), { multiboot, bzimage: linux, initrd, cdrom, hda, bios }, options);
}
