import { Phy } from "../drivers/e1000/map/index.ts";

/** Parts of one family have the same registers. */
export type Family = "82540" | "82541" | "82544" | "82545" | "82546" | "82547";

/** One controller on one board: all that differs between members of the family. */
export interface Part {
  readonly family: Family;
  readonly deviceId: number;
  readonly revision: number;
  readonly ports: 1 | 2;
  readonly media: "copper" | "fiber" | "serdes";
  readonly phy: "m88" | "igp";
  readonly phyId: number;
  readonly eeprom: { readonly protocol: "microwire" | "spi"; readonly words: number; readonly addressBits: number };
  /** The EEPROM has the layout of Table 5-3 rather than Table 5-2. */
  readonly earlyEepromMap: boolean;
  /** CTRL.RST reads the EEPROM again. Without it, software must use CTRL_EXT.EE_RST. */
  readonly reloadsOnReset: boolean;
  readonly flash: "parallel" | "serial";
  /** It has 64-bit BARs, and can sit in a PCI-X slot. */
  readonly pciX: boolean;
  readonly dma64: boolean;
  readonly ioWindow: boolean;
  readonly msi: boolean;
  /** It has the interrupt disable and status bits of PCI 2.3. */
  readonly pci23: boolean;
  readonly packetBufferKib: number;
  readonly receiveBufferKib: number;
  readonly receiveBufferStepKib: number;
  /** It understands IPv6 in checksums, segmentation and wake-up filters. */
  readonly ipv6: boolean;
  /** The receive descriptor has a packet checksum. */
  readonly packetChecksum: boolean;
  /** Transmit descriptors have RPS. */
  readonly reportPacketSent: boolean;
  /** RDTR runs from the first frame, and later frames do not restart it (§3.2.8). */
  readonly absoluteReceiveDelay: boolean;
  /** A small-packet interrupt also ends the receive delays (§3.2.7.2). */
  readonly smallPacketEndsDelay: boolean;
  /** A broadcast magic packet counts even without RCTL.BAM (§6.4.3.1.4). */
  readonly wakesWithoutBam: boolean;
  /** The level of SDP1 while the optics see light. */
  readonly signalDetectHigh: boolean;
  /** The receive descriptor has CXE. Without it, a carrier extension error shows as RXE. */
  readonly carrierExtensionBit: boolean;
  /** AIFS is added to the gap, instead of being its least length (§13.4.35). */
  readonly additiveAifs: boolean;
  /** It sits on a CSA port, which has no clock to report and no parity (§4.1). */
  readonly csa: boolean;
  /** The TIPG.IPGT that gives the 96-bit gap of IEEE 802.3. */
  readonly standardIpgt: number;
}

const I82540: Part = {
  family: "82540",
  deviceId: 0x100e,
  revision: 2,
  ports: 1,
  media: "copper",
  phy: "m88",
  phyId: Phy.ID_M88_INTEGRATED,
  eeprom: { protocol: "microwire", words: 64, addressBits: 6 },
  earlyEepromMap: false,
  reloadsOnReset: true,
  flash: "serial",
  pciX: false,
  dma64: true,
  ioWindow: true,
  msi: true,
  pci23: false,
  packetBufferKib: 64,
  receiveBufferKib: 48,
  receiveBufferStepKib: 8,
  ipv6: true,
  packetChecksum: true,
  reportPacketSent: false,
  absoluteReceiveDelay: false,
  smallPacketEndsDelay: true,
  wakesWithoutBam: true,
  signalDetectHigh: true,
  carrierExtensionBit: false,
  additiveAifs: false,
  csa: false,
  standardIpgt: 10,
};

const I82541: Part = {
  ...I82540,
  family: "82541",
  deviceId: 0x1076,
  revision: 5,
  phy: "igp",
  phyId: Phy.ID_IGP,
  eeprom: { protocol: "spi", words: 2048, addressBits: 16 },
  msi: false,
  pci23: true,
  smallPacketEndsDelay: false,
};

const I82544: Part = {
  ...I82540,
  family: "82544",
  // Table 5-1 gives 1112h, which no driver knows.
  deviceId: 0x100c,
  phyId: Phy.ID_M88_82544,
  earlyEepromMap: true,
  reloadsOnReset: false,
  flash: "parallel",
  pciX: true,
  ipv6: false,
  packetChecksum: false,
  reportPacketSent: true,
  absoluteReceiveDelay: true,
  wakesWithoutBam: false,
  signalDetectHigh: false,
  carrierExtensionBit: true,
  additiveAifs: true,
  standardIpgt: 8,
};

const I82545: Part = { ...I82540, family: "82545", deviceId: 0x100f, revision: 1, flash: "parallel", pciX: true };

const I82546: Part = {
  ...I82545,
  family: "82546",
  deviceId: 0x1079,
  revision: 3,
  ports: 2,
  eeprom: { protocol: "microwire", words: 256, addressBits: 8 },
};

const I82547: Part = {
  ...I82541,
  family: "82547",
  deviceId: 0x1075,
  revision: 0,
  eeprom: { protocol: "spi", words: 256, addressBits: 8 },
  csa: true,
  dma64: false,
  ioWindow: false,
  packetBufferKib: 40,
  receiveBufferKib: 30,
  receiveBufferStepKib: 2,
};

/** The parts that the model can be. */
export const PART_NAMES = [
  "82540em",
  "82541pi",
  "82544gc",
  "82544ei-fiber",
  "82545em",
  "82545em-fiber",
  "82546gb",
  "82546gb-serdes",
  "82547gi",
] as const;

/** One of `PART_NAMES`. */
export type PartName = (typeof PART_NAMES)[number];

export const PARTS: Readonly<Record<PartName, Part>> = {
  "82540em": I82540,
  "82541pi": I82541,
  "82544gc": I82544,
  "82544ei-fiber": { ...I82544, deviceId: 0x1009, media: "fiber", standardIpgt: 6 },
  "82545em": I82545,
  "82545em-fiber": { ...I82545, deviceId: 0x1011, media: "fiber" },
  "82546gb": I82546,
  "82546gb-serdes": { ...I82546, deviceId: 0x107b, media: "serdes" },
  "82547gi": I82547,
};

/** Whether `name` is in `PART_NAMES`. */
export function isPartName(name: string): name is PartName {
  return Object.hasOwn(PARTS, name);
}
