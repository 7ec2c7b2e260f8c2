// For tests in which QEMU is a partner, started by hand as a user would.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { BAREWIRE, folderWith, Running } from "../command.ts";

export const appFile = (source) => join(folderWith({ "app.ts": source }), "app.ts");

export function buildElf(source) {
  const app = appFile(source);
  execFileSync(BAREWIRE[0], [...BAREWIRE.slice(1), "build", app, "-o", `${app}.elf`], { stdio: "pipe" });
  return `${app}.elf`;
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Resolves once the guest serves. */
export async function plainQemu(t, elf, args) {
  const qemu = new Running(t, ["qemu-system-i386", "-kernel", elf, "-display", "none", "-serial", "stdio", ...args]);
  await qemu.waitFor("stdout", /listening on/);
  return qemu;
}
