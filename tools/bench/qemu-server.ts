/** A web server in plain QEMU, on the same hardware whatever the guest: one CPU without KVM, and an e1000. */

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";

/** It also runs 32-bit guests, so all of them get the same emulator. */
export const QEMU = "qemu-system-x86_64";
const BOOT_TIMEOUT_MS = 300_000;
/** /proc counts CPU time in these. */
const TICK_SECONDS = 0.01;

export interface ServerImage {
  readonly name: string;
  readonly kernel: string;
  readonly initrd?: string;
  /** The boot command line that gives the guest `address`, in a /24. */
  commandLine(address: string, gateway: string): string;
}

/** QEMU's own user networking, or a TAP device. Only a process in a network namespace of its own may ask for that. */
export type Wiring = "user" | "tap";

let tapCount = 0;

export class QemuServer {
  readonly startMs = performance.now();
  /** When the console said so. */
  readonly listening: Promise<number>;
  private readonly qemu: ChildProcess;
  private readonly kill = (): boolean => this.qemu.kill("SIGKILL");

  static async start(image: ServerImage, wiring: Wiring, memoryMib = 512): Promise<QemuServer> {
    if (wiring === "user") {
      const port = await freePort();
      const netdev = `user,restrict=on,hostfwd=tcp:127.0.0.1:${port}-:80`;
      return new QemuServer(image.name, "127.0.0.1", port, guestArguments(image, "10.0.2", netdev, memoryMib));
    }
    const [tap, subnet] = [`tap${++tapCount}`, `10.1.${tapCount}`];
    const commands = [`tuntap add ${tap} mode tap`, `address add ${subnet}.2/24 dev ${tap}`, `link set ${tap} up`];
    execFileSync("ip", ["-batch", "-"], { input: commands.join("\n") });
    const netdev = `tap,ifname=${tap},script=no,downscript=no`;
    return new QemuServer(image.name, `${subnet}.15`, 80, guestArguments(image, subnet, netdev, memoryMib));
  }

  private constructor(
    readonly name: string,
    readonly host: string,
    readonly port: number,
    args: readonly string[],
  ) {
    this.qemu = spawn(QEMU, args, { stdio: ["ignore", "pipe", "inherit"] });
    process.on("exit", this.kill);
    let text = "";
    this.listening = new Promise((resolve, reject) => {
      const fail = (why: string): void => reject(new Error(`${name} ${why} before it listened:\n${text}`));
      setTimeout(fail, BOOT_TIMEOUT_MS, "timed out").unref();
      this.qemu.on("error", reject).on("exit", () => fail("ended"));
      this.qemu.stdout?.on("data", (chunk: Buffer) => {
        text = (text + chunk).slice(-4000);
        if (text.includes("listening on")) resolve(performance.now());
      });
    });
  }

  url(path: string): string {
    return `http://${this.host}:${this.port}${path}`;
  }

  /** What each of QEMU's two busy threads has used: the main one runs the network's back end. */
  cpuSeconds(): { readonly total: number; readonly main: number } {
    const used = (path: string): number => {
      const [user, system] = readFileSync(`/proc/${this.qemu.pid}/${path}`, "utf8").split(") ")[1].split(" ").slice(11);
      return (Number(user) + Number(system)) * TICK_SECONDS;
    };
    return { total: used("stat"), main: used(`task/${this.qemu.pid}/stat`) };
  }

  async stop(): Promise<void> {
    process.off("exit", this.kill);
    if (this.kill()) await once(this.qemu, "exit");
  }
}

function guestArguments(image: ServerImage, subnet: string, netdev: string, memoryMib: number): string[] {
  return [
    ...["-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot", "-accel", "tcg", "-m", `${memoryMib}`],
    ...["-netdev", `${netdev},id=net`, "-device", "e1000,netdev=net,romfile="],
    ...["-kernel", image.kernel, "-append", image.commandLine(`${subnet}.15`, `${subnet}.2`)],
    ...(image.initrd ? ["-initrd", image.initrd] : []),
  ];
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
