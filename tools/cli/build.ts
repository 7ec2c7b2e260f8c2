import { realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { type Command, Option } from "commander";
import { parseCommandLine } from "../../kernel/command-line.ts";
import { UserError } from "../errors.ts";
import { type AppFlags, addAppOptions, bundleWithFlags, commandLineOf, isSourceFile } from "./app.ts";
import { say } from "./messages.ts";
import { path } from "./values.ts";

interface BuildFlags extends AppFlags {
  readonly output: string;
  readonly format?: "elf" | "iso";
}

export function define(program: Command): void {
  const command = program
    .command("build")
    .summary("make a boot image of an app")
    .description("Make a boot image of an app. It boots with barewire run, QEMU's -kernel, GRUB or iPXE.")
    .argument("<APP>", "the app's entry file", path)
    .requiredOption("-o, --output <FILE>", "where to write the image", path)
    .addOption(
      new Option(
        "--format <FORMAT>",
        "a Multiboot ELF, or a CD and USB image; the default is iso for FILE.iso, else elf",
      ).choices(["elf", "iso"]),
    );
  addAppOptions(command).action(build);
}

async function build(app: string, flags: BuildFlags): Promise<void> {
  const { output, format = /\.iso$/i.test(output) ? "iso" : "elf" } = flags;
  if (isSourceFile(output))
    throw new UserError(`-o ${output} names a source file; name the image to write, such as app.elf`);
  const words = [...parseCommandLine(commandLineOf(flags))].map(([name, value]) => (value ? `${name}=${value}` : name));
  if (words.length > 0 && format === "elf") {
    throw new UserError(
      "an ELF image gets its command line when it boots: give -e and --append to run, or build an iso",
    );
  }
  const [bundle, images] = await Promise.all([bundleWithFlags(app, flags), import("../image/index.ts")]);
  const target = await realpath(output).catch(() => output);
  if (bundle.inputs.includes(target)) throw new UserError(`-o ${output} would overwrite one of the app's own files`);
  const elf = await images.buildImage(bundle);
  const image = format === "iso" ? await images.buildIso(elf, words) : elf;
  await replaceFile(target, image).catch((error: NodeJS.ErrnoException) => {
    const cause =
      error.code === "ENOENT" ? "its folder does not exist" : error.message.replace(/^\w+: |, \w+( '.*')?$/g, "");
    throw new UserError(`cannot write the image ${output}: ${cause}`);
  });
  say(`wrote ${output}, ${(image.length / 1e6).toFixed(2)} MB`);
}

/** A build that fails half way leaves the last image whole, and a watcher never sees half of one. */
async function replaceFile(file: string, bytes: Uint8Array): Promise<void> {
  const existing = await stat(file).catch(() => undefined);
  if (existing && !existing.isFile()) return writeFile(file, bytes);
  const draft = `${file}.${process.pid}.part`;
  try {
    await writeFile(draft, bytes);
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
