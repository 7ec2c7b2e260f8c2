import type { Driver } from "../drivers/kernel.ts";
import type { NetDevice } from "../net/device.ts";
import { driverKernel, unaskedOptions } from "./driver-kernel.ts";
import { onExit } from "./exit.ts";
import { Config } from "./pci/config-space.ts";
import type { BusFunction } from "./pci/function.ts";
import { scanPci } from "./pci/scan.ts";

const NETWORK_CLASS = 2;

/** Every PCI function found at start-up. */
export const pciFunctions: BusFunction[] = [];

/** Starts `driver` on each function that it matches, and gives the devices that came up, in bus order. */
export async function startDevices(driver: Driver): Promise<NetDevice[]> {
  pciFunctions.push(...scanPci((pci) => driver.matches(pci)));
  const matched = pciFunctions.filter((pci) => driver.matches(pci));
  if (matched.length === 0) driverKernel.log(describeAbsence(driver));
  silenceSharers(matched);

  const devices: NetDevice[] = [];
  // One at a time: the two ports of a card share an EEPROM.
  for (const pci of matched) {
    try {
      const device = await driver.start(pci, driverKernel);
      onExit(() => device.stop?.());
      devices.push(device);
    } catch (error) {
      // A fault in the driver's own code needs its stack; a device that does not answer needs only the message.
      const isBug = error instanceof TypeError || error instanceof ReferenceError;
      const cause = error instanceof Error ? (isBug ? error.stack : error.message) : error;
      const prefix = `${driver.name} ${pci.name}: `;
      driverKernel.log(`${prefix}did not start: ${String(cause).replace(prefix, "")}`);
    }
  }
  // A card that did not start may not have read all of its options.
  if (devices.length > 0 && devices.length === matched.length) {
    for (const name of unaskedOptions(driver.name))
      driverKernel.log(`${name} on the command line has no effect: the driver did not read it`);
  }
  return devices;
}

function describeAbsence(driver: Driver): string {
  const cards = pciFunctions.filter((pci) => pci.baseClass === NETWORK_CLASS);
  const found = cards.length > 0 ? `the network cards here are ${cards.join(", ")}` : "there is no network card at all";
  return `no ${driver.name} on the PCI bus: ${found}. With QEMU, pass -nic user,model=e1000`;
}

/** Firmware may leave a device that we have no driver for asserting a shared line, which nothing would ever clear. */
function silenceSharers(driven: readonly BusFunction[]): void {
  const lineOf = (pci: BusFunction): number => pci.readConfig(Config.InterruptLine, 1);
  const lines = driven.map(lineOf);
  for (const pci of pciFunctions) {
    if (!driven.includes(pci) && lines.includes(lineOf(pci))) pci.setInterruptDisable(true);
  }
}
