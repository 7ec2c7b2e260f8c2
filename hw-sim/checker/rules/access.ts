import { error, warning } from "./rule.ts";

export const ACCESS_RULES = {
  "decoding-off": error(
    "4.1",
    "The card ignores its BARs until the PCI command register enables them, and in D3. Reads then give all ones.",
    "Set the memory (or I/O) bit of the PCI command register, in power state D0.",
  ),
  "narrow-write": error(
    "13.2",
    "A register ignores a write of 8 or 16 bits.",
    "Write all 32 bits at once; in C, through a volatile uint32_t pointer.",
  ),
  "narrow-read": warning(
    "13.2",
    "A read of 8 or 16 bits reads all 32 inside the card, with all their side effects.",
    "Read all 32 bits at once; in C, through a volatile uint32_t pointer.",
  ),
  "unaligned-access": error(
    "13.2",
    "Registers lie at multiples of 4 bytes.",
    "Use the register's offset in bytes, not an index into an array of words.",
  ),
  "undefined-register": warning(
    "13.2",
    "The manual has no register at this offset, and leaves open what an access does.",
    "Check the offset against Table 13-2; it counts bytes.",
  ),
  "absent-register": warning(
    "13.2",
    "Other members of the family have this register, but this one does not.",
    "Choose by the PCI device id which registers to use.",
  ),
  "read-only-register": warning(
    "13.2",
    "A write to this register does nothing.",
    "Leave the write out. Counters clear when they are read.",
  ),
  "write-only-register": warning(
    "13.2",
    "A read of this register tells nothing.",
    "Read ICR for the causes, and IMS for the mask.",
  ),
  "write-one-register": warning(
    "13.4.20",
    "ICR, ICS, IMS and IMC act on the bits that are written as 1, so writing 0 does nothing.",
    "Write ones to IMC to mask, and ones to ICR (or read it) to acknowledge.",
  ),
  "reserved-bits": warning(
    "13.2",
    "Reserved bits must be written as 0. On another part they may mean something.",
    "Check the constant against the register's table.",
  ),
  "access-during-reset": error(
    "13.4.1",
    "For a microsecond after CTRL.RST the card may not answer at all.",
    "Wait at least 1 microsecond before any access, even before polling CTRL.RST.",
  ),
  "endless-poll": warning(
    "13.4.4",
    "A register has been read 100,000 times in a row and has not changed.",
    "Check that the bit is the right one for this part, and give every poll a limit.",
  ),
  "configuration-space": warning(
    "4.1.2",
    "Reserved parts of configuration space must not be written, and the card has only one MSI message.",
    "Find capabilities through their list, and leave Multiple Message Enable at 0.",
  ),
  "sleep-while-running": warning(
    "6.3.1.4",
    "The card must be idle when it enters D3.",
    "Clear TCTL.EN first, and RCTL.EN too unless the card is to wake the machine.",
  ),
} as const;
