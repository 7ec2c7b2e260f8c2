// Configuration space (§4.1), its capabilities, and the power states (§6.3).

import {
  Ctrl,
  EepromWord,
  InitControl1,
  InitControl2,
  PciCommand,
  PciConfig,
  PciStatus,
  PciVendor,
  Pmcsr,
  Reg,
  RegisterSpace,
  Status,
  Wuc,
} from "../drivers/e1000/map/index.ts";
import { allOnes, bitsIf, fieldOf, littleEndian32 } from "./bytes.ts";
import type { Core } from "./core.ts";
import type { AccessSize } from "./host.ts";
import { flashBytes, interruptPin, settingsOf } from "./nvm/auto-load.ts";
import type { Part } from "./parts.ts";

const PCI_X = Status.BUS64 | Status.PCIX_MODE | Status.PCI66;

/** The kinds of slot, each with the STATUS bits that tell of it. */
export const BUS_MODES: Readonly<Record<BusMode, number>> = {
  "pci-33": 0,
  "pci-66": Status.PCI66,
  "pci-66-64bit": Status.PCI66 | Status.BUS64,
  "pci-x-66": PCI_X,
  "pci-x-100": PCI_X | (1 << Status.PCIXSPD_SHIFT),
  "pci-x-133": PCI_X | (2 << Status.PCIXSPD_SHIFT),
};

/** A kind of slot: the bus and its clock in MHz. */
export type BusMode = "pci-33" | "pci-66" | "pci-66-64bit" | "pci-x-66" | "pci-x-100" | "pci-x-133";

export function checkBusMode(mode: BusMode, part: Part): void {
  const fitting = Object.entries(BUS_MODES).filter(([, status]) => part.pciX || !(status & Status.BUS64));
  if (fitting.some(([name]) => name === mode)) return;
  throw new RangeError(
    `the ${part.family} takes a busMode of ${fitting.map(([name]) => name).join(", ")}, not "${mode}"`,
  );
}

const enum Capability {
  POWER_MANAGEMENT = 1,
  MSI = 5,
  PCI_X = 7,
}

const SPACE_BYTES = 256;
const IO_BYTES = 8;
const ETHERNET_CLASS = 0x020000;
const DEFAULT_SUBSYSTEM_ID = 0x1008;
const MULTI_FUNCTION = 0x80;
const BAR_IO = 0x1;
const BAR_64_BIT = 0x4;
const ROM_ENABLE = 0x1;
const MSI_ENABLE = 0x1;
const MSI_64_BIT = 0x80;
const PCIX_RELAXED_ORDERING = 0x2;
/** Version 2, and "the driver must initialise it" (§6.3.3.3). */
const PMC_FIXED = 0x22;
const PMC_WAKES_FROM_D0_AND_D3HOT = 0x4800;
const PMC_WAKES_FROM_D3COLD = 0x8000;

export class PciConfiguration {
  readonly state = {
    bytes: new Uint8Array(SPACE_BYTES),
    writable: new Uint8Array(SPACE_BYTES),
    /** D0a, as against D0u and D3. */
    awake: false,
    /** The BARs and the command register, taken apart for the data path. A base of 0 decodes nothing. */
    command: 0,
    registerBase: 0,
    flashBase: 0,
    romBase: 0,
    ioBase: 0,
    flashBytes: 0,
    wideBars: false,
    ioAddress: 0,
  };

  constructor(private readonly core: Core) {
    core.keep("pci", this.state);
  }

  get awake(): boolean {
    return this.state.awake;
  }

  get busMaster(): boolean {
    return (this.state.command & PciCommand.BUS_MASTER) !== 0;
  }

  get msiEnabled(): boolean {
    return (this.state.bytes[PciConfig.MSI_CONTROL] & MSI_ENABLE) !== 0;
  }

  /** Sizes other than 16 to 128 bytes count as 32 (§4.1). */
  get cacheLineBytes(): number {
    const sizeBytes = 4 * this.state.bytes[PciConfig.CACHE_LINE_SIZE];
    return sizeBytes === 16 || sizeBytes === 64 || sizeBytes === 128 ? sizeBytes : 32;
  }

