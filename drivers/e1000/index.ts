// A driver for Intel's 8254x Gigabit Ethernet controllers. This file brings a card up, by chapter 14 of the PCI/PCI-X
// Family of Gigabit Ethernet Controllers Software Developer's Manual (317453, revision 4.0), which `§` cites.
// Frames then move in receive.ts and transmit.ts, driven by interrupts.ts; device.ts keeps the card alive.

import type { NetDevice } from "../../net/device.ts";
import type { Driver, Kernel, PciFunction } from "../kernel.ts";
import { assembleCard, type Card } from "./card.ts";
import { Chip } from "./chip.ts";
import { E1000Device } from "./device.ts";
import { readMacAddress } from "./eeprom.ts";
import { Ctrl, CtrlExt, Icr, Manc, Pba, Rctl, Reg, Rxcsum, Tctl, Tipg, Vet } from "./map/index.ts";
import { findPart } from "./parts.ts";
import { powerUp, setBusMaster } from "./power.ts";
import { testLoopback } from "./self-test.ts";
import { SEGMENTATION_PAD_BYTES } from "./transmit.ts";

export type { DeviceCapabilities, DeviceClient, NetDevice, TransmitOptions } from "../../net/device.ts";
export { ReceiveFlag, TransmitFlag } from "../../net/device.ts";
export type { Bar, DmaMemory, Driver, Kernel, PciFunction, Registers } from "../kernel.ts";

/** The driver for the 82540, 82541, 82544, 82545, 82546 and 82547. Each PCI function becomes one device. */
const e1000: Driver = {
  name: "e1000",
  matches: (pci) => findPart(pci) !== undefined,
  start,
};
export default e1000;

async function start(pci: PciFunction, kernel: Kernel): Promise<NetDevice> {
  const chip = new Chip(pci, kernel);
  await powerUp(chip);
  await reset(chip);
  const card = assembleCard(chip, chip.options.mac ?? readMacAddress(chip));
  try {
    if (chip.options.selfTest) {
      initialize(card, true);
      await testLoopback(card);
      await reset(chip);
    }
    initialize(card);
    return new E1000Device(card, { reset, initialize });
  } catch (error) {
    chip.disableUnits();
    setBusMaster(chip, false);
    card.free();
    throw error;
  }
}

/** §14.7. Firmware or a boot loader may have left the card running, with rings in memory that is now ours. */
async function reset(chip: Chip): Promise<void> {
  const { kernel, part } = chip;
  chip.write(Reg.IMC, Icr.ALL);
  if (chip.disableUnits()) await kernel.sleep(10); // Frames under way finish first (§13.4.22, §13.4.33).
  setBusMaster(chip, false);

  const control = chip.read(Reg.CTRL) & ~Ctrl.PHY_RST;
  if (part.resetsPhyFirst) {
    chip.write(Reg.CTRL, control | Ctrl.PHY_RST);
    await kernel.sleep(5);
    chip.write(Reg.CTRL, control);
  }
  sharePacketBuffer(chip);
  if (part.resetsThroughIo) chip.writeThroughIo(Reg.CTRL, control | Ctrl.RST);
  else chip.write(Reg.CTRL, control | Ctrl.RST);

  // No register may be touched until the reset is over (§13.4.1) and the card has read its EEPROM again.
  await kernel.sleep(part.resetMs);
  chip.waitFor(Reg.CTRL, Ctrl.RST, 0, "CTRL.RST to clear");
  if (part.family === "82544") {
    chip.write(Reg.CTRL_EXT, chip.read(Reg.CTRL_EXT) | CtrlExt.EE_RST);
    await kernel.sleep(2);
  }

  chip.write(Reg.IMC, Icr.ALL);
  chip.read(Reg.ICR);
}

/** Everything that a reset has undone. It writes each register that it relies on: not every emulator resets them. */
function initialize(card: Card, loopback = false): void {
  configureGeneral(card);
  setBusMaster(card.chip, true);
  initializeReceive(card, loopback);
  initializeTransmit(card);
  if (loopback) card.link.startLoopback();
  else card.link.start(); // §14.6
}

