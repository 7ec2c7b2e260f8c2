import { accessSync, constants, readFileSync } from "node:fs";
import { defaultMac } from "../../../hw-sim/board/board.ts";
import { UserError } from "../../errors.ts";
import { type CommonOptions, DEFAULT_MEMORY_MIB } from "../machine.ts";
import { FIRST_CHANNEL, findProgram } from "../tethered.ts";

const MODELS: Readonly<Record<string, string>> = {
  "82540em": "e1000",
  "82544gc": "e1000-82544gc",
  "82545em": "e1000-82545em",
};

/** What QEMU's own cards can be told. */
const CARD_OPTIONS: readonly string[] = ["part", "mac", "slot"];

export type QemuFiles = Partial<Record<"kernel" | "initrd" | "bios" | "cdrom" | "hda", string>>;

function accelerator(): "kvm" | "hvf" | undefined {
  if (process.arch !== "x64" || process.env.BAREWIRE_QEMU_TCG) return undefined;
  if (process.platform === "darwin") return "hvf";
  try {
    accessSync("/dev/kvm", constants.R_OK | constants.W_OK);
    // Some cloud hosts have a KVM without hardware support (PVM), which opens and then cannot run a 32-bit kernel.
    return /^flags.* (vmx|svm)\b/m.test(readFileSync("/proc/cpuinfo", "latin1")) ? "kvm" : undefined;
  } catch {
    return undefined;
  }
}

export function findQemu(is64Bit = false): string {
  if (process.platform === "win32") throw new UserError("the qemu machine needs Linux or macOS; on Windows use WSL");
  const chosen = process.env.BAREWIRE_QEMU;
  // Only the 64-bit program has HVF, and only the 32-bit one translates 32-bit code at its best.
  const names = ["qemu-system-i386", "qemu-system-x86_64"];
  const program = (chosen ? [chosen] : is64Bit || accelerator() ? names.reverse() : names)
    .map(findProgram)
    .find(Boolean);
  if (program) return program;
  if (chosen) throw new UserError(`BAREWIRE_QEMU names ${chosen}, which is not a program`);
  throw new UserError(
    "QEMU is not installed: there is no qemu-system-i386 on PATH. Get it with apt install qemu-system-x86, " +
      "dnf install qemu-system-x86 or brew install qemu, or use --machine v86, which needs nothing",
  );
}

/** The channels are the monitor, the console, one for each of `ioPorts`, and one for each card, in that order. */
export function qemuArguments(
  files: QemuFiles,
  isMultiboot: boolean,
  ioPorts: number[],
  options: CommonOptions,
): string[] {
  const { cards = [{}], memoryMib = DEFAULT_MEMORY_MIB, commandLine } = options;
  const args = ["-nodefaults", "-no-user-config", "-display", "none", "-no-reboot", "-S", "-m", `${memoryMib}`];
  // With graphics off, SeaBIOS sends what boot loaders write on the screen to the serial port.
  args.push("-machine", isMultiboot ? "pc" : "pc,graphics=off", "-cpu", "max");
  for (const name of [accelerator(), "tcg"]) if (name) args.push("-accel", name);

  let descriptor = FIRST_CHANNEL;
  const channel = (id: string): string => {
    args.push("-chardev", `socket,id=${id},fd=${descriptor++}`);
    return id;
  };
  args.push("-mon", `${channel("monitor")},mode=control`);
  args.push("-serial", `chardev:${channel("console")}`);
  // QEMU's isa-debug-exit would lose a status's top bit, so the exit ports too are only listened to.
  for (const port of ioPorts) args.push("-device", `isa-debugcon,iobase=${port},chardev=${channel(`port${port}`)}`);

  for (const [index, card] of cards.entries()) {
    const { part = "82540em", mac = defaultMac(index), slot } = card;
    if (!Object.hasOwn(MODELS, part)) {
      throw new UserError(`QEMU has no ${part}; it has ${Object.keys(MODELS).join(", ")}. v86 and sim have all parts`);
    }
    for (const [name, value] of Object.entries(card)) {
      if (value !== undefined && !CARD_OPTIONS.includes(name))
        throw new UserError(`QEMU's card cannot be given ${name}`);
    }
    const address = Buffer.from(mac)
      .toString("hex")
      .replace(/..(?!$)/g, "$&:");
    const place = slot === undefined ? "" : `,addr=${slot.toString(16)}`;
    args.push("-netdev", `socket,id=net${index},fd=${descriptor++}`);
    args.push("-device", `${MODELS[part]},id=card${index},netdev=net${index},mac=${address},romfile=${place}`);
  }

  const drive = (path: string, rest: string): string => `file=${path.replaceAll(",", ",,")},format=raw,${rest}`;
  if (files.kernel) args.push("-kernel", files.kernel, ...(commandLine ? ["-append", commandLine] : []));
  if (files.initrd) args.push("-initrd", files.initrd);
  if (files.bios) args.push("-bios", `./${files.bios}`);
  if (files.hda) args.push("-drive", drive(files.hda, "index=0,media=disk,snapshot=on"));
  if (files.cdrom) args.push("-drive", drive(files.cdrom, "index=2,media=cdrom"), "-boot", "order=dc");
  return args;
}
