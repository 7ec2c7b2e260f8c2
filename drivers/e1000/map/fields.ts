// Bit fields of the registers. A `_MASK` is in place; a field that starts at bit 0 has no `_SHIFT`.

/** §13.4.1 */
export const enum Ctrl {
  FD = 0x1,
  LRST = 0x8,
  ASDE = 0x20,
  SLU = 0x40,
  ILOS = 0x80,
  SPEED_MASK = 0x300,
  SPEED_SHIFT = 8,
  FRCSPD = 0x800,
  FRCDPLX = 0x1000,
  SDP0_DATA = 0x40000,
  SDP1_DATA = 0x80000,
  ADVD3WUC = 0x100000,
  EN_PHY_PWR_MGMT = 0x200000,
  SDP0_IODIR = 0x400000,
  SDP1_IODIR = 0x800000,
  RST = 0x4000000,
  RFCE = 0x8000000,
  TFCE = 0x10000000,
  VME = 0x40000000,
  PHY_RST = 0x80000000,
}

/** Values of CTRL.SPEED, STATUS.SPEED and STATUS.ASDV. */
export const enum Speed {
  MBPS_10 = 0,
  MBPS_100 = 1,
  MBPS_1000 = 2,
}

/** §13.4.2 */
export const enum Status {
  FD = 0x1,
  LU = 0x2,
  FUNCTION_ID_MASK = 0xc,
  FUNCTION_ID_SHIFT = 2,
  TXOFF = 0x10,
  TBIMODE = 0x20,
  SPEED_MASK = 0xc0,
  SPEED_SHIFT = 6,
  ASDV_MASK = 0x300,
  ASDV_SHIFT = 8,
  PCI66 = 0x800,
  BUS64 = 0x1000,
  PCIX_MODE = 0x2000,
  PCIXSPD_MASK = 0xc000,
  PCIXSPD_SHIFT = 14,
}

/** §13.4.3. The 82541 and 82547 have EE_TYPE, and their size bit is EE_ADDR_BITS. */
export const enum Eecd {
  SK = 0x1,
  CS = 0x2,
  DI = 0x4,
  DO = 0x8,
  FWE_MASK = 0x30,
  FWE_SHIFT = 4,
  FWE_DISABLED = 0x10,
  FWE_ENABLED = 0x20,
  EE_REQ = 0x40,
  EE_GNT = 0x80,
  EE_PRES = 0x100,
  EE_SIZE = 0x200,
  EE_ADDR_BITS = 0x400,
  EE_TYPE = 0x2000,
}

/** §13.4.4, Table 13-7. */
export const enum Eerd {
  START = 0x1,
  DONE = 0x10,
  ADDR_MASK = 0xff00,
  ADDR_SHIFT = 8,
  DATA_MASK = 0xffff0000,
  DATA_SHIFT = 16,
}

/** §13.4.4, Table 13-8: the layout of the 82541 and 82547. */
export const enum EerdWide {
  START = 0x1,
  DONE = 0x2,
  ADDR_MASK = 0xfffc,
  ADDR_SHIFT = 2,
  DATA_MASK = 0xffff0000,
  DATA_SHIFT = 16,
}

/** §13.4.5 */
export const enum Fla {
  FL_SCK = 0x1,
  FL_CE = 0x2,
  FL_SI = 0x4,
  FL_SO = 0x8,
  FL_REQ = 0x10,
  FL_GNT = 0x20,
  FL_BUSY = 0x40000000,
  FL_ER = 0x80000000,
}

/** §13.4.6 */
export const enum CtrlExt {
  GPI_EN_MASK = 0xf,
  PHYINT_EN = 0x2,
  SDP6_GPIEN = 0x4,
  SDP7_GPIEN = 0x8,
  SDP4_DATA = 0x10,
  PHYINT = 0x20,
  SDP6_DATA = 0x40,
  SDP7_DATA = 0x80,
  SDP4_IODIR = 0x100,
  SDP6_IODIR = 0x400,
  SDP7_IODIR = 0x800,
  ASDCHK = 0x1000,
  EE_RST = 0x2000,
  SPD_BYPS = 0x8000,
  RO_DIS = 0x20000,
  VREG_POWER_DOWN = 0x200000,
  LINK_MODE_MASK = 0xc00000,
  LINK_MODE_SHIFT = 22,
  LINK_MODE_SERDES = 0x800000,
  LINK_MODE_TBI = 0xc00000,
}

