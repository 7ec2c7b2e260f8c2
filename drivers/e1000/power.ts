// The card as a PCI function: decoding, bus mastering, power states and wake-up (chapters 4 and 6).

import type { Chip } from "./chip.ts";
import { Ctrl, PciCommand, PciConfig, PciStatus, Pmcsr, Reg, Wuc, Wufc } from "./map/index.ts";

const POWER_MANAGEMENT_ID = 1;
/** What software must allow for a change from D3 to D0 (PCI Power Management 1.1, §5.6.1). */
const D3_RECOVERY_MS = 10;
/** What firmware sets, as offset and size. The cache line size and the latency timer govern bursts (§4.3, §4.4). */
const FIRMWARE_SETTINGS: readonly (readonly [number, 1 | 2 | 4])[] = [
  ...[0, 1, 2, 3, 4, 5].map((bar) => [PciConfig.BAR0 + 4 * bar, 4] as const),
  [PciConfig.CACHE_LINE_SIZE, 1],
  [PciConfig.LATENCY_TIMER, 1],
  [PciConfig.INTERRUPT_LINE, 1],
];
const ERROR_REPORTING = PciCommand.PARITY_RESPONSE | PciCommand.SERR;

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
  // In D3 the PHY would negotiate a slower link (§13.4.1), and that change would wake the machine at once.
  if (events & Wufc.LNKC && chip.part.family !== "82544") chip.modify(Reg.CTRL, Ctrl.EN_PHY_PWR_MGMT, 0);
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

/** The way back to D0 resets the function, and with it what firmware has assigned (§6.3.1.2). */
async function leaveD3({ pci, kernel }: Chip): Promise<void> {
  const values = FIRMWARE_SETTINGS.map(([offset, sizeBytes]) => pci.readConfig(offset, sizeBytes));
  const command = pci.readConfig(PciConfig.COMMAND, 2) & ERROR_REPORTING;
  pci.writeConfig(PciConfig.PMCSR, 2, Pmcsr.PME_STATUS | Pmcsr.D0);
  await kernel.sleep(D3_RECOVERY_MS);
  for (const [at, [offset, sizeBytes]] of FIRMWARE_SETTINGS.entries()) pci.writeConfig(offset, sizeBytes, values[at]);
  pci.writeConfig(PciConfig.COMMAND, 2, command);
}

function modifyCommand({ pci }: Chip, clear: number, set: number): void {
  pci.writeConfig(PciConfig.COMMAND, 2, (pci.readConfig(PciConfig.COMMAND, 2) & ~clear) | set);
}