  reset(): void {
    const { state, core } = this;
    const { part } = core;
    const word = settingsOf(core);
    const control = word?.(EepromWord.INIT_CONTROL_1) ?? 0;
    const loaded = (bit: number, address: number): number | undefined => (control & bit ? word?.(address) : undefined);
    const deviceIdWord = core.port ? EepromWord.DEVICE_ID_B : EepromWord.DEVICE_ID;
    const commandBits = PciCommand.IO | PciCommand.MEMORY | PciCommand.BUS_MASTER;
    const errorBits = PciCommand.MEMORY_WRITE_INVALIDATE | PciCommand.PARITY_RESPONSE | PciCommand.SERR;
    state.bytes.fill(0);
    state.writable.fill(0);
    state.awake = false;
    state.ioAddress = 0;

    this.lay(PciConfig.VENDOR_ID, 2, loaded(InitControl1.LOAD_IDS, EepromWord.VENDOR_ID) ?? PciVendor.INTEL);
    this.lay(PciConfig.DEVICE_ID, 2, loaded(InitControl1.LOAD_IDS, deviceIdWord) ?? part.deviceId);
    this.lay(
      PciConfig.COMMAND,
      2,
      0,
      commandBits | bitsIf(!part.csa, errorBits) | bitsIf(part.pci23, PciCommand.INTERRUPT_DISABLE),
    );
    this.lay(PciConfig.STATUS, 2, PciStatus.CAPABILITIES | PciStatus.CAPABLE_66_MHZ | PciStatus.DEVSEL_MEDIUM);
    this.lay(PciConfig.REVISION, 4, (ETHERNET_CLASS << 8) | part.revision);
    this.lay(PciConfig.CACHE_LINE_SIZE, 1, 0, 0xff);
    this.lay(PciConfig.LATENCY_TIMER, 1, 0, 0xfc);
    this.lay(PciConfig.HEADER_TYPE, 1, bitsIf(core.twinned, MULTI_FUNCTION));
    const vendor = loaded(InitControl1.LOAD_SUBSYSTEM_IDS, EepromWord.SUBSYSTEM_VENDOR_ID);
    this.lay(PciConfig.SUBSYSTEM_VENDOR_ID, 2, vendor ?? PciVendor.INTEL);
    const subsystem = loaded(InitControl1.LOAD_SUBSYSTEM_IDS, EepromWord.SUBSYSTEM_ID);
    this.lay(PciConfig.SUBSYSTEM_ID, 2, subsystem ?? DEFAULT_SUBSYSTEM_ID);
    this.lay(PciConfig.INTERRUPT_LINE, 1, 0, 0xff);
    this.lay(PciConfig.INTERRUPT_PIN, 1, interruptPin(core));
    this.lay(PciConfig.MIN_GRANT, 1, 0xff);
    this.layBars(control);
    this.layCapabilities(control, word?.(EepromWord.INIT_CONTROL_2) ?? 0);
    this.decode();
  }

  read(offset: number, sizeBytes: AccessSize): number {
    if (!(offset >= 0 && offset < SPACE_BYTES)) return allOnes(sizeBytes);
    return ((this.doubleWord(offset & ~3) >>> (8 * (offset & 3))) & allOnes(sizeBytes)) >>> 0;
  }

  write(offset: number, sizeBytes: AccessSize, value: number): void {
    const { bytes, writable } = this.state;
    const wasAwake = this.awake;
    let powerState: number | undefined;
    for (let lane = 0; lane < sizeBytes && offset + lane < SPACE_BYTES; lane++) {
      const at = offset + lane;
      const byte = (value >>> (8 * lane)) & 0xff;
      bytes[at] = (bytes[at] & ~writable[at]) | (byte & writable[at]);
      if (at === PciConfig.STATUS + 1) bytes[at] &= ~(byte & (PciStatus.RECEIVED_MASTER_ABORT >> 8));
      if (!this.managesPower) continue;
      if (at === PciConfig.PMCSR) powerState = byte & Pmcsr.POWER_STATE_MASK;
      if (at === PciConfig.PMCSR + 1) this.writeWakeBits(byte << 8);
    }
    if (powerState === Pmcsr.D0 && this.inD3) {
      // §6.3.1.2, §6.3.2.2: D0u is entered as after RST#, and configuration space must be programmed again.
      this.core.reset("pci");
      return;
    }
    if (powerState === Pmcsr.D3) {
      bytes[PciConfig.PMCSR] = Pmcsr.D3;
      bytes[PciConfig.COMMAND] &= ~(PciCommand.IO | PciCommand.MEMORY);
    }
    this.decode();
    this.core.link.powerChanged(this.awake !== wasAwake);
    this.core.resume();
  }

  noteMasterAbort(): void {
    this.state.bytes[PciConfig.STATUS + 1] |= PciStatus.RECEIVED_MASTER_ABORT >> 8;
  }

