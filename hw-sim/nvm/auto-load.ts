// The settings that the controller takes from the EEPROM by itself (§5.4, §5.6).

import {
  Ctrl,
  CtrlExt,
  EepromWord,
  InitControl1,
  InitControl2,
  InitControl3,
  Ipav,
  Manc,
  Rah,
  Rctl,
  Reg,
  Txcw,
  Wuc,
} from "../../drivers/e1000/map/index.ts";
import { bitsIf, fieldOf, littleEndian16, littleEndian32 } from "../bytes.ts";
import type { Core } from "../core.ts";
import { LEAST_FLASH_BYTES } from "./storage.ts";

/** Port B's own words lie this far below port A's (Table 5-2). */
const PORT_B_DISTANCE = 0x10;
/** Table 5-10 */
const IPV4_VALID = 0x40;
const IPV6_VALID = 0x80;
const MANAGEMENT_BITS = Manc.SMBUS_EN | Manc.ASF_EN | Manc.RMCP_EN | Manc.RMCP_0298_EN | Manc.ARP_EN | Manc.RSP_EN;

/** Pairs of a bit in a word and the bit that it goes to. */
type Wiring = readonly (readonly [from: number, to: number])[];

const CONTROL_1_TO_CTRL: Wiring = [
  [InitControl1.FD, Ctrl.FD],
  [InitControl1.LRST, Ctrl.LRST],
  [InitControl1.FRCSPD, Ctrl.FRCSPD],
];
/** IPS0, IPS1 and the regulators, each on the parts that have it (Table 5-5). */
const CONTROL_1_TO_CTRL_EXT: Wiring = [
  [0x1000, 0x4000],
  [0x100, 0x10000],
  [0x80, CtrlExt.VREG_POWER_DOWN],
];
// Table 5-8
const SDP_TO_CTRL: Wiring = [
  [0x1, Ctrl.SDP0_DATA],
  [0x2, Ctrl.SDP1_DATA],
  [0x4, Ctrl.ADVD3WUC],
  [0x8, Ctrl.EN_PHY_PWR_MGMT],
];
const SDP_TO_CTRL_EXT: Wiring = [
  [0x40, CtrlExt.SDP6_DATA],
  [0x80, CtrlExt.SDP7_DATA],
];
const SDP_DIRECTIONS_TO_CTRL: Wiring = [
  [0x100, Ctrl.SDP0_IODIR],
  [0x200, Ctrl.SDP1_IODIR],
];
const SDP_DIRECTIONS_TO_CTRL_EXT: Wiring = [
  [0x4000, CtrlExt.SDP6_IODIR],
  [0x8000, CtrlExt.SDP7_IODIR],
];

/** A way to read words, if the signature says that they are valid. */
export function settingsOf({ storage: { eeprom } }: Core): ((address: number) => number) | undefined {
  const valid =
    (eeprom.wordAt(EepromWord.INIT_CONTROL_1) & InitControl1.SIGNATURE_MASK) === InitControl1.SIGNATURE_VALID;
  return valid ? (address) => eeprom.wordAt(address) : undefined;
}

/** This port's copy of one of the words from 0x20 to 0x2e. */
function ownWord(core: Core, address: number): number {
  return settingsOf(core)?.(address - core.port * PORT_B_DISTANCE) ?? 0;
}

/** §5.6.1 */
export function stationAddress(core: Core): Uint8Array {
  const mac = core.storage.eeprom.bytes.slice(0, 6);
  mac[5] ^= core.port;
  return mac;
}

/** The size of the flash's two BARs, or 0 if they are turned off. */
export function flashBytes(core: Core): number {
  const control = settingsOf(core)?.(EepromWord.INIT_CONTROL_2) ?? 0;
  const disabled = core.part.earlyEepromMap
    ? control & InitControl2.FLASH_DISABLE_82544
    : ownWord(core, EepromWord.INIT_CONTROL_3) & InitControl3.FLASH_DISABLE;
  return disabled ? 0 : LEAST_FLASH_BYTES << fieldOf(control, InitControl2.FLASH_SIZE_MASK);
}

export function interruptPin(core: Core): number {
  return core.twinned && ownWord(core, EepromWord.INIT_CONTROL_3) & InitControl3.INTERRUPT_PIN_B ? 2 : 1;
}

