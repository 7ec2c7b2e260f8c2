import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Duplex } from "node:stream";
import type { Link } from "../../../hw-sim/index.ts";
import { UserError } from "../../errors.ts";
import { BaseMachine } from "../base.ts";
import { type CommonOptions, crashed, EXIT_PORTS, HALTED, RESET } from "../machine.ts";
import type { BootMedia } from "../media.ts";
import { StreamPort } from "../stream-port.ts";
import { TetheredProcess } from "../tethered.ts";
import { findQemu, type QemuFiles, qemuArguments } from "./arguments.ts";
import { Monitor } from "./monitor.ts";

const START_TIMEOUT_MS = 60_000;

/** One of QEMU's cards. Its link follows the cable. */
class QemuPort extends StreamPort {
  private linkUp = true;

  constructor(
    private readonly name: string,
    private readonly monitor: Monitor,
  ) {
    super();
  }

  override connect(link: Link | undefined): void {
    super.connect(link);
    this.partnerChanged();
  }

  partnerChanged(): void {
    const up = Boolean(this.link?.partner);
    if (up !== this.linkUp) this.monitor.execute("set_link", { name: this.name, up });
    this.linkUp = up;
  }
}

/** A QEMU process, with QEMU's own e1000 on the end of our cable. It opens no port and leaves no file. */
export class QemuMachine extends BaseMachine {
  readonly kind = "qemu";
  readonly controllers = [];
  readonly ports: readonly QemuPort[];

  private readonly monitor: Monitor;
  private readonly console: Duplex;
  private paused: boolean;

  static async start(media: BootMedia, options: CommonOptions): Promise<QemuMachine> {
    const program = findQemu(media.is64Bit);
    const ioPorts = [...new Set([...EXIT_PORTS, ...(options.debugPorts?.keys() ?? [])])];
    const folder = await mkdtemp(join(tmpdir(), "barewire-"));
    let timer: NodeJS.Timeout | undefined;
    let machine: QemuMachine;
    try {
      const args = qemuArguments(await asFiles(media, folder), Boolean(media.multiboot), ioPorts, options);
      const qemu = new TetheredProcess(program, args, 2 + ioPorts.length + (options.cards?.length ?? 1), folder);
      machine = new QemuMachine(qemu, ioPorts, options);
      timer = setTimeout(() => qemu.kill(), START_TIMEOUT_MS);
      const failure = await Promise.race([machine.monitor.ready, qemu.ended]);
      if (failure) throw new UserError(`QEMU did not start: ${failure}`);
    } finally {
      clearTimeout(timer);
      await rm(folder, { recursive: true, force: true });
    }
    // By then the caller has had its turn to plug cables.
    setImmediate(() => {
      for (const port of machine.ports) port.partnerChanged();
      if (!machine.paused) machine.resume();
    });
    return machine;
  }

  private constructor(
    private readonly qemu: TetheredProcess,
    ioPorts: readonly number[],
    options: CommonOptions,
  ) {
    super();
    const [monitor, console, ...rest] = qemu.channels;
    this.monitor = new Monitor(monitor);
    this.console = console.on("data", (bytes) => this.print(bytes));
    this.paused = options.paused ?? false;
    for (const [index, port] of ioPorts.entries()) {
      const listener = options.debugPorts?.get(port) ?? ((status: number) => this.end({ status, cause: "exit" }));
      rest[index].on("data", (bytes: Buffer) => {
        for (const byte of bytes) listener(byte);
      });
    }
    this.ports = rest.slice(ioPorts.length).map((channel, index) => {
      const port = new QemuPort(`card${index}`, this.monitor);
      port.attach(channel);
      return port;
    });
    qemu.ended.then((lastWords) => {
      const reason = this.monitor.shutdownReason;
      if (reason === "guest-reset") this.end(RESET);
      else this.end(reason === "guest-shutdown" ? HALTED : crashed(`QEMU has gone: ${lastWords}`));
    });
  }

  pause(): void {
    this.paused = true;
    this.monitor.execute("stop");
  }

  resume(): void {
    this.paused = false;
    this.monitor.execute("cont");
  }

  protected takeInput(bytes: Uint8Array): Promise<void> {
    return new Promise((taken) => this.console.write(bytes, () => taken()));
  }

  protected async release(): Promise<void> {
    await this.qemu.kill();
  }
}

/** QEMU reads spaces and commas in a kernel's or a module's path as syntax, so it gets copies with plain names. */
async function asFiles(media: BootMedia, folder: string): Promise<QemuFiles> {
  const { multiboot, linux, initrd, bios, cdrom, hda } = media;
  const files: Record<string, string> = {};
  for (const [name, medium] of Object.entries({ kernel: multiboot ?? linux, initrd, bios, cdrom, hda })) {
    if (medium === undefined) continue;
    if (typeof medium !== "string") await writeFile(join(folder, name), medium);
    files[name] = typeof medium === "string" ? resolve(medium) : name;
  }
  return files;
}
