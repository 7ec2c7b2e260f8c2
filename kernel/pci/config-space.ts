import { type AccessSize, currentPlatform } from "../platform.ts";

const { readPort, writePort } = currentPlatform();

/** The configuration header (PCI Local Bus Specification 3.0, §6.1). */
export const enum Config {
  VendorId = 0x00,
  Command = 0x04,
  RevisionAndClass = 0x08,
  HeaderType = 0x0e,
  Bar0 = 0x10,
  /** In a PCI-to-PCI bridge's header. */
  SecondaryBus = 0x19,
  InterruptLine = 0x3c,
}

/** §6.2.2 */
export const enum Command {
  IoSpace = 1 << 0,
  MemorySpace = 1 << 1,
  InterruptDisable = 1 << 10,
}

const CONFIG_ADDRESS = 0xcf8;
const CONFIG_DATA = 0xcfc;

/** Configuration mechanism #1 (§3.2.2.3.2). `id` is bus << 8 | device << 3 | function. */
function select(id: number, offset: number, sizeBytes: AccessSize): number {
  if (offset !== (offset & 0xff) || offset % sizeBytes !== 0) {
    throw new RangeError(`PCI configuration offset ${offset} is not below 256 and a multiple of ${sizeBytes}`);
  }
  writePort(CONFIG_ADDRESS, 4, (0x8000_0000 | (id << 8) | (offset & 0xfc)) >>> 0);
  return CONFIG_DATA + (offset & 3);
}

export function readConfig(id: number, offset: number, sizeBytes: AccessSize): number {
  return readPort(select(id, offset, sizeBytes), sizeBytes);
}

export function writeConfig(id: number, offset: number, sizeBytes: AccessSize, value: number): void {
  writePort(select(id, offset, sizeBytes), sizeBytes, value);
}
