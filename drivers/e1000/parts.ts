import type { PciFunction } from "../kernel.ts";
import { PciVendor } from "./map/index.ts";

/** What sets one member of the family apart from the others. */
export interface Part {
  readonly name: string;
  readonly family: "82540" | "82541" | "82544" | "82545" | "82546" | "82547";
  /** Optics or a SerDes backplane in place of a copper PHY (§8.2.1). */
  readonly fibre: boolean;
  /** The 82541 and 82547: the IGP PHY, a wider EERD, and an EEPROM that may be SPI. */
  readonly igp: boolean;
  /** How long a reset takes, with the reading of the EEPROM that follows it. */
  readonly resetMs: number;
  /** These parts may fail to complete the memory write that resets them. */
  readonly resetsThroughIo: boolean;
  readonly resetsPhyFirst: boolean;
  readonly needsStrictOrdering: boolean;
  readonly packetBufferKib: number;
  readonly hasManagement: boolean;
  readonly hasVlans: boolean;
  readonly hasWakeUp: boolean;
  readonly hasSegmentation: boolean;
  readonly has64BitDma: boolean;
}

/** Device ids by part: Table 5-1, and the ids that boards carry beyond it. */
const DEVICE_IDS: Record<string, { copper: number[]; fibre?: number[] }> = {
  "82540EM": { copper: [0x100e, 0x1015] },
  "82540EP": { copper: [0x1016, 0x1017, 0x101e] },
  "82541EI": { copper: [0x1013, 0x1018] },
  "82541ER": { copper: [0x1014, 0x1078] },
  "82541GI": { copper: [0x1076, 0x1077, 0x107c] },
  "82544EI": { copper: [0x1008, 0x1107], fibre: [0x1009] },
  "82544GC": { copper: [0x100c, 0x100d, 0x1112] },
  "82545EM": { copper: [0x100f], fibre: [0x1011] },
  "82545GM": { copper: [0x1026], fibre: [0x1027, 0x1028] },
  "82546EB": { copper: [0x1010, 0x101d], fibre: [0x1012] },
  "82546GB": { copper: [0x1079, 0x108a, 0x1099, 0x10b5], fibre: [0x107a, 0x107b] },
  "82547EI": { copper: [0x1019, 0x101a] },
  "82547GI": { copper: [0x1075] },
};

export function findPart({ vendorId, deviceId }: Pick<PciFunction, "vendorId" | "deviceId">): Part | undefined {
  if (vendorId !== PciVendor.INTEL) return undefined;
  for (const name in DEVICE_IDS) {
    const { copper, fibre } = DEVICE_IDS[name];
    if (copper.includes(deviceId)) return describePart(name, deviceId, false);
    if (fibre?.includes(deviceId)) return describePart(name, deviceId, true);
  }
  return undefined;
}

function describePart(name: string, deviceId: number, fibre: boolean): Part {
  const family = name.slice(0, 5) as Part["family"];
  const igp = family === "82541" || family === "82547";
  return {
    name,
    family,
    fibre,
    igp,
    resetMs: igp ? 20 : 5,
    resetsThroughIo: family !== "82547" && name !== "82545GM" && name !== "82546GB",
    resetsPhyFirst: name === "82541EI" || name === "82547EI" || deviceId === 0x1014,
    needsStrictOrdering: deviceId === 0x1099 || deviceId === 0x10b5,
    packetBufferKib: family === "82547" ? 40 : 64, // §13.4.16
    hasManagement: family !== "82544" && name !== "82541ER", // §3.2.1
    hasVlans: name !== "82541ER", // §13.5.4
    hasWakeUp: name !== "82541ER", // §6.4
    hasSegmentation: name !== "82547EI",
    has64BitDma: family !== "82547", // §4.1
  };
}
