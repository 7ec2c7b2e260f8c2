// Which frames are for this station (§3.2.1, §9.3, §13.5).

import { Manc, Rah, Rctl, Reg, RegisterSpace, Special } from "../../drivers/e1000/map/index.ts";
import { bigEndian16, fieldOf, isBroadcast, isGroup, littleEndian16 } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Condition } from "../events.ts";
import { Ethernet, EtherType, IpProtocol, networkHeaderAt } from "./headers.ts";

/** The filter that let a frame in. */
export type Match = "exact" | "broadcast" | "hash" | "promiscuous";

/** How far the last two bytes of an address are shifted to index the MTA, by RCTL.MO. */
const HASH_SHIFTS: readonly number[] = [4, 3, 2, 0];

const ARP_REQUEST = 1;
const ARP_REPLY = 2;
const RMCP_PORT = 0x026f;
const SECURE_RMCP_PORT = 0x0298;

/** Whether the six bytes at `at` are the address in the register `low` and the one after it. */
export function holdsAddress(core: Core, low: Reg, frame: Uint8Array, at: number): boolean {
  return (
    (core.get(low + 4) & Rah.ADDRESS_MASK) === littleEndian16(frame, at + 4) &&
    core.get(low) === (littleEndian16(frame, at) | (littleEndian16(frame, at + 2) << 16))
  );
}

export function matchesExactly(core: Core, frame: Uint8Array): boolean {
  for (let entry = 0; entry < RegisterSpace.RA_ENTRIES; entry++) {
    const low = Reg.RAL + entry * RegisterSpace.RA_STRIDE;
    const high = core.get(low + 4);
    const select = high & Rah.AS_MASK;
    if (!(high & Rah.AV) || select > Rah.AS_SOURCE) continue;
    if (holdsAddress(core, low, frame, select === Rah.AS_SOURCE ? Ethernet.SOURCE : 0)) return true;
  }
  return false;
}

function hasBit(core: Core, table: Reg, bit: number): boolean {
  return ((core.get(table + 4 * (bit >> 5)) >>> (bit & 31)) & 1) !== 0;
}

export function matchesHash(core: Core, frame: Uint8Array): boolean {
  const shift = HASH_SHIFTS[fieldOf(core.get(Reg.RCTL), Rctl.MO_MASK)];
  return isGroup(frame) && hasBit(core, Reg.MTA, (littleEndian16(frame, 4) >> shift) & 0xfff);
}

export function matchAddress(core: Core, frame: Uint8Array): Match | undefined {
  const control = core.get(Reg.RCTL);
  if (control & Rctl.BAM && isBroadcast(frame)) return "broadcast";
  if (matchesExactly(core, frame)) return "exact";
  if (matchesHash(core, frame)) return "hash";
  return control & (isGroup(frame) ? Rctl.MPE : Rctl.UPE) ? "promiscuous" : undefined;
}

/** Why `matchAddress` found nothing. */
export function addressRefusal(frame: Uint8Array): Condition {
  if (!isGroup(frame)) return "unicast-filter";
  return isBroadcast(frame) ? "broadcast-filter" : "multicast-filter";
}

export function isTagged(core: Core, frame: Uint8Array): boolean {
  return bigEndian16(frame, Ethernet.TYPE) === core.get(Reg.VET) && frame.length >= Ethernet.TAGGED_HEADER_BYTES;
}

/** Table 9-3 */
export function vlanRefusal(core: Core, frame: Uint8Array): Condition | undefined {
  const control = core.get(Reg.RCTL);
  if (!(control & Rctl.VFE) || !isTagged(core, frame)) return undefined;
  const tag = bigEndian16(frame, Ethernet.TAG_CONTROL);
  if (control & Rctl.CFIEN && !(tag & Special.CFI) !== !(control & Rctl.CFI)) return "cfi-filter";
  return hasBit(core, Reg.VFTA, tag & Special.VLAN_MASK) ? undefined : "vlan-filter";
}

/** §5.6.24 */
export function isForManagement(core: Core, frame: Uint8Array): boolean {
  const control = core.get(Reg.MANC);
  if (!(control & (Manc.SMBUS_EN | Manc.ASF_EN))) return false;
  const at = networkHeaderAt(frame, core.get(Reg.VET));
  const type = bigEndian16(frame, at - 2);
  if (type === EtherType.ARP) {
    const operation = bigEndian16(frame, at + 6);
    return (control & (operation === ARP_REQUEST ? Manc.ARP_EN : operation === ARP_REPLY ? Manc.RSP_EN : 0)) !== 0;
  }
  if (type !== EtherType.IPV4 || frame[at + 9] !== IpProtocol.UDP) return false;
  const port = bigEndian16(frame, at + 4 * (frame[at] & 0xf) + 2);
  return (control & (port === RMCP_PORT ? Manc.RMCP_EN : port === SECURE_RMCP_PORT ? Manc.RMCP_0298_EN : 0)) !== 0;
}
