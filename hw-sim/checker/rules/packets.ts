import { error, warning } from "./rule.ts";

export const PACKET_RULES = {
  "transmit-done-not-cleared": error(
    "3.3.3.2",
    "A transmit descriptor that is handed over with DD set looks sent before it is.",
    "Write the whole descriptor each time, with a status of 0, before moving TDT.",
  ),
  "no-report-status": warning(
    "3.3.3.1",
    "The card sets DD only in descriptors with RS, so software will not learn that these are free.",
    "Set RS at least in the last descriptor before TDT.",
  ),
  "no-end-of-packet": warning(
    "3.3.3.1",
    "The card waits for the rest of a packet until it meets EOP.",
    "Set EOP in each packet's last descriptor.",
  ),
  "bad-fcs": error(
    "3.3.3.1",
    "Without IFCS the packet's last four bytes are sent as its FCS, and the receiver drops it.",
    "Set IFCS in the packet's last descriptor.",
  ),
  "runt-frame": error(
    "13.4.33",
    "A frame of less than 64 bytes with its FCS is dropped by whoever receives it.",
    "Set TCTL.PSP, or pad the packet to 60 bytes.",
  ),
  "packet-too-short": warning(
    "3.3.3",
    "The manual wants at least 48 bytes before the card pads a packet, though cards take fewer.",
    "Pad the packet to 60 bytes with zeros.",
  ),
  "packet-too-long": error(
    "3.3.3",
    "A packet must be at most 16288 bytes, and 80 less than the transmit FIFO.",
    "Send less, or give the transmit FIFO more room in PBA.",
  ),
  "descriptor-type": error(
    "3.3.2",
    "With DEXT set, DTYP must be 0 (context) or 1 (data).",
    "Clear DEXT for a legacy descriptor.",
  ),
  "descriptor-reserved-bits": warning(
    "3.3.3",
    "Reserved bits of a descriptor must be 0. So must CFI, and RPS on all parts but the 82544.",
    "Write the whole descriptor each time, and use RS to get DD.",
  ),
  "mixed-descriptors": error(
    "3.3.5",
    "A packet's descriptors must be all legacy or all data, with no context among them.",
    "Put the context before the packet's first descriptor.",
  ),
  "no-context": error(
    "3.6",
    "Checksums and segmentation each use a context, which is undefined after a reset.",
    "Queue a context descriptor first: with TSE for segmentation, without it for checksums.",
  ),
  "checksum-range": error(
    "3.6",
    "A checksum whose start or place lies outside the packet is not inserted.",
    "Count both offsets in bytes from the start of the Ethernet header.",
  ),
  "checksum-seed": error(
    "3.5.5",
    "The card adds up the checksum's own field too, and knows no pseudo-header, so the checksum comes out wrong.",
    "Put 0 in the IPv4 field, and the pseudo-header's sum in the TCP or UDP field: not complemented, and with TSE without the length.",
  ),
  "checksum-too-long": warning(
    "3.5.1",
    "The card's checksums are not accurate in frames over 12 KB.",
    "Compute them in software at this MTU.",
  ),
  "segmentation-context": error(
    "3.3.6",
    "Segmentation needs an MSS above 0, a header of at most 240 bytes, and a FIFO that holds both, TSPMT.TSPBP and 80 more.",
    "Correct MSS and HDRLEN, or give the transmit FIFO more room in PBA.",
  ),
  "segmentation-length": error(
    "3.3.7.1",
    "The data of a segmented packet must add up to HDRLEN plus PAYLEN.",
    "Leave the header out of PAYLEN.",
  ),
  "segmentation-header": warning(
    "3.5.5",
    "The prototype header needs an IP length of 0, and a descriptor may not end inside one of its headers.",
    "Zero the length, and put all headers in the first buffer.",
  ),
  "vlan-mode-off": warning(
    "9.2.1",
    "VLE is ignored while CTRL.VME is clear, so the frame leaves untagged.",
    "Set CTRL.VME.",
  ),
  "interrupt-delay-zero": error(
    "13.4.41",
    "IDE starts a timer that must not be 0.",
    "Write TIDV first, or leave IDE clear.",
  ),
} as const;
