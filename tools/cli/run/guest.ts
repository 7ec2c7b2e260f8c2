// From the command line to what a machine is to boot.
import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { UserError } from "../../errors.ts";
import { type MachineOptions, preloadMachine } from "../../machines/index.ts";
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
    this.refuseOverwriting();
  }

  async build(): Promise<MachineOptions> {
    const { machine, nic, mac, memory, seed, initrd, cdrom, hda, bios, check } = this.flags;
    const bundle = this.isBundled
      ? await bundleWithFlags(this.app, this.flags, () => preloadMachine(machine))
      : undefined;
    this.inputs = [...this.named, ...(bundle?.inputs ?? [])];
    this.refuseOverwriting();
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
      commandLine: commandLineOf(this.flags),
      seed,
      trackInstructions: check,
    };
  }

  private refuseOverwriting(): void {
    const writers = new Map<string, string>();
    for (const name of ["pcap", "trace", "profile"] as const) {
      const output = this.flags[name];
      if (!output) continue;
      const file = realPath(output);
      if (isSourceFile(output) || this.inputs.some((input) => realPath(input) === file)) {
        throw new UserError(`--${name} takes the file to write, and would overwrite ${output}`);
      }
      if (writers.has(file)) throw new UserError(`--${writers.get(file)} and --${name} would both write ${output}`);
      writers.set(file, name);
    }
  }
}

function realPath(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return resolve(path);
  }
}
