// From the command line to what a machine is to boot.
import { resolve } from "node:path";
import { UserError } from "../../errors.ts";
import type { MachineOptions } from "../../machines/index.ts";
import { bundleWithFlags, commandLineOf, isSourceFile } from "../app.ts";
import type { RunFlags } from "../run.ts";

export class Guest {
  /** Absolute paths of the files and folders that went into the last build, or that were to. */
  inputs: readonly string[];
  readonly app: string | undefined;
  readonly image: string | undefined;
  /** Whether it is built here: an app, or the REPL. */
  private readonly isBundled: boolean;
  private readonly named: readonly string[];

  /** Refuses flags that contradict each other, or that would do nothing. */
  constructor(
    argument: string | undefined,
    private readonly flags: RunFlags,
  ) {
    const { kernel, initrd, cdrom, hda, bios, driver, assets = [] } = flags;
    if (argument && kernel) throw new UserError(`there are two things to boot, ${argument} and --kernel ${kernel}`);
    this.app = argument && isSourceFile(argument) ? argument : undefined;
    this.image = this.app ? undefined : (argument ?? kernel);
    this.isBundled = Boolean(this.app) || !(this.image || cdrom || hda);

    const refuse = (names: readonly (keyof RunFlags)[], reason: string): void => {
      const given = names.find((name) => flags[name] !== undefined);
      if (given) throw new UserError(`--${given} ${reason}`);
    };
    if (this.isBundled) refuse(["initrd", "cdrom", "hda"], "goes with a kernel of your own, not with an app");
    else refuse(["driver", "assets"], "is built into an image, so it needs an app's source");
    if (!this.isBundled && !this.image)
      refuse(["append", "env", "profile"], "needs a kernel; a disk has its own boot loader");
    if (flags.machine === "sim") refuse(["bios"], "is of no use on sim, which has no CPU");
    if (flags.machine === "qemu") refuse(["check"], "needs hw-sim's card, and QEMU has its own; use --machine v86");

    const files = [argument, kernel, initrd, cdrom, hda, bios, driver, ...assets];
    this.inputs = this.named = files.flatMap((file) => (file ? [resolve(file)] : []));
    for (const name of ["pcap", "trace", "profile"] as const) {
      const output = flags[name];
      if (output && (isSourceFile(output) || this.named.includes(resolve(output)))) {
        throw new UserError(`--${name} takes the file to write, and would overwrite ${output}`);
      }
    }
  }

  async build(): Promise<MachineOptions> {
    const { machine, nic, mac, memory, seed, initrd, cdrom, hda, bios, check, profile } = this.flags;
    const bundle = this.isBundled ? await bundleWithFlags(this.app, this.flags) : undefined;
    this.inputs = [...this.named, ...(bundle?.inputs ?? [])];
    return {
      machine,
      bundle,
      image: this.image,
      initrd,
      cdrom,
      hda,
      bios,
      cards: [{ part: nic, mac }],
      memoryMib: memory,
      commandLine: `${profile ? "profile " : ""}${commandLineOf(this.flags)}`.trimEnd(),
      seed,
      trackInstructions: check,
    };
  }
}
