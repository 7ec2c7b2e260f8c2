import { signal } from "@preact/signals";
import { DEFAULT_MEMORY_MIB } from "../../../machines/machine.ts";
import { checkBootable } from "../../bootable.ts";
import type { BootOrder } from "../../machine/protocol.ts";
import { MANIFEST_FILE, MANIFEST_FORMAT, type Manifest, SMALL_RINGS } from "../../manifest.ts";
import { fetchFile } from "../files.ts";
import { formatBytes } from "../format.ts";
import { notice } from "../shell.ts";
import { terminal } from "./console.tsx";
import { Session } from "./session.ts";

export const session = signal<Session | undefined>(undefined);

terminal.onData((text) => session.value?.type(text));

export function boot(name: string, order: BootOrder): void {
  session.value?.close();
  notice.value = undefined;
  // By way of the terminal's queue, which may still hold the last machine's output.
  terminal.write("\x1bc");
  session.value = new Session(name, order, (bytes) => terminal.write(bytes));
}

/** The image that the site was made with. */
export async function bootOwnImage(): Promise<void> {
  const { workbench, name, image, commandLine, memoryMib }: Manifest = await (await fetchFile(MANIFEST_FILE)).json();
  if (workbench !== MANIFEST_FORMAT) throw new Error("The site has changed since this page was loaded; reload it");
  const bytes = new Uint8Array(await (await fetchFile(image)).arrayBuffer());
  checkBootable(bytes, name, memoryMib);
  // The user may have been quicker.
  if (!session.value) boot(name, { image: bytes, commandLine, memoryMib });
}

/** If it throws, the machine that is running goes on. */
export async function bootFile(file: File): Promise<void> {
  const memoryMib = session.value?.order.memoryMib ?? DEFAULT_MEMORY_MIB;
  if (file.size > memoryMib * 2 ** 20) {
    throw new Error(`${file.name} is too large to boot: ${formatBytes(file.size)}, for ${memoryMib} MiB of memory`);
  }
  const image = new Uint8Array(await file.arrayBuffer());
  checkBootable(image, file.name, memoryMib);
  boot(file.name, { image, commandLine: SMALL_RINGS, memoryMib });
}
