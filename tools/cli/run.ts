import { type Command, Option } from "commander";
import { PART_NAMES, type PartName } from "../../hw-sim/parts.ts";
import { NET_HELP } from "../gateway/options.ts";
import { DEFAULT_MEMORY_MIB, MACHINE_KINDS, type MachineKind, MOST_MEMORY_MIB } from "../machines/machine.ts";
import { type AppFlags, addAppOptions } from "./app.ts";
import { each, macAddress, path, seconds, wholeNumber } from "./values.ts";

export interface RunFlags extends AppFlags {
  readonly machine: MachineKind;
  readonly nic: PartName;
  readonly mac?: Uint8Array;
  readonly memory: number;
  readonly publish?: string[];
  readonly net?: string;
  readonly kernel?: string;
  readonly initrd?: string;
  readonly cdrom?: string;
  readonly hda?: string;
  readonly bios?: string;
  readonly pcap?: string;
  readonly trace?: string;
  readonly check?: boolean;
  readonly profile?: string;
  readonly seed?: number;
  readonly timeout?: number;
  readonly watch?: boolean;
}

const AFTER_HELP = `
The guest's serial console is standard input and output. Ctrl-C ends the machine; Ctrl-] types Ctrl-C at the guest.
The exit status is the guest's, or 2 for a wrong call, 3 for an error found by --check, 124 for a timeout.

Examples:
  barewire run app.ts                         serve it on http://localhost:8080
  barewire run app.elf --machine qemu         boot an image on QEMU
  barewire run mykernel.elf --check           have the card name your driver's mistakes
  barewire run --kernel vmlinuz --initrd initrd.img --append console=ttyS0`;

export function define(program: Command): void {
  const command = program
    .command("run")
    .summary("boot an app, an image or someone else's system")
    .description("Boot an app, an image or someone else's system. With none of them, boot a JavaScript prompt.")
    .argument("[APP|IMAGE]", "a TypeScript or JavaScript entry file, or any Multiboot kernel", path);

  command
    .optionsGroup("The machine:")
    .addOption(new Option("--machine <KIND>", "what to run it on").choices(MACHINE_KINDS).default("v86"))
    .addOption(new Option("--nic <PART>", "the network controller").choices(PART_NAMES).default("82540em"))
    .option("--mac <ADDRESS>", "its MAC address (default: 52:54:00:12:34:56)", macAddress)
    .option("--memory <MIB>", "the guest's RAM", wholeNumber(1, MOST_MEMORY_MIB), DEFAULT_MEMORY_MIB)
    .option("--seed <N>", "make the guest's and the gateway's random numbers repeat", wholeNumber(0, 2 ** 32 - 1))
    .option("--timeout <SECONDS>", "end the machine after this long", seconds)
    .option("--watch", "boot again whenever the guest's files change");

  command
    .optionsGroup("The network:")
    .option(
      "-p, --publish <[ADDR:]HOST:GUEST[/udp]>",
      "lead a port of the host to one of the guest (repeatable)",
      each(String),
    )
    .option("--net <KIND>", NET_HELP);

  addAppOptions(command.optionsGroup("The guest:"));

  command
    .optionsGroup("Someone else's system:")
    .option("--kernel <FILE>", "boot a Linux bzImage or a Multiboot kernel", path)
    .option("--initrd <FILE>", "its initial RAM disk, or its Multiboot module", path)
    .option("--cdrom <FILE>", "boot an ISO image", path)
    .option("--hda <FILE>", "a raw disk image, booted if there is nothing else; it is never changed", path)
    .option("--bios <FILE>", "the BIOS, if SeaBIOS is not where distributions put it", path);

  command
    .optionsGroup("Looking inside:")
    .option("--check", "report each mistake that the driver makes, with the manual's section")
    .option("--pcap <FILE>", "capture every frame, for Wireshark", path)
    .option("--trace <FILE>", "record register accesses, DMA, interrupts and frames", path)
    .option("--profile <FILE>", "sample the guest's JavaScript into a .cpuprofile", path);

  command.addHelpText("after", AFTER_HELP).action(async (guest: string | undefined, flags: RunFlags) => {
    const { run } = await import("./run/session.ts");
    process.exitCode = await run(guest, flags);
  });
}
