// Wake-up filters and PME# (§6.4, §13.6).

import { FrameLimit, Ipav, Reg, Wuc, Wufc } from "../drivers/e1000/map/index.ts";
import { bigEndian16, bitsIf, isBroadcast, isGroup, littleEndian32, putLittleEndian32 } from "./bytes.ts";
import type { Core } from "./core.ts";
import {
  holdsAddress,
  isForManagement,
  matchAddress,
  matchesExactly,
  matchesHash,
  vlanRefusal,
} from "./receive/filter.ts";
import { Ethernet, EtherType, Ipv4, Ipv6, networkHeaderAt } from "./receive/headers.ts";
import { frameCheckSequence } from "./wire/fcs.ts";

const MEMORY_BYTES = 128;
const MOST_RECORDED_LENGTH = 2047;
const FILTERS = 4;
const TABLE_STRIDE = 8;
const MAGIC_COPIES = 16;
/** Ethernet, IPv4, their address sizes, and "request". */
const ARP_REQUEST: readonly number[] = [0, 1, 8, 0, 6, 4, 0, 1];
const ARP_TARGET_ADDRESS = 24;

export class WakeUp {
  private pmeAsserted = false;

  constructor(private readonly core: Core) {
    core.define(Reg.WUC, { afterWrite: (written) => this.acknowledge(Reg.WUC, written & Wuc.PME_STATUS) });
    core.define(Reg.WUS, { afterWrite: (written) => this.acknowledge(Reg.WUS, written) });
  }

  /** Looks at each undamaged frame, whether the receiver is on or not. */
  inspect(frame: Uint8Array): void {
    const { core } = this;
    const control = core.get(Reg.WUC);
    if (!(control & (Wuc.APME | Wuc.PME_EN))) return;
    const sizeBytes = frame.length + FrameLimit.FCS_BYTES;
    // §6.4.2: the first frame stays on record until software has cleared its bits.
    if (core.get(Reg.WUS) & ~Wufc.LNKC || sizeBytes < FrameLimit.MIN_BYTES || sizeBytes > FrameLimit.LONG_BYTES) return;
    const filters = bitsIf(control & Wuc.PME_EN, core.get(Reg.WUFC));
    if (filters & Wufc.ITCO && isForManagement(core, frame)) return;
    const matches = this.match(frame) & (filters | bitsIf(control & Wuc.APME, Wufc.MAG));
    if (matches === 0) return;

    const whole = new Uint8Array(Math.max(sizeBytes, MEMORY_BYTES));
    whole.set(frame);
    putLittleEndian32(whole, frame.length, frameCheckSequence(frame));
    for (let at = 0; at < MEMORY_BYTES; at += 4) core.set(Reg.WUPM + at, littleEndian32(whole, at));
    core.set(Reg.WUPL, Math.min(sizeBytes, MOST_RECORDED_LENGTH));
    core.modify(Reg.WUS, 0, matches);
    if (matches & filters || control & Wuc.APMPME) core.modify(Reg.WUC, 0, Wuc.PME_STATUS);
    this.update();
  }

  linkChanged(): void {
    const { core } = this;
    if (!(core.get(Reg.WUC) & Wuc.PME_EN && core.get(Reg.WUFC) & Wufc.LNKC) || core.get(Reg.WUS) & Wufc.LNKC) return;
    core.modify(Reg.WUS, 0, Wufc.LNKC);
    core.modify(Reg.WUC, 0, Wuc.PME_STATUS);
    this.update();
  }

  /** Drives PME#. APM may assert it without PME_En (§6.2, §6.4.1). */
  update(): void {
    const { core } = this;
    const control = core.get(Reg.WUC);
    const byApm = control & Wuc.APME && control & Wuc.APMPME && core.get(Reg.WUS) & Wufc.MAG;
    const asserted = (control & Wuc.PME_STATUS && (control & Wuc.PME_EN || byApm)) !== 0;
    if (asserted === this.pmeAsserted) return;
    this.pmeAsserted = asserted;
    core.emit?.({ type: "wake", asserted });
    core.bus.setWake?.(asserted);
  }

