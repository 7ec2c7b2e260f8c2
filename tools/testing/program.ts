/** From what a test wants to boot to what a machine takes. */
import { statSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type Bundle, type BundleOptions, bundleApp } from "../bundle/index.ts";
import { UserError } from "../errors.ts";
import type { MachineOptions } from "../machines/index.ts";
import { packageRoot } from "../paths.ts";

/** A path, or a `file:` URL such as `new URL("app.ts", import.meta.url)`. */
export type FileName = string | URL;

/** Someone else's system: a Multiboot or Linux kernel, a CD or a disk. Each is a file or its contents. */
export type BootMedia = Readonly<
  Partial<Record<"kernel" | "initrd" | "cdrom" | "hda" | "bios", FileName | Uint8Array>>
>;

/** A driver with no stack above it: a file, or "barewire/e1000" for ours. */
export interface DriverProgram {
  readonly driver: FileName;
}

/** An app's entry file, an image, an app's text, or someone else's system. */
export type Program = FileName | Uint8Array | { readonly source: string } | BootMedia;

/** What goes into a guest that is built from source. */
export interface BuildOptions {
  /** A module whose default export is a `Driver`, in place of ours. */
  readonly driver?: FileName;
  /** Folders or files for the guest's `fs`. */
  readonly assets?: FileName | readonly FileName[];
}

const SOURCE_FILE = /\.[cm]?[jt]sx?$/i;
const KEPT_BUNDLES = 32;

export const toPath = (name: FileName): string => (name instanceof URL ? fileURLToPath(name) : name);
const isName = (value: unknown): value is FileName => typeof value === "string" || value instanceof URL;
const toMedium = (medium: FileName | Uint8Array | undefined) => (isName(medium) ? toPath(medium) : medium);

export function isDriver(program: Program | DriverProgram): program is DriverProgram {
  return "driver" in Object(program);
}

/** Whether it is built from source, and so can run on `sim`. */
export function isSource(program: Program | DriverProgram): boolean {
  return isName(program) ? SOURCE_FILE.test(toPath(program)) : "source" in Object(program) || isDriver(program);
}

export async function prepare(program: Program | DriverProgram, build: BuildOptions): Promise<MachineOptions> {
  const options = { driver: build.driver && toPath(build.driver), assets: [build.assets ?? []].flat().map(toPath) };
  if (isName(program) && isSource(program)) {
    const app = resolve(toPath(program));
    return { bundle: await cached([app, options], () => bundleApp({ ...options, app })) };
  }
  if (isName(program) || program instanceof Uint8Array) return { image: toMedium(program) };
  if (isDriver(program)) return { bundle: await bundleText(bareDriverSource(toPath(program.driver)), {}) };
  if (typeof program !== "object" || program === null)
    throw new UserError(`cannot boot ${program}: name an app's file`);
  if ("source" in program) return { bundle: await bundleText(program.source, options) };
  const [image, initrd, cdrom, hda, bios] = [
    program.kernel,
    program.initrd,
    program.cdrom,
    program.hda,
    program.bios,
  ].map(toMedium);
  return { image, initrd, cdrom, hda, bios };
}

function bareDriverSource(driver: string): string {
  return `
    import { runBareDriver } from ${JSON.stringify(join(packageRoot, "kernel/bare-driver.ts"))};
    import driver from ${JSON.stringify(driver === "barewire/e1000" ? driver : resolve(driver))};
    await runBareDriver(driver);`;
}

function bundleText(source: string, options: Omit<BundleOptions, "app">): Promise<Bundle> {
  return cached([{ source }, options], async () => {
    const folder = await mkdtemp(join(tmpdir(), "barewire-"));
    try {
      await writeFile(join(folder, "app.ts"), source);
      return await bundleApp({ ...options, app: join(folder, "app.ts") });
    } finally {
      await rm(folder, { recursive: true });
    }
  });
}

const bundles = new Map<string, { readonly bundle: Bundle; readonly stamp: string }>();

const stampOf = ({ inputs }: Bundle): string =>
  inputs.map((path) => statSync(path, { throwIfNoEntry: false })?.ctimeMs).join();

/** Guests of one program share a bundle, and so its compiled code, until one of its files changes. */
async function cached(description: unknown, make: () => Promise<Bundle>): Promise<Bundle> {
  const key = JSON.stringify([process.cwd(), description]);
  const known = bundles.get(key);
  if (known && known.stamp === stampOf(known.bundle)) return known.bundle;
  const bundle = await make();
  bundles.set(key, { bundle, stamp: stampOf(bundle) });
  if (bundles.size > KEPT_BUNDLES) bundles.delete([...bundles.keys()][0]);
  return bundle;
}
