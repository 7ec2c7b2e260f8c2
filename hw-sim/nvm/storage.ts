// The board's EEPROM, with the image that it leaves the factory with (§5.6), and its flash. Both ports share them.

import {
  EepromChecksum,
  EepromWord,
  InitControl1,
  InitControl2,
  InitControl3,
  PciVendor,
} from "../../drivers/e1000/map/index.ts";
import { bitsIf, hex, littleEndian16 } from "../bytes.ts";
import type { Part } from "../parts.ts";
import type { BlockState } from "../saved-state.ts";
import { EepromArbiter } from "./eeprom-interface.ts";
import { MicrowireChip, type SerialChip, SpiChip } from "./serial-chips.ts";

export const LEAST_FLASH_BYTES = 64 * 1024;
const MOST_FLASH_SIZE_CODE = 3;
const SERDES_AMPLITUDE_WORD = 0x06;
const LINK_MODE_SERDES = 2;
const SMBUS_ADDRESS = 0xc8;
/** The PHY saves power asleep, and wake-up from D3cold is advertised (Table 5-8). */
const SDP_CONTROL = 0x000c;

export class Storage {
  readonly eeprom: SerialChip;
  readonly arbiter = new EepromArbiter();
  /** A parallel chip uses only its bytes, and `flashCommand`. */
  readonly flash: SpiChip | undefined;
  /** How far a parallel flash chip has got in a command. */
  readonly flashCommand = { step: 0, identifying: false };
  readonly states: Record<string, BlockState>;

  constructor(part: Part, mac: Uint8Array, changes: Readonly<Record<number, number>> = {}, flashImage?: Uint8Array) {
    const sizeCode = flashImage && Math.max(Math.ceil(Math.log2(flashImage.length / LEAST_FLASH_BYTES)), 0);
    if (flashImage && sizeCode !== undefined) {
      if (sizeCode > MOST_FLASH_SIZE_CODE)
        throw new RangeError(`the flash holds 512 KiB, not ${flashImage.length} bytes`);
      this.flash = new SpiChip(new Uint8Array(LEAST_FLASH_BYTES << sizeCode).fill(0xff), 24);
      this.flash.bytes.set(flashImage);
    }
    const words = factoryImage(part, mac, sizeCode);
    for (const [key, value] of Object.entries(changes)) {
      if (words[Number(key)] === undefined)
        throw new RangeError(`the EEPROM has words 0 to ${hex(words.length - 1)}, not ${key}`);
      if (value !== (value & 0xffff)) throw new RangeError(`EEPROM word ${hex(Number(key))} cannot hold ${value}`);
      words[Number(key)] = value;
    }
    if (changes[EepromWord.CHECKSUM] === undefined) {
      words[EepromWord.CHECKSUM] = words
        .subarray(0, EepromWord.CHECKSUM)
        .reduce((rest, word) => rest - word, EepromChecksum.SUM as number);
    }
    const bytes = Uint8Array.from({ length: 2 * words.length }, (_, at) => words[at >> 1] >> (8 * (at & 1)));
    this.eeprom = new (part.eeprom.protocol === "spi" ? SpiChip : MicrowireChip)(bytes, part.eeprom.addressBits);
    this.states = {
      EEPROM: this.eeprom.state,
      "EEPROM arbiter": this.arbiter.state,
      ...(this.flash && { flash: this.flash.state, "flash command": this.flashCommand }),
    };
  }
}

function factoryImage(part: Part, mac: Uint8Array, flashSizeCode: number | undefined): Uint16Array {
  const words = new Uint16Array(part.eeprom.words).fill(0xffff).fill(0, 0, EepromChecksum.WORDS);
  const noFlash = flashSizeCode === undefined;
  for (let word = 0; word < 3; word++) words[EepromWord.ETHERNET_ADDRESS + word] = littleEndian16(mac, 2 * word);
  words[EepromWord.INIT_CONTROL_1] =
    InitControl1.SIGNATURE_VALID |
    InitControl1.FD |
    InitControl1.POWER_MANAGEMENT |
    InitControl1.LOAD_IDS |
    InitControl1.LOAD_SUBSYSTEM_IDS |
    bitsIf(!part.pciX, InitControl1.BAR32);
  words[EepromWord.SUBSYSTEM_ID] = part.deviceId;
  words[EepromWord.SUBSYSTEM_VENDOR_ID] = PciVendor.INTEL;
  words[EepromWord.DEVICE_ID] = part.deviceId;
  words[EepromWord.VENDOR_ID] = PciVendor.INTEL;
  words[EepromWord.INIT_CONTROL_2] =
    InitControl2.APM_PME |
    InitControl2.PAUSE_MASK |
    bitsIf(part.pciX, InitControl2.DEVICE_64_BIT | InitControl2.CAPABLE_133_MHZ) |
    bitsIf(!part.msi, InitControl2.MSI_DISABLE) |
    bitsIf(part.earlyEepromMap && noFlash, InitControl2.FLASH_DISABLE_82544) |
    ((flashSizeCode ?? 0) << InitControl2.FLASH_SIZE_SHIFT);
  words[EepromWord.SDP_CONTROL] = SDP_CONTROL;
  words[EepromWord.POWER] = 0x280c;
  if (part.earlyEepromMap) return words;

  // All ones tell a driver to leave the SerDes as it is (§5.6.3).
  words[EepromWord.SERDES_CONFIGURATION] = 0xffff;
  words[SERDES_AMPLITUDE_WORD] = 0xffff;
  words[EepromWord.LED_DEFAULTS] = 0x0602;
  words[EepromWord.INIT_CONTROL_3] =
    SMBUS_ADDRESS |
    bitsIf(noFlash, InitControl3.FLASH_DISABLE) |
    bitsIf(part.media !== "copper", LINK_MODE_SERDES << InitControl3.LINK_MODE_SHIFT);
  // Table 5-7
  if (part.eeprom.protocol === "spi") words[EepromWord.SPI_SIZE] = ((Math.log2(words.length) - 7) << 10) | 0x200;
  if (part.ports > 1) {
    words[EepromWord.SDP_CONTROL_B] = SDP_CONTROL;
    words[EepromWord.DEVICE_ID_B] = part.deviceId;
    words[EepromWord.INIT_CONTROL_3_B] = words[EepromWord.INIT_CONTROL_3] | InitControl3.INTERRUPT_PIN_B;
  }
  return words;
}