  private acknowledge(register: Reg, bits: number): void {
    this.core.modify(register, bits, 0);
    this.update();
  }

  /** The WUS bits of all filters that the frame passes. */
  private match(frame: Uint8Array): number {
    const { core } = this;
    const broadcast = isBroadcast(frame);
    if (vlanRefusal(core, frame) !== undefined) return 0;
    if (matchAddress(core, frame) === undefined) {
      return bitsIf(broadcast && core.part.wakesWithoutBam && this.isMagic(frame), Wufc.MAG);
    }
    const exact = matchesExactly(core, frame);
    const at = networkHeaderAt(frame, core.get(Reg.VET));
    const type = bigEndian16(frame, at - 2);
    const directed = exact && !isGroup(frame);
    const arpRequest = type === EtherType.ARP && ARP_REQUEST.every((byte, index) => frame[at + index] === byte);
    let matches =
      bitsIf(exact, Wufc.EX) |
      bitsIf(broadcast, Wufc.BC) |
      bitsIf(!broadcast && matchesHash(core, frame), Wufc.MC) |
      bitsIf(this.isMagic(frame), Wufc.MAG) |
      bitsIf(broadcast && arpRequest && this.ownsIpv4(frame, at + ARP_TARGET_ADDRESS), Wufc.ARP) |
      bitsIf(
        directed && type === EtherType.IPV4 && frame[at] >> 4 === 4 && this.ownsIpv4(frame, at + Ipv4.DESTINATION),
        Wufc.IPV4,
      ) |
      bitsIf(
        directed && type === EtherType.IPV6 && frame[at] >> 4 === 6 && this.ownsIpv6(frame, at + Ipv6.DESTINATION),
        Wufc.IPV6,
      );
    for (let filter = 0; filter < FILTERS; filter++) {
      if (this.passesFlexible(frame, filter)) matches |= 1 << (Wufc.FLX_SHIFT + filter);
    }
    return matches;
  }

  /** §6.4.3.1.4: at least six bytes of all ones, then sixteen copies of the station's address. */
  private isMagic(frame: Uint8Array): boolean {
    let ones = 0;
    for (let at = Ethernet.HEADER_BYTES; at + 6 * MAGIC_COPIES <= frame.length; at++) {
      if (frame[at] === 0xff) {
        ones++;
        continue;
      }
      let copies = 0;
      while (ones >= 6 && copies < MAGIC_COPIES && holdsAddress(this.core, Reg.RAL, frame, at + 6 * copies)) copies++;
      if (copies === MAGIC_COPIES) return true;
      ones = 0;
    }
    return false;
  }

  private holds(register: Reg, frame: Uint8Array, at: number): boolean {
    return at + 4 <= frame.length && this.core.get(register) >>> 0 === littleEndian32(frame, at);
  }

  private ownsIpv4(frame: Uint8Array, at: number): boolean {
    const valid = this.core.get(Reg.IPAV);
    return [0, 1, 2, 3].some(
      (entry) => (valid >> entry) & 1 && this.holds(Reg.IP4AT + TABLE_STRIDE * entry, frame, at),
    );
  }

  private ownsIpv6(frame: Uint8Array, at: number): boolean {
    return (
      (this.core.get(Reg.IPAV) & Ipav.V60) !== 0 &&
      [0, 4, 8, 12].every((part) => this.holds(Reg.IP6AT + part, frame, at + part))
    );
  }

  /** §6.4.3.3 */
  private passesFlexible(frame: Uint8Array, filter: number): boolean {
    const { core } = this;
    const length = core.get(Reg.FFLT + TABLE_STRIDE * filter);
    if (frame.length < length) return false;
    for (let at = 0; at < Math.min(length, MEMORY_BYTES); at++) {
      const compared = (core.get(Reg.FFMT + TABLE_STRIDE * at) >> filter) & 1;
      if (compared && frame[at] !== ((core.get(Reg.FFVT + TABLE_STRIDE * at) >> (8 * filter)) & 0xff)) return false;
    }
    return true;
  }
}
