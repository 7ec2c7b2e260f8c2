// Which frames the card accepts (§3.2.1, §9.3, §13.5).

import type { Chip } from "./chip.ts";
import { Rah, Rctl, Reg, RegisterSpace } from "./map/index.ts";

/** Keeps the wishes, so that they outlast a reset, and a copy of each table, so that only changes are written. */
export class Filters {
  private multicast: readonly Uint8Array[] = [];
  private vlans: readonly number[] = [];
  private promiscuous = false;
  /** What the registers hold, by offset. Undefined while the card must not be touched. */
  private written: Record<number, number> | undefined;

  constructor(
    private readonly chip: Chip,
    private readonly mac: Uint8Array,
  ) {}

  /** The filters' bits of RCTL. The VLAN filter is on from the start, so that joining a VLAN needs no write there. */
  get receiveControl(): number {
    const { options, offloads } = this.chip;
    if (this.promiscuous || options.promiscuous) return Rctl.UPE | Rctl.MPE;
    return (options.multicastFilter ? 0 : Rctl.MPE) | (offloads.vlan ? Rctl.VFE : 0);
  }

  /** Writes every entry: the tables have no defined contents after a reset (§14.7). */
  program(): void {
    this.written = {};
    this.writeAddresses();
    this.writeVlans();
  }

  /** Until the next `program`, changes are only remembered. */
  suspend(): void {
    this.written = undefined;
  }

  /** Wake-up tells unicast from multicast by the filter that matched (§6.4.3.1), so every group moves to the hash. */
  prepareWakeUp(): void {
    this.written = {};
    this.writeAddresses(1);
    this.suspend();
  }

  setMulticast(addresses: readonly Uint8Array[]): void {
    if (addresses.some((address) => address.length !== 6 || !(address[0] & 1))) {
      throw new RangeError("a multicast address has six bytes, and the first is odd");
    }
    this.multicast = addresses.map((address) => Uint8Array.from(address));
    this.writeAddresses();
  }

  setVlans(ids: readonly number[]): void {
    if (ids.some((id) => id !== (id & 0xfff))) throw new RangeError("a VLAN id is a whole number from 0 to 4095");
    this.vlans = [...ids];
    this.writeVlans();
  }

  setPromiscuous(enabled: boolean): void {
    const old = this.receiveControl;
    this.promiscuous = enabled;
    if (this.written && this.receiveControl !== old) this.chip.modify(Reg.RCTL, old, this.receiveControl);
  }

  /** §13.5.1: the exact filters fill first, and the rest are hashed by their top twelve bits (RCTL.MO = 0). */
  private writeAddresses(exactEntries: number = RegisterSpace.RA_ENTRIES): void {
    const addresses = [this.mac, ...this.multicast];
    for (let entry = 0; entry < RegisterSpace.RA_ENTRIES; entry++) {
      const address = entry < exactEntries ? addresses.at(entry) : undefined;
      const offset = entry * RegisterSpace.RA_STRIDE;
      const low = address ? address[0] | (address[1] << 8) | (address[2] << 16) | (address[3] << 24) : 0;
      // §13.5.3: cleared high to low and written low to high, so that half an address is never valid.
      if (this.written?.[Reg.RAL + offset] !== low) this.update(Reg.RAH + offset, 0);
      this.update(Reg.RAL + offset, low);
      this.update(Reg.RAH + offset, address ? address[4] | (address[5] << 8) | Rah.AV : 0);
    }
    const hashes = addresses.slice(exactEntries).map((address) => (address[5] << 4) | (address[4] >> 4));
    this.writeBitTable(Reg.MTA, hashes);
  }

  /** VLAN 0 marks a frame that has only a priority, and belongs to no VLAN. */
  private writeVlans(): void {
    if (this.chip.offloads.vlan) this.writeBitTable(Reg.VFTA, [0, ...this.vlans]);
  }

  /** MTA and VFTA are both vectors of 4096 bits. */
  private writeBitTable(table: Reg, bits: readonly number[]): void {
    const rows = new Int32Array(RegisterSpace.MTA_ENTRIES);
    for (const bit of bits) rows[bit >> 5] |= 1 << (bit & 31);
    // Not in the manual: on the 82544, writing an odd row can spoil the one before it.
    const spoils = this.chip.part.family === "82544";
    for (let row = 0; row < rows.length; row++) {
      const changed = this.update(table + 4 * row, rows[row]);
      if (changed && spoils && row & 1) this.chip.write(table + 4 * (row - 1), rows[row - 1]);
    }
  }

  /** True if the register was written. */
  private update(register: Reg, value: number): boolean {
    if (!this.written || this.written[register] === value) return false;
    this.written[register] = value;
    this.chip.write(register, value);
    return true;
  }
}