  /** Here and below: the offset into the region, or -1 if the access is not claimed. */
  decodeRegisters(address: number): number {
    return this.claim(address, this.state.registerBase, RegisterSpace.SIZE_BYTES, PciCommand.MEMORY);
  }

  decodeFlash(address: number): number {
    const { flashBase, romBase, flashBytes } = this.state;
    const offset = this.claim(address, flashBase, flashBytes, PciCommand.MEMORY);
    return offset >= 0 ? offset : this.claim(address, romBase, flashBytes, PciCommand.MEMORY);
  }

  decodeIo(port: number): number {
    return this.claim(port, this.state.ioBase, IO_BYTES, PciCommand.IO);
  }

  private claim(address: number, base: number, sizeBytes: number, enable: PciCommand): number {
    const offset = address - base;
    if (!(offset >= 0 && offset < sizeBytes) || base === 0 || this.core.faults.active["surprise-removal"]) return -1;
    if (this.state.command & enable && this.state.awake) return offset | 0;
    this.core.emit?.({ type: "not-decoded", window: enable === PciCommand.IO ? "io" : "memory", address });
    return -1;
  }

  private get inD3(): boolean {
    return this.state.bytes[PciConfig.PMCSR] === Pmcsr.D3;
  }

  private get managesPower(): boolean {
    return this.state.writable[PciConfig.PMCSR + 1] !== 0;
  }

  private lay(offset: number, sizeBytes: number, value: number, writable = 0): void {
    for (let lane = 0; lane < sizeBytes; lane++) {
      this.state.bytes[offset + lane] = value >>> (8 * lane);
      this.state.writable[offset + lane] = writable >>> (8 * lane);
    }
  }

  /** Table 4-2: registers, flash, then the I/O window. */
  private layBars(initControl1: number): void {
    const { state, core } = this;
    const inPciXMode = (BUS_MODES[core.busMode] & Status.PCIX_MODE) !== 0;
    state.wideBars = core.part.pciX && (inPciXMode || !(initControl1 & InitControl1.BAR32));
    state.flashBytes = flashBytes(core);
    [RegisterSpace.SIZE_BYTES, state.flashBytes].forEach((sizeBytes, region) => {
      if (sizeBytes === 0) return;
      this.lay(this.barOffset(region), 4, bitsIf(state.wideBars, BAR_64_BIT), -sizeBytes);
      if (state.wideBars) this.lay(this.barOffset(region) + 4, 4, 0, -1);
    });
    if (core.part.ioWindow) this.lay(this.barOffset(2), 4, BAR_IO, -IO_BYTES);
    if (state.flashBytes > 0) this.lay(PciConfig.ROM_BAR, 4, 0, -state.flashBytes | ROM_ENABLE);
  }

  private barOffset(region: number): number {
    return PciConfig.BAR0 + region * (this.state.wideBars ? 8 : 4);
  }

  /** Figure 4-1 */
  private layCapabilities(initControl1: number, initControl2: number): void {
    const { part, busMode, port, twinned } = this.core;
    const hidesMsi = initControl2 & InitControl2.MSI_DISABLE && !(BUS_MODES[busMode] & Status.PCIX_MODE);
    const msi = bitsIf(part.msi && !hidesMsi, PciConfig.MSI);
    const managed = initControl1 === 0 || (initControl1 & InitControl1.POWER_MANAGEMENT) !== 0;
    this.lay(PciConfig.CAPABILITIES, 1, PciConfig.PM);
    this.lay(PciConfig.PM, 2, Capability.POWER_MANAGEMENT | ((part.pciX ? PciConfig.PCIX : msi) << 8));
    const needsClock = bitsIf(initControl1 & InitControl1.PME_CLOCK, 0x8);
    this.lay(PciConfig.PMC, 2, PMC_FIXED | needsClock | bitsIf(managed, PMC_WAKES_FROM_D0_AND_D3HOT));
    this.lay(PciConfig.PMCSR, 2, 0, bitsIf(managed, Pmcsr.DATA_SELECT_MASK));
    if (part.pciX) {
      this.lay(PciConfig.PCIX, 2, Capability.PCI_X | (msi << 8));
      this.lay(PciConfig.PCIX_COMMAND, 2, PCIX_RELAXED_ORDERING, 0x7f);
      // §4.1.1.4: bus and device numbers not yet captured, then what the EEPROM says that the part can do.
      const mostRead = initControl2 & InitControl2.MAX_READ ? 3 : 2;
      const abilities =
        bitsIf(initControl2 & InitControl2.DEVICE_64_BIT, 1 << 16) |
        bitsIf(initControl2 & InitControl2.CAPABLE_133_MHZ, 1 << 17) |
        (mostRead << 21) |
        bitsIf(initControl2 & InitControl2.DMCR_MAP, (mostRead - 1) << 26);
      this.lay(PciConfig.PCIX_STATUS, 4, 0xfff8 | bitsIf(twinned, port) | abilities);
    }
    if (msi) {
      this.lay(PciConfig.MSI, 2, Capability.MSI);
      this.lay(PciConfig.MSI_CONTROL, 2, MSI_64_BIT, 0x70 | MSI_ENABLE);
      this.lay(PciConfig.MSI_ADDRESS, 4, 0, ~3);
      this.lay(PciConfig.MSI_ADDRESS_HIGH, 4, 0, -1);
      this.lay(PciConfig.MSI_DATA, 2, 0, 0xffff);
    }
  }

