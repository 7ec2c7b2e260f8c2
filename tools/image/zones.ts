import type { LineTable } from "../../kernel/line-table.ts";
import { view } from "./elf.ts";

/** Who wrote a line decides who may still allocate when memory is short: see kernel/native/platform/budget.c. */
const enum Zone {
  APP,
  KERNEL,
  NETWORK,
}

function zoneOf(file: string): Zone {
  if (/^barewire\/(net\/(?!http|sockets)|drivers\/|kernel\/(loop|timers|interrupts))/.test(file)) return Zone.NETWORK;
  return file.startsWith("barewire/") || file === "boot" ? Zone.KERNEL : Zone.APP;
}

/** One word for each run of the bundle's lines: its first line, from 1, above two bits for its zone. */
export function encodeZones({ files, firstLines }: LineTable): Uint8Array {
  const words = files
    .map((file, index) => ((firstLines[index] + 1) << 2) | zoneOf(file))
    .filter((word, index, all) => index === 0 || (word & 3) !== (all[index - 1] & 3));
  const bytes = new Uint8Array(4 * words.length);
  for (const [index, word] of words.entries()) view(bytes).setUint32(4 * index, word, true);
  return bytes;
}
