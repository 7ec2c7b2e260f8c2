import type { BareDriver } from "./bare-driver.ts";
import type { Guest } from "./guest.ts";
import { Network } from "./network.ts";
import { GUEST_OPTIONS, type GuestOptions, NETWORK_OPTIONS, type NetworkOptions, refuseUnknown } from "./options.ts";
import { type DriverProgram, isSource, type Program } from "./program.ts";

/** `boot` makes a network and a guest, and takes the options of both. */
export type BootOptions = NetworkOptions & GuestOptions;

const pick = (options: object, names: object): object =>
  Object.fromEntries(Object.entries(options).filter(([name]) => name in names));

/** Powers on a guest that has a driver and no stack, on a network of its own. */
export function boot(program: DriverProgram, options?: BootOptions): Promise<BareDriver>;
/** Powers a guest on, on a network of its own. It does not wait for the guest to do anything. */
export function boot(program: Program, options?: BootOptions): Promise<Guest>;
export async function boot(program: Program | DriverProgram, options: BootOptions = {}): Promise<Guest> {
  refuseUnknown(options, { ...NETWORK_OPTIONS, ...GUEST_OPTIONS }, "boot");
  const machine = options.machine ?? (isSource(program) ? "sim" : "v86");
  const network = new Network({ ...pick(options, NETWORK_OPTIONS), machine });
  try {
    const guest = await network.boot(program as Program, { name: "the guest", ...pick(options, GUEST_OPTIONS) });
    guest.ownsNetwork = true;
    return guest;
  } catch (error) {
    await network.close();
    throw error;
  }
}
