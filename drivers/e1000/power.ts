// The card as a PCI function: decoding, bus mastering, power states and wake-up (chapters 4 and 6).

import type { Chip } from "./chip.ts";
import { PciCommand, PciConfig, PciStatus, Pmcsr, Reg, Wuc, Wufc } from "./map/index.ts";

const POWER_MANAGEMENT_ID = 1;
/** What software must allow for a change from D3 to D0 (PCI Power Management 1.1, §5.6.1). */
const D3_RECOVERY_MS = 10;
const BAR_COUNT = 6;

/** Makes the registers answer, whatever state the card's last owner left it in. */
export async function powerUp(chip: Chip): Promise<void> {
  const { pci } = chip;
  if (pci.readConfig(PciConfig.VENDOR_ID, 2) === pci.vendorId && hasPowerManagement(chip)) {
    if (pci.readConfig(PciConfig.PMCSR, 2) & Pmcsr.POWER_STATE_MASK) await leaveD3(chip);
  }
  const io = chip.part.resetsThroughIo && chip.ioBar >= 0 ? PciCommand.IO : 0;
  modifyCommand(chip, PciCommand.INTERRUPT_DISABLE, PciCommand.MEMORY | io);
  chip.checkPresent();
}

export function setBusMaster(chip: Chip, enabled: boolean): void {
  modifyCommand(chip, PciCommand.BUS_MASTER, enabled ? PciCommand.BUS_MASTER : 0);
}

/** §6.4.2. The receiver stays on, since wake-up packets must pass its filters, but it is left with no buffers. */
export function sleepUntilWoken(chip: Chip): void {
  const events = chip.options.wakeEvents;
  chip.write(Reg.RDT, chip.read(Reg.RDH));
  chip.write(Reg.WUS, chip.read(Reg.WUS));
  chip.write(Reg.WUFC, events);
  chip.write(Reg.WUC, Wuc.PME_EN | Wuc.PME_STATUS | (events & Wufc.MAG ? Wuc.APME | Wuc.APMPME : 0));
  if (hasPowerManagement(chip)) chip.pci.writeConfig(PciConfig.PMCSR, 2, Pmcsr.PME_EN | Pmcsr.D3);
}

/** Every part has the capability in the same place (§6.3.3); emulators may have none. */
function hasPowerManagement({ pci }: Chip): boolean {
  const hasList = (pci.readConfig(PciConfig.STATUS, 2) & PciStatus.CAPABILITIES) !== 0;
  return hasList && pci.readConfig(PciConfig.PM, 1) === POWER_MANAGEMENT_ID;
}

/** The way back to D0 resets the function, and with it what firmware has assigned. */
async function leaveD3({ pci, kernel }: Chip): Promise<void> {
  const bars = Array.from({ length: BAR_COUNT }, (_, bar) => pci.readConfig(PciConfig.BAR0 + 4 * bar, 4));
  const line = pci.readConfig(PciConfig.INTERRUPT_LINE, 1);
  pci.writeConfig(PciConfig.PMCSR, 2, Pmcsr.PME_STATUS | Pmcsr.D0);
  await kernel.sleep(D3_RECOVERY_MS);
  for (const [bar, value] of bars.entries()) pci.writeConfig(PciConfig.BAR0 + 4 * bar, 4, value);
  pci.writeConfig(PciConfig.INTERRUPT_LINE, 1, line);
}

function modifyCommand({ pci }: Chip, clear: number, set: number): void {
  pci.writeConfig(PciConfig.COMMAND, 2, (pci.readConfig(PciConfig.COMMAND, 2) & ~clear) | set);
}
