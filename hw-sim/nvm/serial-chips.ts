// The memory chips at the end of four wires: a 93C46 or 93C66 (Microwire), and the 25 series (SPI).

import { Microwire, Spi } from "../../drivers/e1000/map/index.ts";
import { bitsIf } from "../bytes.ts";

/** What both kinds have: the cells, and a shift register between them and the pins. */
export abstract class SerialChip {
  readonly state;
  /** The byte that an injected fault makes read wrong, or -1. */
  faultyByte = -1;

  constructor(
    readonly bytes: Uint8Array,
    protected readonly addressBits: number,
  ) {
    this.state = {
      bytes,
      selected: false,
      clock: false,
      output: true,
      /** Clocks since the command began, and the bits that they brought in. */
      count: 0,
      shifted: 0,
      opcode: 0,
      address: 0,
      writeEnabled: false,
      written: false,
      readyAtNs: 0,
    };
  }

  byteAt(address: number): number {
    const at = address % this.bytes.length;
    return this.bytes[at] ^ bitsIf(at === this.faultyByte, 1);
  }

  wordAt(address: number): number {
    return this.byteAt(2 * address) | (this.byteAt(2 * address + 1) << 8);
  }

  /** Sets the three inputs. A write that this ends keeps the chip busy for `writeNs`. */
  drive(selected: boolean, clock: boolean, data: boolean, nowNs: number, writeNs: number): void {
    const { state } = this;
    if (selected !== state.selected) {
      if (state.written) state.readyAtNs = nowNs + writeNs;
      this.deselected();
      Object.assign(state, { selected, count: 0, shifted: 0, opcode: 0, written: false, output: true });
    }
    if (selected && clock !== state.clock) this.clocked(clock, data ? 1 : 0, nowNs < state.readyAtNs);
    state.clock = clock;
  }

  /** The level of the data output. */
  abstract output(nowNs: number): boolean;
  protected abstract clocked(rising: boolean, bit: number, busy: boolean): void;
  protected deselected(): void {}
}

export class MicrowireChip extends SerialChip {
  /** Between commands, the output tells whether a write has ended. */
  output(nowNs: number): boolean {
    const { selected, count, output, readyAtNs } = this.state;
    return selected && (count === 0 ? nowNs >= readyAtNs : output);
  }

  protected clocked(rising: boolean, bit: number, busy: boolean): void {
    const { state, addressBits } = this;
    // Zeros before the start bit mean nothing.
    if (!rising || busy || (state.count === 0 && bit === 0)) return;
    state.shifted = (state.shifted << 1) | bit;
    const dataBits = ++state.count - Microwire.OPCODE_BITS - addressBits;
    if (dataBits < 0) return;
    if (dataBits === 0) {
      state.opcode = state.shifted >> addressBits;
      state.address = state.shifted & ((1 << addressBits) - 1);
    }
    const extended = state.opcode === Microwire.EXTENDED ? state.address >> (addressBits - 2) : undefined;
    if (state.opcode === Microwire.READ) {
      // A dummy 0, then word after word.
      const sent = dataBits - 1;
      state.output = sent >= 0 && ((this.wordAt(state.address + (sent >> 4)) << (sent & 15)) & 0x8000) !== 0;
    } else if (dataBits === 0) {
      if (extended === Microwire.WRITE_ENABLE) state.writeEnabled = true;
      if (extended === Microwire.WRITE_DISABLE) state.writeEnabled = false;
      if (state.opcode === Microwire.ERASE || extended === Microwire.ERASE_ALL) this.program(0xffff);
    } else if (dataBits === 16 && (state.opcode === Microwire.WRITE || extended === Microwire.WRITE_ALL)) {
      this.program(state.shifted);
    }
  }

  private program(word: number): void {
    const { state, bytes } = this;
    if (!state.writeEnabled) return;
    state.written = true;
    const all = state.opcode === Microwire.EXTENDED;
    for (let at = all ? 0 : 2 * state.address; at < (all ? bytes.length : 2 * state.address + 2); at++) {
      bytes[at] = word >> (8 * (at & 1));
    }
  }
}

/** Commands that only a flash chip has (Atmel's AT25F, §B.2.1). */
const enum SpiFlash {
  ADDRESS_BITS = 24,
  SECTOR_ERASE = 0x52,
  CHIP_ERASE = 0x62,
  SECTOR_BYTES = 0x8000,
}

/** With 24 address bits it is a flash chip, in which a write can only clear bits. */
export class SpiChip extends SerialChip {
  output(): boolean {
    return this.state.output;
  }

  protected override deselected(): void {
    if (this.state.written) this.state.writeEnabled = false;
  }

  /** Bits go in on the rising edge, and come out on the falling one. */
  protected clocked(rising: boolean, bit: number, busy: boolean): void {
    const { state, addressBits } = this;
    if (!rising) {
      state.output = this.nextOutput(busy);
      return;
    }
    state.shifted = (state.shifted << 1) | bit;
    const dataBits = ++state.count - Spi.OPCODE_BITS - addressBits;
    if (state.count === Spi.OPCODE_BITS) {
      const opcode = state.shifted & ~Spi.A8;
      state.opcode = busy && opcode !== Spi.READ_STATUS ? 0 : opcode;
      state.address = bitsIf(addressBits === 8 && state.shifted & Spi.A8, 0x100);
      if (state.opcode === Spi.WRITE_ENABLE) state.writeEnabled = true;
      if (state.opcode === Spi.WRITE_DISABLE) state.writeEnabled = false;
      if (state.opcode === SpiFlash.CHIP_ERASE) this.erase(0, this.bytes.length);
    } else if (dataBits === 0) {
      state.address = (state.address | (state.shifted & (2 ** addressBits - 1))) % this.bytes.length;
      if (state.opcode === SpiFlash.SECTOR_ERASE)
        this.erase(state.address & -SpiFlash.SECTOR_BYTES, SpiFlash.SECTOR_BYTES);
    } else if (dataBits > 0 && dataBits % 8 === 0 && state.opcode === Spi.WRITE && state.writeEnabled) {
      // A write wraps within its page.
      const pageMask = (this.isFlash ? 256 : addressBits === 16 ? 32 : 8) - 1;
      const at = (state.address & ~pageMask) | ((state.address + dataBits / 8 - 1) & pageMask);
      this.bytes[at] = state.shifted & (this.isFlash ? this.bytes[at] : 0xff);
      state.written = true;
    }
  }

  private get isFlash(): boolean {
    return this.addressBits === SpiFlash.ADDRESS_BITS;
  }

  private erase(start: number, sizeBytes: number): void {
    if (!this.isFlash || !this.state.writeEnabled) return;
    this.bytes.fill(0xff, start, start + sizeBytes);
    this.state.written = true;
  }

  private nextOutput(busy: boolean): boolean {
    const { opcode, count, address, writeEnabled } = this.state;
    const sent = count - Spi.OPCODE_BITS - (opcode === Spi.READ ? this.addressBits : 0);
    let byte = 0xff;
    if (opcode === Spi.READ_STATUS)
      byte = bitsIf(busy, Spi.STATUS_BUSY) | bitsIf(writeEnabled, Spi.STATUS_WRITE_ENABLED);
    else if (opcode === Spi.READ && sent >= 0) byte = this.byteAt(address + (sent >> 3));
    return ((byte << (sent & 7)) & 0x80) !== 0;
  }
}
