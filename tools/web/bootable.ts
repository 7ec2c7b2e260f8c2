import { UserError } from "../errors.ts";
import { identifyKernel } from "../machines/kernel-format.ts";

/** Throws a `UserError` that says why, unless the workbench's machine, which has no BIOS, can boot `image`. */
export function checkBootable(image: Uint8Array, name: string, memoryMib: number): void {
  let format: ReturnType<typeof identifyKernel>;
  try {
    format = identifyKernel(image, name);
  } catch (error) {
    throw error instanceof UserError
      ? new UserError(error.message.replace(" with --", " with barewire run --"))
      : error;
  }
  if (format.protocol === "linux") {
    throw new UserError(`${name} is Linux, which needs a BIOS; boot it with barewire run --kernel`);
  }
  const neededMib = Math.floor(format.endAddress / 2 ** 20) + 1;
  if (neededMib > memoryMib) {
    throw new UserError(`${name} takes ${neededMib} MiB to load, and the machine has ${memoryMib}`);
  }
}
