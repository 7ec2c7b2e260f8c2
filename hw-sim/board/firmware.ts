import type { PciTarget } from "../host.ts";

const enum Config {
  COMMAND = 0x04,
  FIRST_BAR = 0x10,
  LAST_BAR = 0x24,
  INTERRUPT_LINE = 0x3c,
}
const COMMAND_IO_AND_MEMORY = 0x3;
const BAR_IS_IO = 0x1;
const BAR_IS_64_BIT = 0x4;

/** A range of addresses that BARs are placed in. */
class Window {
  private readonly taken: { start: number; end: number }[] = [];

  constructor(
    private readonly name: string,
    private readonly start: number,
    private readonly usual: number,
    private readonly end: number,
  ) {}

  /** The first free, naturally aligned range from `from` up. */
  take(sizeBytes: number, from = this.usual): number {
    for (let start = Math.ceil(from / sizeBytes) * sizeBytes; start >= this.start; start += sizeBytes) {
      const end = start + sizeBytes;
      if (end > this.end) break;
      if (this.taken.some((range) => range.start < end && start < range.end)) continue;
      this.taken.push({ start, end });
      return start;
    }
    const [at, least, most] = [from, this.start, this.end].map((address) => `0x${address.toString(16)}`);
    throw new RangeError(
      `no room for ${this.name} BAR of ${sizeBytes} bytes at ${at}; they go from ${least} to ${most}`,
    );
  }
}

/** Where firmware is to put a function. */
export interface Placement {
  /** Memory BARs go here or just above, aligned to their size: 0x8000_0000 to 0xfec0_0000. Default 0xfe00_0000. */
  readonly memoryAddress?: number;
  /** The I/O BAR goes here or just above: 0x1000 to 0xffff. Default 0xc000. */
  readonly ioPort?: number;
}

/** Does for PCI functions what a PC's BIOS does before it boots. Bus mastering stays off, as it does there. */
export class Firmware {
  private readonly memory = new Window("a memory", 0x8000_0000, 0xfe00_0000, 0xfec0_0000);
  private readonly io = new Window("an I/O", 0x1000, 0xc000, 0x1_0000);

  configure(target: PciTarget, interruptLine: number, placement: Placement): void {
    for (let offset: number = Config.FIRST_BAR; offset <= Config.LAST_BAR; offset += 4) {
      // PCI 2.3 §6.2.5.1: the lowest address bit that can be set is the size.
      target.writeConfig(offset, 4, 0xffff_ffff);
      const probe = target.readConfig(offset, 4);
      if (probe === 0) continue;
      const isIo = (probe & BAR_IS_IO) !== 0;
      const addressBits = probe & (isIo ? ~0x3 : ~0xf);
      const sizeBytes = (addressBits & -addressBits) >>> 0;
      const address = isIo
        ? this.io.take(sizeBytes, placement.ioPort)
        : this.memory.take(sizeBytes, placement.memoryAddress);
      target.writeConfig(offset, 4, address);
      if (!isIo && probe & BAR_IS_64_BIT) {
        offset += 4;
        target.writeConfig(offset, 4, 0);
      }
    }
    target.writeConfig(Config.INTERRUPT_LINE, 1, interruptLine);
    target.writeConfig(Config.COMMAND, 2, COMMAND_IO_AND_MEMORY);
  }
}
