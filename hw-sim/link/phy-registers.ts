// The registers that the two kinds of PHY store (§13.4.7.1). Those that show status are worked out in phy.ts.

import { IgpReg, M88Reg, PhyReg } from "../../drivers/e1000/map/index.ts";

export interface PhyRegister {
  readonly reset: number;
  readonly writable: number;
  /** The bits that a reset through PCTRL leaves alone. */
  readonly retained: number;
}

const register = (reset: number, writable: number, retained = writable): PhyRegister => ({ reset, writable, retained });

const STANDARD = {
  [PhyReg.PCTRL]: register(0x1140, 0x7dc0, 0x3140),
  [PhyReg.NPT]: register(0x2001, 0xb7ff, 0),
};

export const PHY_REGISTERS: Record<"m88" | "igp", Readonly<Record<number, PhyRegister | undefined>>> = {
  m88: {
    ...STANDARD,
    [PhyReg.ANA]: register(0x01e1, 0xbde0),
    // Table 13-28 sets bit 12 too, which would make both ends of a link between two cards insist on being master.
    [PhyReg.GCON]: register(0x0e00, 0xffff, 0x1fff),
    [M88Reg.PSCON]: register(0x0068, 0xffff),
    [M88Reg.PINTE]: register(0, 0xffff),
    [M88Reg.EPSCON1]: register(0x0d60, 0xffff, 0x0ff7),
    [M88Reg.PLED]: register(0x4100, 0xffff),
    [M88Reg.EPSCON2]: register(0x000c, 0xffff, 0x0067),
    [M88Reg.R30PS]: register(0, 0xffff, 0),
  },
  igp: {
    ...STANDARD,
    [PhyReg.ANA]: register(0x0de1, 0xbde0),
    [PhyReg.GCON]: register(0x0200, 0xffff, 0x1fff),
    [PhyReg.NPT]: register(0x0001, 0xb7ff, 0),
    [IgpReg.PPCONF]: register(0x0120, 0x7fff, 0),
    [IgpReg.PPCONT]: register(0x1c00, 0xbe30, 0),
    [IgpReg.PFIFO]: register(0x0005, 0x073f, 0),
    [IgpReg.LED_10_ACT]: register(0x0460, 0x9fff, 0),
    [IgpReg.LED_100_1000]: register(0x0923, 0x0fff, 0),
    [IgpReg.PPAGE]: register(0, 0xffff, 0),
  },
};

/** The IGP's four gain registers, from which Linux estimates the cable's length, and a value that says "short". */
export const IGP_GAIN_ADDRESSES: readonly number[] = [0x1172, 0x1272, 0x1472, 0x1872];
export const IGP_SHORT_CABLE_GAIN = 8 << 7;