/** The directions of the pins are loaded only at power-on (§13.4.1). */
export function loadFromEeprom(core: Core, powerOn: boolean): void {
  const word = settingsOf(core);
  if (!word) return;
  const load = (register: Reg, mask: number, value: number): void =>
    core.modify(register, mask, value & mask & core.definedBits(register));
  const wire = (register: Reg, source: number, wiring: Wiring): void => {
    for (const [from, to] of wiring) load(register, to, bitsIf(source & from, to));
  };
  const control1 = word(EepromWord.INIT_CONTROL_1);
  const control2 = word(EepromWord.INIT_CONTROL_2);
  const pins = ownWord(core, EepromWord.SDP_CONTROL);
  const { earlyEepromMap } = core.part;

  const mac = stationAddress(core);
  core.set(Reg.RAL, littleEndian32(mac, 0));
  core.set(Reg.RAH, littleEndian16(mac, 4) | Rah.AV);
  wire(Reg.CTRL, control1, CONTROL_1_TO_CTRL);
  wire(Reg.CTRL_EXT, control1, CONTROL_1_TO_CTRL_EXT);
  wire(Reg.CTRL, control2, [[InitControl2.ASDE, Ctrl.ASDE]]);
  wire(Reg.CTRL, pins, powerOn ? [...SDP_TO_CTRL, ...SDP_DIRECTIONS_TO_CTRL] : SDP_TO_CTRL);
  wire(Reg.CTRL_EXT, pins, powerOn ? [...SDP_TO_CTRL_EXT, ...SDP_DIRECTIONS_TO_CTRL_EXT] : SDP_TO_CTRL_EXT);
  if (core.part.media !== "copper") {
    wire(Reg.TXCW, control1, [[InitControl1.FD, Txcw.FD]]);
    wire(Reg.TXCW, control2, [[InitControl2.ANE, Txcw.ANE]]);
    load(Reg.TXCW, Txcw.PAUSE | Txcw.ASM_DIR, fieldOf(control2, InitControl2.PAUSE_MASK) * Txcw.PAUSE);
  }

  const control3 = earlyEepromMap ? 0 : ownWord(core, EepromWord.INIT_CONTROL_3);
  const management = earlyEepromMap ? 0 : ownWord(core, EepromWord.MANAGEMENT_CONTROL);
  const apm = earlyEepromMap ? control2 & InitControl2.APM_ENABLE_82544 : control3 & InitControl3.APM_ENABLE;
  load(Reg.WUC, Wuc.APME, bitsIf(apm, Wuc.APME));
  wire(Reg.WUC, control2, [[InitControl2.APM_PME, Wuc.APMPME]]);
  // Wake-up and management must work with no driver (§13.4.1, §6.4.3.1.4).
  if (apm || management & Manc.SMBUS_EN) core.modify(Reg.CTRL, 0, Ctrl.SLU);
  if (apm && !core.part.wakesWithoutBam) core.modify(Reg.RCTL, 0, Rctl.BAM);
  if (earlyEepromMap) return;

  load(Reg.CTRL_EXT, CtrlExt.LINK_MODE_MASK, fieldOf(control3, InitControl3.LINK_MODE_MASK) << CtrlExt.LINK_MODE_SHIFT);
  load(Reg.CTRL_EXT, CtrlExt.SDP4_IODIR, CtrlExt.SDP4_IODIR);
  const leds = word(EepromWord.LED_DEFAULTS);
  load(Reg.LEDCTL, 0x00ff00ff, (leds & 0xff) | ((leds >> 8) << 16));
  load(Reg.MANC, MANAGEMENT_BITS, management);
  load(Reg.IPAV, 1 | Ipav.V60, bitsIf(management & IPV4_VALID, 1) | bitsIf(management & IPV6_VALID, Ipav.V60));
  const twoWords = (address: number): number => ownWord(core, address) | (ownWord(core, address + 1) << 16);
  if (management & IPV4_VALID) core.set(Reg.IP4AT, twoWords(EepromWord.IPV4_ADDRESS));
  if (management & IPV6_VALID) {
    for (let entry = 0; entry < 4; entry++)
      core.set(Reg.IP6AT + 4 * entry, twoWords(EepromWord.IPV6_ADDRESS + 2 * entry));
  }
}
