import { Reg } from "../../drivers/e1000/map/index.ts";
import { ALL_BITS, field, type RegisterDefinition } from "./definition.ts";

/** The five registers that show a FIFO. They lie the same way, and have consecutive sections, for both. */
function fifoRegisters(unit: "Receive" | "Transmit", offset: number, firstSection: number): RegisterDefinition[] {
  return [
    { suffix: "H", title: "Head", text: "Where the oldest frame starts, in units of 8 bytes." },
    { suffix: "T", title: "Tail", text: "Where the next frame will go, in units of 8 bytes." },
    { suffix: "HS", title: "Head Saved", text: "A copy of the head." },
    { suffix: "TS", title: "Tail Saved", text: "A copy of the tail." },
    { suffix: "PC", title: "Packet Count", text: "How many frames wait." },
  ].map(({ suffix, title, text }, step) => ({
    name: `${unit[0]}DF${suffix}`,
    offset: offset + 8 * step,
    title: `${unit} Data FIFO ${title}`,
    section: `13.8.${firstSection + step}`,
    text: "For diagnosis only: do not write it while frames move.",
    fields: [field("VALUE", unit === "Transmit" && step < 2 ? 0x7ff : 0x1fff, text)],
  }));
}

export const DIAGNOSTIC_REGISTERS: readonly RegisterDefinition[] = [
  ...fifoRegisters("Receive", Reg.RDFH, 1),
  ...fifoRegisters("Transmit", Reg.TDFH, 6),
  {
    name: "PBM",
    offset: Reg.PBM,
    title: "Packet Buffer Memory",
    section: "13.8.11",
    text: "The receive FIFO, then the transmit FIFO, as PBA divides them. For diagnosis only.",
    count: 16384,
    strideBytes: 4,
    survives: ALL_BITS,
    fields: [field("DATA", ALL_BITS, "Four bytes.")],
  },
];
