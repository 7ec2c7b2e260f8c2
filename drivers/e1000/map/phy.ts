// The PHY's registers, reached through MDIC (§13.4.7.1).

/** Its address on the management interface, and PID and EPID as one number, without the revision. */
export const enum Phy {
  ADDRESS = 1,
  ID_M88_INTEGRATED = 0x01410c20,
  ID_M88_82544 = 0x01410c30,
  ID_IGP = 0x02a80380,
  REVISION_MASK = 0xf,
}

/** Registers 0 to 15 are those of IEEE 802.3. */
export const enum PhyReg {
  PCTRL = 0,
  PSTATUS = 1,
  PID = 2,
  EPID = 3,
  ANA = 4,
  LPA = 5,
  ANE = 6,
  NPT = 7,
  LPN = 8,
  GCON = 9,
  GSTATUS = 10,
  EPSTATUS = 15,
}

/** Registers 16 and up on all parts but the 82541 and 82547. */
export const enum M88Reg {
  PSCON = 16,
  PSSTAT = 17,
  PINTE = 18,
  PINTS = 19,
  EPSCON1 = 20,
  PREC = 21,
  PGSTAT = 23,
  PLED = 24,
  EPSCON2 = 26,
  EPSSTAT = 27,
  R30PS = 29,
  R30AW = 30,
}

/** Registers 16 and up on the 82541 and 82547. */
export const enum IgpReg {
  PPCONF = 16,
  PPSTAT = 17,
  PPCONT = 18,
  PLINK = 19,
  PFIFO = 20,
  PCHAN = 21,
  LED_10_ACT = 23,
  LED_100_1000 = 24,
  PPAGE = 31,
}

/** Table 13-16 */
export const enum Pctrl {
  SPEED_MSB = 0x40,
  COLLISION_TEST = 0x80,
  FULL_DUPLEX = 0x100,
  RESTART_AN = 0x200,
  ISOLATE = 0x400,
  POWER_DOWN = 0x800,
  AN_ENABLE = 0x1000,
  SPEED_LSB = 0x2000,
  LOOPBACK = 0x4000,
  RESET = 0x8000,
}

/** Table 13-17. LINK latches low until it is read. */
export const enum Pstatus {
  LINK = 0x4,
  AN_ABLE = 0x8,
  REMOTE_FAULT = 0x10,
  AN_COMPLETE = 0x20,
  PREAMBLE_SUPPRESSION = 0x40,
}

/** Table 13-20. LPA has the same bits. */
export const enum Ana {
  SELECTOR_802_3 = 1,
  HALF_10 = 0x20,
  FULL_10 = 0x40,
  HALF_100 = 0x80,
  FULL_100 = 0x100,
  PAUSE = 0x400,
  ASM_DIR = 0x800,
  REMOTE_FAULT = 0x2000,
  ACKNOWLEDGE = 0x4000,
  NEXT_PAGE = 0x8000,
}

/** Table 13-25 */
export const enum Ane {
  PARTNER_AN_ABLE = 0x1,
  PAGE_RECEIVED = 0x2,
  NEXT_PAGE_ABLE = 0x4,
  PARTNER_NEXT_PAGE_ABLE = 0x8,
}

/** Table 13-28 */
export const enum Gcon {
  HALF_1000 = 0x100,
  FULL_1000 = 0x200,
  MASTER = 0x800,
  MANUAL_MASTER = 0x1000,
}

/** §13.4.7.1.11 */
export const enum Gstatus {
  PARTNER_HALF_1000 = 0x400,
  PARTNER_FULL_1000 = 0x800,
  REMOTE_RECEIVER_OK = 0x1000,
  LOCAL_RECEIVER_OK = 0x2000,
  MASTER = 0x4000,
}

/** Table 13-31 */
export const enum Pscon {
  MDI_CROSSOVER_MASK = 0x60,
  MDI_CROSSOVER_SHIFT = 5,
  FORCE_LINK_GOOD = 0x400,
  ASSERT_CRS = 0x800,
}

/** Table 13-33 */
export const enum Psstat {
  RECEIVE_PAUSE = 0x4,
  TRANSMIT_PAUSE = 0x8,
  LINK = 0x400,
  RESOLVED = 0x800,
  PAGE_RECEIVED = 0x1000,
  FULL_DUPLEX = 0x2000,
  SPEED_MASK = 0xc000,
  SPEED_SHIFT = 14,
}

/** Table 13-37. PINTE has the same bits. */
export const enum Pints {
  SYMBOL_ERROR = 0x200,
  LINK_CHANGED = 0x400,
  AN_COMPLETED = 0x800,
  PAGE_RECEIVED = 0x1000,
  DUPLEX_CHANGED = 0x2000,
  SPEED_CHANGED = 0x4000,
  AN_ERROR = 0x8000,
}

/** Table 13-32 */
export const enum Ppconf {
  SMART_SPEED = 0x80,
  TRANSMIT_DISABLE = 0x2000,
  FORCE_LINK = 0x4000,
}

/** Table 13-34. DATA_RATE counts from 1 for 10 Mb/s. */
export const enum Ppstat {
  FULL_DUPLEX = 0x200,
  LINK = 0x400,
  DATA_RATE_MASK = 0xc000,
  DATA_RATE_SHIFT = 14,
}