/** §14.3 */
function configureGeneral({ chip, link, statistics }: Card): void {
  // With SLU set and nothing forced, the MAC takes link, speed and duplex from the PHY (§8.6.2.2.3).
  const forced = Ctrl.FRCSPD | Ctrl.FRCDPLX | Ctrl.ASDE | Ctrl.RFCE | Ctrl.TFCE;
  chip.modify(Reg.CTRL, forced | Ctrl.LRST | Ctrl.PHY_RST | Ctrl.ILOS | Ctrl.VME, Ctrl.SLU);
  if (chip.offloads.vlan) {
    chip.write(Reg.VET, Vet.IEEE_802_1Q);
    chip.modify(Reg.CTRL, 0, Ctrl.VME);
  }
  if (chip.part.needsStrictOrdering) chip.modify(Reg.CTRL_EXT, 0, CtrlExt.RO_DIS);

  // The management unit would answer ARP requests itself and keep them from us (§3.2.1, §5.6.24).
  if (chip.part.hasManagement && chip.read(Reg.MANC) & Manc.ARP_EN) chip.modify(Reg.MANC, Manc.ARP_EN, 0);
  chip.write(Reg.WUC, 0);
  chip.write(Reg.WUFC, 0);

  link.configureFlowControl(sharePacketBuffer(chip));
  statistics.clearRegisters(); // §13.7, §14.8
}

/** §14.4 */
function initializeReceive({ chip, filters, receiver }: Card, loopback: boolean): void {
  filters.program();

  const { ring } = receiver;
  const tail = receiver.restart();
  chip.writeAddress(Reg.RDBAL, Reg.RDBAH, ring.address);
  chip.write(Reg.RDLEN, ring.sizeBytes);
  chip.write(Reg.RDH, 0);
  chip.write(Reg.RDT, tail);
  chip.write(Reg.RDTR, 0); // §13.4.30 advises ITR in its place.

  const ipv6 = chip.part.family === "82544" ? 0 : Rxcsum.IPV6OFL;
  chip.write(Reg.RXCSUM, chip.offloads.receiveChecksum ? Rxcsum.IPOFLD | Rxcsum.TUOFLD | ipv6 : 0);

  // Written once, and last: the ring must be ready, and QEMU stops receiving for a second after each write.
  let control = Rctl.EN | Rctl.BAM | Rctl.BSIZE_2048 | Rctl.SECRC | Rctl.DPF | filters.receiveControl;
  if (chip.options.mtu > 1500) control |= Rctl.LPE;
  if (loopback && chip.part.fibre) control |= Rctl.LBM_MASK;
  chip.write(Reg.RCTL, control);
}

/** §14.5 */
function initializeTransmit({ chip, transmitter }: Card): void {
  const { ring } = transmitter;
  transmitter.restart();
  chip.writeAddress(Reg.TDBAL, Reg.TDBAH, ring.address);
  chip.write(Reg.TDLEN, ring.sizeBytes);
  chip.write(Reg.TDH, 0);
  chip.write(Reg.TDT, 0);
  chip.write(Reg.TSPMT, (SEGMENTATION_PAD_BYTES << 16) | 0x400); // §13.4.45; TSMT keeps its default.

  // The gaps of §13.4.34, and the collision threshold and distance of §13.4.33.
  const gap = chip.part.family !== "82544" ? 10 : chip.part.fibre ? 6 : 8;
  chip.write(Reg.TIPG, gap | (8 << Tipg.IPGR1_SHIFT) | (6 << Tipg.IPGR2_SHIFT));
  chip.write(Reg.TCTL, Tctl.EN | Tctl.PSP | (0x0f << Tctl.CT_SHIFT) | (0x40 << Tctl.COLD_SHIFT));
}

/**
 * Makes the transmit share of the on-chip buffer hold the largest frame (§13.4.16, §13.4.45), and returns the size of
 * the receive share. Called on both sides of a reset, as the manual does not say when a new split takes effect.
 */
function sharePacketBuffer(chip: Chip): number {
  const neededKib = Math.ceil((chip.maxFrameBytes + SEGMENTATION_PAD_BYTES + 80) / 1024);
  const mostKib = chip.part.packetBufferKib - neededKib;
  let receiveKib = chip.read(Reg.PBA) & Pba.RXA_MASK;
  if (receiveKib > mostKib || receiveKib * 1024 < chip.maxFrameBytes) {
    receiveKib = mostKib & ~7;
    chip.write(Reg.PBA, receiveKib);
  }
  return receiveKib * 1024;
}