/** §13.4.7 */
export const enum Mdic {
  DATA_MASK = 0xffff,
  REGADD_MASK = 0x1f0000,
  REGADD_SHIFT = 16,
  PHYADD_MASK = 0x3e00000,
  PHYADD_SHIFT = 21,
  OP_MASK = 0xc000000,
  OP_SHIFT = 26,
  OP_WRITE = 0x4000000,
  OP_READ = 0x8000000,
  R = 0x10000000,
  I = 0x20000000,
  E = 0x40000000,
}

/** What §13.4.8 to §13.4.10 tell software to write, and the PAUSE opcode (§8.7.3). */
export const enum FlowControl {
  FCAL = 0x00c28001,
  FCAH = 0x0100,
  FCT = 0x8808,
  PAUSE_OPCODE = 1,
}

/** §13.4.11 */
export const enum Vet {
  IEEE_802_1Q = 0x8100,
}

/** §13.4.13. The low half is the IEEE 802.3z configuration word, as in RXCW. */
export const enum Txcw {
  WORD_MASK = 0xffff,
  FD = 0x20,
  HD = 0x40,
  PAUSE = 0x80,
  ASM_DIR = 0x100,
  TX_CONFIG = 0x40000000,
  ANE = 0x80000000,
}

/** §13.4.14 */
export const enum Rxcw {
  WORD_MASK = 0xffff,
  NO_CARRIER = 0x4000000,
  INVALID = 0x8000000,
  CHANGE = 0x10000000,
  RX_CONFIG = 0x20000000,
  SYNCHRONIZE = 0x40000000,
  ANC = 0x80000000,
}

/** §13.4.15: the fields of one LED. Each of the four has a byte. */
export const enum Ledctl {
  MODE_MASK = 0xf,
  IVRT = 0x40,
  BLINK = 0x80,
}

/** Table 13-61 */
export const enum LedMode {
  LINK_10_1000 = 0,
  LINK_100_1000 = 1,
  LINK_UP = 2,
  ACTIVITY = 3,
  LINK_ACTIVITY = 4,
  LINK_10 = 5,
  LINK_100 = 6,
  LINK_1000 = 7,
  PCIX_MODE = 8,
  FULL_DUPLEX = 9,
  COLLISION = 10,
  BUS_SPEED = 11,
  BUS_SIZE = 12,
  PAUSED = 13,
  LED_ON = 14,
  LED_OFF = 15,
}

/** §13.4.16, in KiB. */
export const enum Pba {
  RXA_MASK = 0xffff,
  TXA_MASK = 0xffff0000,
  TXA_SHIFT = 16,
}

/** §13.4.17. ICS, IMS and IMC have the same bits. */
export const enum Icr {
  TXDW = 0x1,
  TXQE = 0x2,
  LSC = 0x4,
  RXSEQ = 0x8,
  RXDMT0 = 0x10,
  RXO = 0x40,
  RXT0 = 0x80,
  MDAC = 0x200,
  RXCFG = 0x400,
  GPI_SDP4 = 0x800,
  PHYINT = 0x1000,
  GPI_SDP6 = 0x2000,
  GPI_SDP7 = 0x4000,
  TXD_LOW = 0x8000,
  SRPD = 0x10000,
  ALL = 0xffffffff,
}

/** What one count of a timer register is worth. */
export const enum TimerUnit {
  ITR_NS = 256,
  DELAY_NS = 1024,
}

