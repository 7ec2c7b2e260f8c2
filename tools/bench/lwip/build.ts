import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const INCLUDE = "/usr/include/lwip";

/** The programs and files that the build needs. */
export const LWIP_PARTNERS = ["cc", `${INCLUDE}/lwipopts.h`];

/** Compiles peer.c against Debian's lwIP into `folder`, and gives the program's path. */
export function buildLwipPeer(folder: string): string {
  if (!existsSync(`${INCLUDE}/lwipopts.h`)) throw new Error("lwIP is not installed: Debian has it as liblwip-dev");
  const program = join(folder, "lwip-peer");
  const source = fileURLToPath(new URL("peer.c", import.meta.url));
  const warnings = ["-Wall", "-Wextra", "-Werror", "-Wno-unused-parameter"];
  execFileSync("cc", ["-O2", ...warnings, "-isystem", INCLUDE, "-o", program, source, "-llwip"]);
  return program;
}
