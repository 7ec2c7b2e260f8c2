// The EEPROM (chapter 5): read through EERD, or bit by bit through the pins in EECD.

import { type Chip, hex } from "./chip.ts";
import { Eecd, EepromChecksum, EepromWord, Eerd, EerdWide, Microwire, Reg, Spi, Status } from "./map/index.ts";
import { isUnicast } from "./options.ts";

const SPI_STATUS_POLLS = 1000;

/** §5.6.1, from an image whose checksum holds (§5.6.35). */
export function readMacAddress(chip: Chip): Uint8Array {
  const words = readImage(chip);
  const advice = "e1000.mac=ADDRESS on the command line does without the EEPROM";
  const sum = words.reduce((total, word) => total + word, 0) & 0xffff;
  if (sum !== EepromChecksum.SUM) {
    throw chip.error(`the EEPROM's checksum is wrong: its words add up to ${hex(sum, 4)}, not 0xbaba; ${advice}`);
  }
  const mac = new Uint8Array(6).map((_, at) => words[EepromWord.ETHERNET_ADDRESS + (at >> 1)] >> (8 * (at & 1)));
  if (!isUnicast(mac)) throw chip.error(`the EEPROM holds no unicast address; ${advice}`);

  // The two ports of an 82546 share one EEPROM.
  if (chip.part.family === "82546" && chip.read(Reg.STATUS) & Status.FUNCTION_ID_MASK) mac[5] ^= 1;
  return mac;
}

function readImage(chip: Chip): Uint16Array {
  if (chip.part.family !== "82544" && chip.options.eeprom === "auto") {
    try {
      return readThroughEerd(chip);
    } catch (error) {
      chip.checkPresent();
      chip.logError(error, "reading the EEPROM through its pins");
    }
  }
  return readThroughPins(chip);
}

const eachWord = (read: (address: number) => number): Uint16Array =>
  new Uint16Array(EepromChecksum.WORDS).map((_, address) => read(address));

/** §13.4.4 */
function readThroughEerd(chip: Chip): Uint16Array {
  const addressShift = chip.part.igp ? EerdWide.ADDR_SHIFT : Eerd.ADDR_SHIFT;
  const done = chip.part.igp ? EerdWide.DONE : Eerd.DONE;
  return eachWord((address) => {
    chip.write(Reg.EERD, (address << addressShift) | Eerd.START);
    return chip.waitFor(Reg.EERD, done, done, "EERD.DONE") >>> Eerd.DATA_SHIFT;
  });
}

/** §5.3.1. The 82544 has one size of EEPROM, and nobody to share its pins with. */
function readThroughPins(chip: Chip): Uint16Array {
  const { family, igp } = chip.part;
  if (family === "82544") return readMicrowire(new Pins(chip, Eecd.FWE_DISABLED), 6);

  const idle = Eecd.FWE_DISABLED | (chip.read(Reg.EECD) & Eecd.CS);
  chip.write(Reg.EECD, idle | Eecd.EE_REQ);
  try {
    const eecd = chip.waitFor(Reg.EECD, Eecd.EE_GNT, Eecd.EE_GNT, "EECD.EE_GNT");
    const pins = new Pins(chip, Eecd.FWE_DISABLED | Eecd.EE_REQ);
    const large = eecd & (igp ? Eecd.EE_ADDR_BITS : Eecd.EE_SIZE);
    return igp && eecd & Eecd.EE_TYPE ? readSpi(chip, pins, large ? 16 : 8) : readMicrowire(pins, large ? 8 : 6);
  } finally {
    chip.write(Reg.EECD, Eecd.FWE_DISABLED | (chip.read(Reg.EECD) & Eecd.CS));
  }
}

/** A 93C46 or 93C66: selected while CS is high, one word to a command. */
function readMicrowire(pins: Pins, addressBits: number): Uint16Array {
  pins.setChipSelect(false);
  return eachWord((address) => {
    pins.setChipSelect(true);
    pins.shiftOut((Microwire.READ << addressBits) | address, Microwire.OPCODE_BITS + addressBits);
    const word = pins.shiftIn(16);
    pins.setChipSelect(false);
    return word;
  });
}

/** A 25-series chip: selected while CS is low, and one command reads on through the bytes, low byte first. */
function readSpi(chip: Chip, pins: Pins, addressBits: number): Uint16Array {
  const command = (opcode: number): void => {
    pins.setChipSelect(true);
    pins.setChipSelect(false);
    pins.shiftOut(opcode, Spi.OPCODE_BITS);
  };
  for (let polls = 1; ; polls++) {
    command(Spi.READ_STATUS);
    if (!(pins.shiftIn(8) & Spi.STATUS_BUSY)) break;
    if (polls === SPI_STATUS_POLLS) throw chip.error(`the SPI EEPROM behind EECD is still busy after ${polls} polls`);
  }
  command(Spi.READ);
  pins.shiftOut(0, addressBits);
  const words = eachWord(() => pins.shiftIn(8) | (pins.shiftIn(8) << 8));
  pins.setChipSelect(true);
  return words;
}

/** The four wires, high bit first, clocked at no more than the 1 MHz of §5.3. */
class Pins {
  constructor(
    private readonly chip: Chip,
    private held: number,
  ) {}

  setChipSelect(high: boolean): void {
    this.held = high ? this.held | Eecd.CS : this.held & ~Eecd.CS;
    this.drive(0);
  }

  shiftOut(value: number, bits: number): void {
    for (let bit = bits - 1; bit >= 0; bit--) {
      const data = (value >> bit) & 1 ? Eecd.DI : 0;
      this.drive(data);
      this.drive(data | Eecd.SK);
    }
    this.drive(0);
  }

  shiftIn(bits: number): number {
    let value = 0;
    for (let bit = 0; bit < bits; bit++) {
      this.drive(Eecd.SK);
      value = (value << 1) | (this.chip.read(Reg.EECD) & Eecd.DO ? 1 : 0);
      this.drive(0);
    }
    return value;
  }

  private drive(pins: number): void {
    this.chip.write(Reg.EECD, this.held | pins);
    this.chip.read(Reg.STATUS); // The delay must start when the posted write has arrived.
    this.chip.kernel.spinUs(1);
  }
}
