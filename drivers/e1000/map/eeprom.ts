// The EEPROM's words (§5.6), and the commands of the chips that hold them.

/** Table 5-2. The `_B` words belong to the second port of the 82546. */
export const enum EepromWord {
  ETHERNET_ADDRESS = 0x00,
  COMPATIBILITY = 0x03,
  SERDES_CONFIGURATION = 0x04,
  PBA_NUMBER = 0x08,
  INIT_CONTROL_1 = 0x0a,
  SUBSYSTEM_ID = 0x0b,
  SUBSYSTEM_VENDOR_ID = 0x0c,
  DEVICE_ID = 0x0d,
  VENDOR_ID = 0x0e,
  INIT_CONTROL_2 = 0x0f,
  SDP_CONTROL_B = 0x10,
  DEVICE_ID_B = 0x11,
  COMMON_POWER = 0x12,
  SPI_SIZE = 0x12,
  MANAGEMENT_CONTROL_B = 0x13,
  INIT_CONTROL_3_B = 0x14,
  IPV4_ADDRESS_B = 0x15,
  IPV6_ADDRESS_B = 0x17,
  SDP_CONTROL = 0x20,
  CIRCUIT_CONTROL = 0x21,
  POWER = 0x22,
  MANAGEMENT_CONTROL = 0x23,
  INIT_CONTROL_3 = 0x24,
  IPV4_ADDRESS = 0x25,
  IPV6_ADDRESS = 0x27,
  LED_DEFAULTS = 0x2f,
  CHECKSUM = 0x3f,
}

/** §5.6.35: the first WORDS words add up to SUM, modulo 65536. */
export const enum EepromChecksum {
  WORDS = 64,
  SUM = 0xbaba,
}

/** Table 5-5 */
export const enum InitControl1 {
  LOAD_IDS = 0x1,
  LOAD_SUBSYSTEM_IDS = 0x2,
  PME_CLOCK = 0x4,
  POWER_MANAGEMENT = 0x8,
  LRST = 0x200,
  FD = 0x400,
  FRCSPD = 0x800,
  BAR32 = 0x2000,
  SIGNATURE_MASK = 0xc000,
  SIGNATURE_SHIFT = 14,
  SIGNATURE_VALID = 0x4000,
}

/** Table 5-6. On the 82544, bit 2 is APM_ENABLE and bit 8 FLASH_DISABLE. */
export const enum InitControl2 {
  APM_ENABLE_82544 = 0x4,
  DEVICE_64_BIT = 0x8,
  MAX_READ = 0x10,
  DMCR_MAP = 0x20,
  CAPABLE_133_MHZ = 0x40,
  MSI_DISABLE = 0x80,
  FLASH_DISABLE_82544 = 0x100,
  FLASH_SIZE_MASK = 0x600,
  FLASH_SIZE_SHIFT = 9,
  ANE = 0x800,
  PAUSE_MASK = 0x3000,
  PAUSE_SHIFT = 12,
  ASDE = 0x4000,
  APM_PME = 0x8000,
}

/** Table 5-12, as bits of the whole word. */
export const enum InitControl3 {
  LINK_MODE_MASK = 0x300,
  LINK_MODE_SHIFT = 8,
  APM_ENABLE = 0x400,
  FLASH_DISABLE = 0x800,
  INTERRUPT_PIN_B = 0x1000,
}

/** A start bit and two opcode bits, then the address. EXTENDED takes its meaning from the top two address bits. */
export const enum Microwire {
  OPCODE_BITS = 3,
  EXTENDED = 0b100,
  WRITE = 0b101,
  READ = 0b110,
  ERASE = 0b111,
  WRITE_DISABLE = 0b00,
  WRITE_ALL = 0b01,
  ERASE_ALL = 0b10,
  WRITE_ENABLE = 0b11,
}

/** Opcodes of 8 bits. With 8 address bits, A8 in the opcode is the ninth. */
export const enum Spi {
  OPCODE_BITS = 8,
  WRITE_STATUS = 0x01,
  WRITE = 0x02,
  READ = 0x03,
  WRITE_DISABLE = 0x04,
  READ_STATUS = 0x05,
  WRITE_ENABLE = 0x06,
  A8 = 0x08,
  STATUS_BUSY = 0x01,
  STATUS_WRITE_ENABLED = 0x02,
}
