import type { Card } from "./card.ts";
import { hex } from "./chip.ts";
import { PciConfig, Reg } from "./map/index.ts";

/** None of these changes when it is read. */
const REGISTERS: Record<string, Reg>[] = [
  { CTRL: Reg.CTRL, STATUS: Reg.STATUS, CTRL_EXT: Reg.CTRL_EXT, EECD: Reg.EECD, PBA: Reg.PBA, IMS: Reg.IMS },
  { RCTL: Reg.RCTL, RDBAL: Reg.RDBAL, RDLEN: Reg.RDLEN, RDH: Reg.RDH, RDT: Reg.RDT },
  { TCTL: Reg.TCTL, TDBAL: Reg.TDBAL, TDLEN: Reg.TDLEN, TDH: Reg.TDH, TDT: Reg.TDT },
];

/** What `e1000.debug=on` prints: enough to tell from afar why a card does not work. */
export function logReport({ chip, link, mac }: Card): void {
  const { pci, part } = chip;
  const address = Array.from(mac, (byte) => hex(byte, 2).slice(2)).join(":");
  const offloads = Object.entries(chip.offloads).flatMap(([name, on]) => (on ? [name] : []));
  chip.log(`${part.name} ${part.fibre ? "fibre" : "copper"}, ${address}, ${link.describe(chip.read(Reg.STATUS))}`);
  chip.log(`MTU ${chip.options.mtu}, offloads: ${offloads.join(" ") || "none"}`);
  chip.log(
    `device ${hex(pci.deviceId, 4)} revision ${pci.readConfig(PciConfig.REVISION, 1)}` +
      ` subsystem ${hex(pci.readConfig(PciConfig.SUBSYSTEM_VENDOR_ID, 4))}` +
      ` status and command ${hex(pci.readConfig(PciConfig.COMMAND, 4))}` +
      ` line ${pci.readConfig(PciConfig.INTERRUPT_LINE, 1)}`,
  );
  for (const row of REGISTERS) {
    const values = Object.entries(row).map(([name, register]) => `${name}=${hex(chip.read(register))}`);
    chip.log(values.join(" "));
  }
  try {
    if (link.phy) chip.log(link.phy.describe());
  } catch (error) {
    chip.logError(error, "the PHY is missing from this report");
  }
}
