import { Icr, Reg } from "../../drivers/e1000/map/index.ts";
import {
  AFTER_82544,
  field,
  ONLY_82544,
  type RegisterDefinition,
  readOnly,
  WITH_INTEGRATED_M88,
  WITH_M88,
} from "./definition.ts";

/** `ethtool -t` raises each of bits 0 to 9, and silicon delivers them all, though the manual reserves some. */
export const CAUSES_ON_EVERY_PART = 0x3ff;

const CAUSES = [
  readOnly("TXDW", Icr.TXDW, "A transmit descriptor with RS was written back."),
  readOnly("TXQE", Icr.TXQE, "The transmit ring ran empty."),
  readOnly("LSC", Icr.LSC, "The link went up or down."),
  readOnly("RXSEQ", Icr.RXSEQ, "A framing error on fibre or SerDes.", WITH_M88),
  readOnly("RXDMT0", Icr.RXDMT0, "Free receive descriptors fell to the share set by RCTL.RDMTS."),
  readOnly("RXO", Icr.RXO, "A frame was lost because the receive FIFO was full."),
  readOnly("RXT0", Icr.RXT0, "Frames have been received."),
  readOnly("MDAC", Icr.MDAC, "An MDIC command ended."),
  readOnly("RXCFG", Icr.RXCFG, "The partner on a forced fibre link wants to negotiate.", WITH_M88),
  readOnly("GPI_SDP4", Icr.GPI_SDP4, "Pin SDP4 is high.", ONLY_82544),
  readOnly("PHYINT", Icr.PHYINT, "The PHY interrupted.", WITH_INTEGRATED_M88),
  readOnly("GPI_SDP6", Icr.GPI_SDP6, "Pin SDP6 is high."),
  readOnly("GPI_SDP7", Icr.GPI_SDP7, "Pin SDP7 is high."),
  readOnly("TXD_LOW", Icr.TXD_LOW, "Waiting transmit descriptors fell to TXDCTL.LWTHRESH times 8.", AFTER_82544),
  readOnly("SRPD", Icr.SRPD, "A frame no longer than RSRPD was received.", AFTER_82544),
];

export const INTERRUPT_REGISTERS: readonly RegisterDefinition[] = [
  {
    name: "ICR",
    offset: Reg.ICR,
    title: "Interrupt Cause Read",
    section: "13.4.17",
    text: "What has happened, masked or not. A read clears all of it; a write clears the bits that are 1.",
    fields: CAUSES,
  },
  {
    name: "ITR",
    offset: Reg.ITR,
    title: "Interrupt Throttling",
    section: "13.4.18",
    text: "The least time from one interrupt to the next.",
    families: AFTER_82544,
    fields: [field("INTERVAL", 0xffff, "In units of 256 ns. 0 turns throttling off.")],
  },
  {
    name: "ICS",
    offset: Reg.ICS,
    title: "Interrupt Cause Set",
    section: "13.4.19",
    text: "Each 1 sets that cause, as if it had happened.",
    access: "write",
    fields: CAUSES,
  },
  {
    name: "IMS",
    offset: Reg.IMS,
    title: "Interrupt Mask Set/Read",
    section: "13.4.20",
    text: "Each 1 lets that cause interrupt. A 0 changes nothing: use IMC to mask. A read gives the causes allowed.",
    fields: CAUSES,
  },
  {
    name: "IMC",
    offset: Reg.IMC,
    title: "Interrupt Mask Clear",
    section: "13.4.21",
    text: "Each 1 stops that cause from interrupting. Reserved bits should be written as 1.",
    access: "write",
    fields: CAUSES,
  },
];
