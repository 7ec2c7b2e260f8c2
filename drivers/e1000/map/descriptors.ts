// Descriptor layouts. Offsets are in bytes, and fields are little-endian.

/** §3.2.6, §3.4 */
export const enum Ring {
  DESCRIPTOR_BYTES = 16,
  BASE_ALIGN_BYTES = 16,
  LENGTH_ALIGN_BYTES = 128,
  ON_CHIP_DESCRIPTORS = 64,
}

/** §3.3.3, §3.5.5, §13.4.22. The receive limits count the FCS. */
export const enum FrameLimit {
  FCS_BYTES = 4,
  MIN_BYTES = 64,
  STANDARD_BYTES = 1522,
  LONG_BYTES = 16384,
  TRANSMIT_BYTES = 16288,
  SEGMENTATION_HEADER_BYTES = 240,
}

/** Table 3-1 */
export const enum RxDesc {
  ADDRESS_LOW = 0,
  ADDRESS_HIGH = 4,
  LENGTH = 8,
  CHECKSUM = 10,
  STATUS = 12,
  ERRORS = 13,
  SPECIAL = 14,
}

/** Table 3-2 */
export const enum RxStatus {
  DD = 0x1,
  EOP = 0x2,
  IXSM = 0x4,
  VP = 0x8,
  TCPCS = 0x20,
  IPCS = 0x40,
  PIF = 0x80,
}

/** Table 3-3 */
export const enum RxError {
  CE = 0x1,
  SE = 0x2,
  SEQ = 0x4,
  CXE = 0x10,
  TCPE = 0x20,
  IPE = 0x40,
  RXE = 0x80,
}

/** The 802.1Q tag in a descriptor (Table 3-4). */
export const enum Special {
  VLAN_MASK = 0xfff,
  CFI = 0x1000,
  PRI_MASK = 0xe000,
  PRI_SHIFT = 13,
}

/** Legacy (Table 3-8) and data (Table 3-17) descriptors. CSO and CSS are legacy only, POPTS data only. */
export const enum TxDesc {
  ADDRESS_LOW = 0,
  ADDRESS_HIGH = 4,
  LENGTH = 8,
  CSO = 10,
  CMD = 11,
  STA = 12,
  CSS = 13,
  POPTS = 13,
  SPECIAL = 14,
}

/** The context descriptor (Table 3-13). */
export const enum TxContext {
  IPCSS = 0,
  IPCSO = 1,
  IPCSE = 2,
  TUCSS = 4,
  TUCSO = 5,
  TUCSE = 6,
  PAYLEN = 8,
  TUCMD = 11,
  STA = 12,
  HDRLEN = 13,
  MSS = 14,
}

/** The 32 bits at offset 8 of an extended descriptor: DTALEN or PAYLEN, DTYP, and the command byte. */
export const enum TxWord {
  LENGTH_MASK = 0xfffff,
  DTYP_MASK = 0xf00000,
  DTYP_SHIFT = 20,
  DTYP_CONTEXT = 0,
  DTYP_DATA = 0x100000,
  CMD_SHIFT = 24,
}

/** The command byte of legacy (Table 3-10) and data (Table 3-18) descriptors. Bit 2 is IC in one, TSE in the other. */
export const enum TxCmd {
  EOP = 0x1,
  IFCS = 0x2,
  IC = 0x4,
  TSE = 0x4,
  RS = 0x8,
  RPS = 0x10,
  DEXT = 0x20,
  VLE = 0x40,
  IDE = 0x80,
}

/** The command byte of a context descriptor (§3.3.6.1). */
export const enum TuCmd {
  TCP = 0x1,
  IP = 0x2,
  TSE = 0x4,
  RS = 0x8,
  DEXT = 0x20,
  IDE = 0x80,
}

/** Table 3-11 */
export const enum TxStatus {
  DD = 0x1,
  EC = 0x2,
  LC = 0x4,
  TU = 0x8,
}

/** Table 3-20 */
export const enum Popts {
  IXSM = 0x1,
  TXSM = 0x2,
}
