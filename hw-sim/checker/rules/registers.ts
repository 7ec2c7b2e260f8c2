import { error, warning } from "./rule.ts";

export const REGISTER_RULES = {
  "reserved-value": error(
    "13.4",
    "A field has been given a value that the manual leaves undefined.",
    "Use one of the values in the register's table.",
  ),
  "eerd-layout": error(
    "13.4.4",
    "EERD has one layout on the 82541 and 82547 and another on the rest, and the 82544 has no EERD.",
    "Choose by device id: address at bit 2 and DONE at bit 1 on the 82541 and 82547, else bits 8 and 4.",
  ),
  "eerd-while-granted": error(
    "13.4.4",
    "EERD stalls while software holds the EEPROM's pins.",
    "Clear EECD.EE_REQ first.",
  ),
  "eeprom-without-grant": error(
    "5.3.1",
    "The pins in EECD do not reach the EEPROM until they have been granted.",
    "Set EECD.EE_REQ, wait for EE_GNT, and keep EE_REQ set in every write.",
  ),
  "eeprom-checksum": warning(
    "5.6.35",
    "Software has changed the EEPROM, and its first 64 words no longer add up to 0xbaba.",
    "Write word 0x3f last, so that they do.",
  ),
  "eeprom-reload-while-enabled": warning(
    "13.4.6",
    "Reloading the EEPROM changes registers under the running units.",
    "Clear RCTL.EN and TCTL.EN before setting CTRL_EXT.EE_RST.",
  ),
  "flash-enable-value": warning(
    "13.4.3",
    "EECD.FWE may be 1 or 2; 0 and 3 are not allowed.",
    "Keep the field as it reads when writing EECD.",
  ),
  "flash-write-disabled": error(
    "13.4.3",
    "A write to the flash while writes are disabled can hang the machine.",
    "Set EECD.FWE to 2 first.",
  ),
  "mdic-command": error(
    "13.4.7",
    "An MDIC command needs OP 1 (write) or 2 (read), with R and E clear.",
    "Build each command anew, rather than from what MDIC reads.",
  ),
  "command-not-awaited": error(
    "13.4.7",
    "MDIC and EERD take some 25 microseconds for a command, and can do only one at a time.",
    "Wait for MDIC.R or EERD.DONE before the next command.",
  ),
  "phy-reset-too-short": warning(
    "13.4.1",
    "The PHY must be held in reset for 3 microseconds; on the 82546GB, for 10 ms.",
    "Wait between setting and clearing CTRL.PHY_RST.",
  ),
  "phy-soft-reset": warning(
    "13.4.1",
    "The PHY of the 82547GI must not be reset through its own register 0.",
    "Use CTRL.PHY_RST, or restart negotiation with bit 9.",
  ),
  "mask-not-cycled": warning(
    "13.4.20",
    "The 82547's messages that raise and lower its interrupt can swap places, which deadlocks the machine.",
    "In the handler, write all ones to IMC, and then the mask to IMS again.",
  ),
  "packet-buffer-size": error(
    "13.4.16",
    "PBA must leave room for both FIFOs, in steps of 8 KiB (2 on the 82547).",
    "Write a multiple of the step that is below the whole buffer's size.",
  ),
  "threshold-range": error(
    "13.4.46",
    "Descriptor thresholds in cache lines must not exceed 31 descriptors, nor TSPMT.TSMT 4096 bytes.",
    "Use smaller values, or set GRAN to count descriptors.",
  ),
  "address-write-order": warning(
    "13.5.3",
    "While RAH.AV is set, half of an old address and half of a new one are matched together.",
    "Clear RAH first, then write RAL, then RAH with AV.",
  ),
  "filter-changed-while-enabled": warning(
    "13.6.9",
    "The flexible filters' tables must not change while they are in use.",
    "Clear the FLX bits of WUFC first.",
  ),
  "diagnostic-write": warning(
    "13.8",
    "The FIFO pointers and the packet buffer have no interlocks.",
    "Do not write them while the unit is enabled.",
  ),
  "counter-order": warning(
    "13.7",
    "Reading the high half of a 64-bit counter clears both halves.",
    "Read the low half first.",
  ),
  "receive-delay-used": warning(
    "13.4.30",
    "Intel advises against the receive delay timers, which have errata.",
    "Leave RDTR at 0, and limit the interrupt rate with ITR.",
  ),
  "led-invert-and-blink": warning(
    "10.1.2",
    "An LED that is inverted and blinks does so while nothing happens.",
    "Set only one of IVRT and BLINK.",
  ),
  "txcw-on-copper": warning(
    "13.4.13",
    "TXCW is for fibre and SerDes links.",
    "Leave it at 0, and advertise through the PHY's register 4.",
  ),
} as const;
