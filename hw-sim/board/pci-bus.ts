import type { AccessSize, Bus, PciTarget } from "../host.ts";

/** What is on the other side of the host bridge. */
export interface Chipset extends Pick<Bus, "read" | "write"> {
  /** The ISA line that a slot's interrupt pin (1 is INTA#) is wired to just now, if any. */
  routeInterrupt(slot: number, pin: number): number | undefined;
  /** Called only when the level changes. */
  setLine(line: number, asserted: boolean): void;
}

export const CONFIG_ADDRESS_PORT = 0xcf8;
export const CONFIG_DATA_PORT = 0xcfc;

const INTERRUPT_PIN = 0x3d;

/** Bus 0 of a PC: decodes accesses to the functions on it, and joins their interrupt pins to shared lines. */
export class PciBus {
  private readonly targets: PciTarget[] = [];
  private readonly byDeviceFunction = new Map<number, PciTarget>();
  /** How many functions are pulling each line. */
  private readonly pulls = new Uint8Array(16);

  constructor(private readonly chipset: Chipset) {}

  /** Puts the function that `make` returns at `slot`.`functionNumber`. */
  plug<Target extends PciTarget>(slot: number, functionNumber: number, make: (bus: Bus) => Target): Target {
    const { chipset, pulls } = this;
    let line: number | undefined;
    const target = make({
      read: chipset.read.bind(chipset),
      write: chipset.write.bind(chipset),
      setInterrupt(asserted) {
        // The routing may change while the pin is asserted, so it is the line that was pulled that is let go.
        if (line !== undefined && --pulls[line] === 0) chipset.setLine(line, false);
        line = asserted ? chipset.routeInterrupt(slot, pin) : undefined;
        if (line !== undefined && pulls[line]++ === 0) chipset.setLine(line, true);
      },
    });
    const pin = target.readConfig(INTERRUPT_PIN, 1);
    this.targets.push(target);
    this.byDeviceFunction.set((slot << 3) | functionNumber, target);
    return target;
  }

  /**
   * A read of CONFIG_DATA's byte `lane` while CONFIG_ADDRESS holds `address` (PCI 2.3 §3.2.2.3.2). Here and below,
   * undefined or false means that no function has claimed the access.
   */
  readConfig(address: number, lane: number, sizeBytes: AccessSize): number | undefined {
    return this.selected(address, lane, sizeBytes)?.readConfig((address & 0xfc) + lane, sizeBytes);
  }

  writeConfig(address: number, lane: number, sizeBytes: AccessSize, value: number): boolean {
    const target = this.selected(address, lane, sizeBytes);
    target?.writeConfig((address & 0xfc) + lane, sizeBytes, value);
    return target !== undefined;
  }

  readMemory(address: number, sizeBytes: AccessSize): number | undefined {
    for (const target of this.targets) {
      const value = target.readMemory(address, sizeBytes);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  writeMemory(address: number, sizeBytes: AccessSize, value: number): boolean {
    for (const target of this.targets) if (target.writeMemory(address, sizeBytes, value)) return true;
    return false;
  }

  readIo(port: number, sizeBytes: AccessSize): number | undefined {
    for (const target of this.targets) {
      const value = target.readIo(port, sizeBytes);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  writeIo(port: number, sizeBytes: AccessSize, value: number): boolean {
    for (const target of this.targets) if (target.writeIo(port, sizeBytes, value)) return true;
    return false;
  }

  private selected(address: number, lane: number, sizeBytes: AccessSize): PciTarget | undefined {
    const enabled = address >>> 31 === 1;
    return enabled && lane + sizeBytes <= 4 ? this.byDeviceFunction.get((address >>> 8) & 0xffff) : undefined;
  }
}

/** What a read that nothing claims returns. */
export const allOnes = (sizeBytes: AccessSize): number => 0xffff_ffff >>> (32 - 8 * sizeBytes);
