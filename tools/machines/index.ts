import type { BundleOptions } from "../bundle/index.ts";
import { UserError } from "../errors.ts";
import { DEFAULT_MEMORY_MIB, MACHINE_KINDS, type Machine, type MachineKind, MOST_MEMORY_MIB } from "./machine.ts";
import { type BootFiles, loadMedia } from "./media.ts";
import type { SimOptions } from "./sim/index.ts";
import type { SimBundle } from "./sim/realm.ts";
import type { V86MachineOptions } from "./v86/index.ts";

export type { CardOptions } from "../../hw-sim/board/board.ts";
export { MACHINE_KINDS, type Machine, type MachineExit, type MachineKind } from "./machine.ts";

/** The guest is `app` (bundled here), `bundle`, or what `BootFiles` names. `sim` runs only the first two. */
export interface MachineOptions extends Partial<BundleOptions>, BootFiles, SimOptions, V86MachineOptions {
  /** Default "v86". */
  readonly machine?: MachineKind;
  /** Many machines can share one. It is then compiled only once. */
  readonly bundle?: SimBundle;
}

const images = new WeakMap<object, Promise<Uint8Array>>();

/** Powers a machine on. Each kind's code is loaded on first use. Bad input rejects with a `UserError`. */
export async function startMachine(options: MachineOptions): Promise<Machine> {
  const { machine = "v86", memoryMib = DEFAULT_MEMORY_MIB, app, image, cdrom, hda } = options;
  if (!MACHINE_KINDS.includes(machine)) {
    throw new UserError(`there is no machine "${machine}"; there are ${MACHINE_KINDS.join(", ")}`);
  }
  if (!Number.isInteger(memoryMib) || memoryMib < 1 || memoryMib > MOST_MEMORY_MIB) {
    throw new UserError(`a machine's memory is a whole number of MiB from 1 to ${MOST_MEMORY_MIB}, not ${memoryMib}`);
  }
  if ([app, options.bundle, image].filter(Boolean).length > 1) {
    throw new UserError("a machine boots one of an app, a bundle and an image, not several");
  }
  const bundle = app ? await (await import("../bundle/index.ts")).bundleApp({ ...options, app }) : options.bundle;

  if (machine === "sim") {
    if (!bundle || cdrom || hda) {
      throw new UserError("sim has no CPU: it runs an app's source, not an image or a disk. Use v86 or qemu");
    }
    const { SimMachine } = await import("./sim/index.ts");
    return new SimMachine(bundle, options, await (await import("../runtime/sim-extras.ts")).simExtras(bundle.code));
  }

  const media = await loadMedia(
    { ...options, image: bundle ? await imageOf(bundle) : image },
    memoryMib,
    options.commandLine,
  );
  const x86Options = { ...options, commandLine: withSeed(options, media.multiboot) };
  if (machine === "v86") return (await import("./v86/node.ts")).startV86(media, x86Options);
  return (await import("./qemu/index.ts")).QemuMachine.start(media, x86Options);
}

/** Loads what `startMachine` will need, so that this happens while an app is bundled. That call reports any failure. */
export function preloadMachine(kind: MachineKind): void {
  const loading =
    kind === "sim"
      ? [import("./sim/index.ts"), import("../runtime/sim-extras.ts")]
      : [import("../image/index.ts"), kind === "v86" && import("./v86/node.ts").then(({ loadWasm }) => loadWasm())];
  Promise.allSettled(loading);
}

/** The image that an x86 machine boots for a bundle. It is built once. */
export function imageOf(bundle: SimBundle): Promise<Uint8Array> {
  const image = images.get(bundle) ?? import("../image/index.ts").then(({ buildImage }) => buildImage(bundle));
  images.set(bundle, image);
  return image;
}

function withSeed({ commandLine = "", seed }: MachineOptions, multiboot: Uint8Array | undefined): string {
  return seed === undefined || !multiboot ? commandLine : `seed=${seed} ${commandLine}`.trimEnd();
}