/** §13.4.22. The BSIZE values from 4096 up include BSEX. */
export const enum Rctl {
  EN = 0x2,
  SBP = 0x4,
  UPE = 0x8,
  MPE = 0x10,
  LPE = 0x20,
  LBM_MASK = 0xc0,
  LBM_SHIFT = 6,
  RDMTS_MASK = 0x300,
  RDMTS_SHIFT = 8,
  RDMTS_HALF = 0,
  RDMTS_QUARTER = 0x100,
  RDMTS_EIGHTH = 0x200,
  MO_MASK = 0x3000,
  MO_SHIFT = 12,
  BAM = 0x8000,
  BSIZE_MASK = 0x30000,
  BSIZE_SHIFT = 16,
  BSIZE_256 = 0x30000,
  BSIZE_512 = 0x20000,
  BSIZE_1024 = 0x10000,
  BSIZE_2048 = 0,
  BSIZE_4096 = 0x2030000,
  BSIZE_8192 = 0x2020000,
  BSIZE_16384 = 0x2010000,
  VFE = 0x40000,
  CFIEN = 0x80000,
  CFI = 0x100000,
  DPF = 0x400000,
  PMCF = 0x800000,
  BSEX = 0x2000000,
  SECRC = 0x4000000,
}

/** §13.4.23 */
export const enum Fcrtl {
  RTL_MASK = 0xfff8,
  XONE = 0x80000000,
}

/** §13.4.24 */
export const enum Fcrth {
  RTH_MASK = 0xfff8,
  XFCE = 0x80000000,
}

/** §13.4.30 */
export const enum Rdtr {
  DELAY_MASK = 0xffff,
  FPD = 0x80000000,
}

/** §13.4.33 */
export const enum Tctl {
  EN = 0x2,
  PSP = 0x8,
  CT_MASK = 0xff0,
  CT_SHIFT = 4,
  COLD_MASK = 0x3ff000,
  COLD_SHIFT = 12,
  SWXOFF = 0x400000,
  RTLC = 0x1000000,
  NRTU = 0x2000000,
}

/** §13.4.34 */
export const enum Tipg {
  IPGT_MASK = 0x3ff,
  IPGR1_MASK = 0xffc00,
  IPGR1_SHIFT = 10,
  IPGR2_MASK = 0x3ff00000,
  IPGR2_SHIFT = 20,
}

/** TXDCTL (§13.4.43) and RXDCTL (§13.4.46), which has no LWTHRESH. */
export const enum Dctl {
  PTHRESH_MASK = 0x3f,
  HTHRESH_MASK = 0x3f00,
  HTHRESH_SHIFT = 8,
  WTHRESH_MASK = 0x3f0000,
  WTHRESH_SHIFT = 16,
  GRAN = 0x1000000,
  LWTHRESH_MASK = 0xfe000000,
  LWTHRESH_SHIFT = 25,
}

/** §13.4.47 */
export const enum Rxcsum {
  PCSS_MASK = 0xff,
  IPOFLD = 0x100,
  TUOFLD = 0x200,
  IPV6OFL = 0x400,
}

/** §13.5.3 */
export const enum Rah {
  ADDRESS_MASK = 0xffff,
  AS_MASK = 0x30000,
  AS_SHIFT = 16,
  AS_SOURCE = 0x10000,
  AV = 0x80000000,
}

/** §13.6.1 */
export const enum Wuc {
  APME = 0x1,
  PME_EN = 0x2,
  PME_STATUS = 0x4,
  APMPME = 0x8,
}

/** §13.6.2. WUS has the same bits. */
export const enum Wufc {
  LNKC = 0x1,
  MAG = 0x2,
  EX = 0x4,
  MC = 0x8,
  BC = 0x10,
  ARP = 0x20,
  IPV4 = 0x40,
  IPV6 = 0x80,
  ITCO = 0x8000,
  FLX_MASK = 0xf0000,
  FLX_SHIFT = 16,
}

/** §13.6.4 */
export const enum Ipav {
  V4_MASK = 0xf,
  V60 = 0x10000,
}

/** §5.6.24 */
export const enum Manc {
  SMBUS_EN = 0x1,
  ASF_EN = 0x2,
  RMCP_EN = 0x100,
  RMCP_0298_EN = 0x200,
  ARP_EN = 0x2000,
  RSP_EN = 0x8000,
}