  /** The stored bytes, with the bits that show other state. */
  private doubleWord(offset: number): number {
    const { core } = this;
    const stored = littleEndian32(this.state.bytes, offset);
    switch (offset) {
      case PciConfig.COMMAND:
        return stored | bitsIf(core.part.pci23 && core.interrupts.requesting, PciStatus.INTERRUPT << 16);
      case PciConfig.PM:
        return stored | bitsIf(this.managesPower && core.get(Reg.CTRL) & Ctrl.ADVD3WUC, PMC_WAKES_FROM_D3COLD << 16);
      case PciConfig.PMCSR: {
        const wakeBits = core.get(Reg.WUC);
        const enabled = bitsIf(wakeBits & Wuc.PME_EN, Pmcsr.PME_EN);
        return stored | enabled | bitsIf(wakeBits & Wuc.PME_STATUS, Pmcsr.PME_STATUS) | this.powerData(stored);
      }
      case PciConfig.PCIX_STATUS: {
        // Unless the EEPROM fixes it, the cumulative read size follows the command's byte count.
        const follows = core.part.pciX && stored >>> 26 === 0;
        return stored | bitsIf(follows, Math.max(fieldOf(this.state.bytes[PciConfig.PCIX_COMMAND], 0xc) - 1, 0) << 26);
      }
      default:
        return stored;
    }
  }

  /** The Data register and its scale, in their places beside PMCSR (§6.3.3.6). */
  private powerData(pmcsr: number): number {
    const word = settingsOf(this.core);
    const select = fieldOf(pmcsr, Pmcsr.DATA_SELECT_MASK);
    if (!word || !this.managesPower) return 0;
    let tenthsOfWatts: number;
    if (select === 0 || select === 4) tenthsOfWatts = word(EepromWord.POWER) >> 8;
    else if (select === 3 || select === 7) tenthsOfWatts = word(EepromWord.POWER) & 0xff;
    else if (select === 8 && this.core.twinned) tenthsOfWatts = word(EepromWord.COMMON_POWER) & 0xff;
    else return 0;
    return (tenthsOfWatts << 24) | (1 << Pmcsr.DATA_SCALE_SHIFT);
  }

  /** PME_En and PME_Status live in WUC, which shadows them (§13.6.1). */
  private writeWakeBits(pmcsr: number): void {
    const clear = Wuc.PME_EN | bitsIf(pmcsr & Pmcsr.PME_STATUS, Wuc.PME_STATUS);
    this.core.modify(Reg.WUC, clear, bitsIf(pmcsr & Pmcsr.PME_EN, Wuc.PME_EN));
    this.core.wakeUp.update();
  }

  private decode(): void {
    const { state } = this;
    const low = (offset: number, flags: number): number => (littleEndian32(state.bytes, offset) & ~flags) >>> 0;
    const base = (offset: number): number => low(offset, 0xf) + (state.wideBars ? low(offset + 4, 0) * 2 ** 32 : 0);
    state.command = littleEndian32(state.bytes, PciConfig.COMMAND) & 0xffff;
    state.registerBase = base(this.barOffset(0));
    state.flashBase = base(this.barOffset(1));
    state.ioBase = low(this.barOffset(2), 0x3);
    state.romBase = state.bytes[PciConfig.ROM_BAR] & ROM_ENABLE ? low(PciConfig.ROM_BAR, ROM_ENABLE) : 0;
    // §6.3.2.1: enabling either decoder leaves D0u, and only D3 or a reset leaves D0a.
    state.awake = !this.inD3 && (state.awake || (state.command & (PciCommand.IO | PciCommand.MEMORY)) !== 0);
    this.core.reconsider();
  }
}
