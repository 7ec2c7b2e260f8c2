// Configuration space (§4.1, §6.3.3).

/** Offsets (Table 4-1, Figure 4-1). */
export const enum PciConfig {
  VENDOR_ID = 0x00,
  DEVICE_ID = 0x02,
  COMMAND = 0x04,
  STATUS = 0x06,
  REVISION = 0x08,
  CLASS_CODE = 0x09,
  CACHE_LINE_SIZE = 0x0c,
  LATENCY_TIMER = 0x0d,
  HEADER_TYPE = 0x0e,
  BAR0 = 0x10,
  SUBSYSTEM_VENDOR_ID = 0x2c,
  SUBSYSTEM_ID = 0x2e,
  ROM_BAR = 0x30,
  CAPABILITIES = 0x34,
  INTERRUPT_LINE = 0x3c,
  INTERRUPT_PIN = 0x3d,
  MIN_GRANT = 0x3e,
  PM = 0xdc,
  PMC = 0xde,
  PMCSR = 0xe0,
  PM_DATA = 0xe3,
  PCIX = 0xe4,
  PCIX_COMMAND = 0xe6,
  PCIX_STATUS = 0xe8,
  MSI = 0xf0,
  MSI_CONTROL = 0xf2,
  MSI_ADDRESS = 0xf4,
  MSI_ADDRESS_HIGH = 0xf8,
  MSI_DATA = 0xfc,
}

/** §5.2 */
export const enum PciVendor {
  INTEL = 0x8086,
}

/** Table 4-3. Only the 82541 and 82547 have INTERRUPT_DISABLE. */
export const enum PciCommand {
  IO = 0x1,
  MEMORY = 0x2,
  BUS_MASTER = 0x4,
  MEMORY_WRITE_INVALIDATE = 0x10,
  PARITY_RESPONSE = 0x40,
  SERR = 0x100,
  INTERRUPT_DISABLE = 0x400,
}

/** Table 4-4 */
export const enum PciStatus {
  INTERRUPT = 0x8,
  CAPABILITIES = 0x10,
  CAPABLE_66_MHZ = 0x20,
  DEVSEL_MEDIUM = 0x200,
  RECEIVED_MASTER_ABORT = 0x2000,
}

/** §6.3.3 */
export const enum Pmcsr {
  POWER_STATE_MASK = 0x3,
  D0 = 0,
  D3 = 3,
  PME_EN = 0x100,
  DATA_SELECT_MASK = 0x1e00,
  DATA_SELECT_SHIFT = 9,
  DATA_SCALE_MASK = 0x6000,
  DATA_SCALE_SHIFT = 13,
  PME_STATUS = 0x8000,
}
