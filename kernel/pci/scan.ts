import { Config, readConfig } from "./config-space.ts";
import { BusFunction } from "./function.ts";

const NO_VENDOR = 0xffff;
const MULTI_FUNCTION = 0x80;
const BRIDGE_HEADER = 1;

/**
 * The functions on bus 0 and behind its bridges, as firmware numbered them. A second host bridge's buses hang from no
 * bridge, so if nothing found is `wanted`, every other bus number is tried too.
 */
export function scanPci(wanted: (found: BusFunction) => boolean): BusFunction[] {
  const found: BusFunction[] = [];
  const scanned = new Set<number>();

  function scanBus(bus: number): void {
    if (scanned.has(bus)) return;
    scanned.add(bus);
    for (let device = 0; device < 32; device++) {
      const id = (bus << 8) | (device << 3);
      if (scanFunction(id) & MULTI_FUNCTION) for (let number = 1; number < 8; number++) scanFunction(id | number);
    }
  }

  /** Returns the header type, or 0 if nothing is there. */
  function scanFunction(id: number): number {
    const vendorAndDevice = readConfig(id, Config.VendorId, 4);
    if ((vendorAndDevice & 0xffff) === NO_VENDOR || vendorAndDevice === 0) return 0;
    found.push(new BusFunction(id, vendorAndDevice));
    const headerType = readConfig(id, Config.HeaderType, 1);
    if ((headerType & ~MULTI_FUNCTION) === BRIDGE_HEADER) scanBus(readConfig(id, Config.SecondaryBus, 1));
    return headerType;
  }

  scanBus(0);
  if (!found.some(wanted)) for (let bus = 1; bus < 256; bus++) scanBus(bus);
  return found;
}
