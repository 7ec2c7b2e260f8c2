/** What a trace is made of, and how a controller's events become that. Nothing here needs Node. */
import { Reg } from "../../drivers/e1000/map/index.ts";
import { hex } from "../../hw-sim/bytes.ts";
import { CONDITIONS, type DeviceEvent } from "../../hw-sim/events.ts";
import type { PartName } from "../../hw-sim/parts.ts";
import { decodeRegister } from "../../hw-sim/registers/table.ts";
import { decodePacket } from "../capture/index.ts";
import { describeDescriptor } from "./descriptors.ts";

/** Raise it when a program that reads traces would have to change. */
export const TRACE_FORMAT = 1;

export const TRACKS = [
  "config",
  "register",
  "descriptor",
  "dma",
  "interrupt",
  "frame",
  "state",
  "console",
  "check",
] as const;
export type Track = (typeof TRACKS)[number];

export interface TraceEntry {
  readonly track: Track;
  /** A few words, such as "write RCTL". */
  readonly title: string;
  readonly detail: string;
  /** A quantity that has changed, for a graph. */
  readonly level?: readonly [name: string, value: number];
}

export interface TraceWriter {
  /** `port` is the number of the machine's port that it concerns, if any. */
  add(timeNs: number, port: number | undefined, entry: TraceEntry): void;
  finish(): void;
}

const CONFIG_NAMES: Readonly<Record<number, string>> = {
  0: "VENDOR_ID",
  2: "DEVICE_ID",
  4: "COMMAND",
  6: "STATUS",
  8: "REVISION",
  12: "CACHE_LINE",
  14: "HEADER_TYPE",
  48: "ROM_BASE",
  52: "CAPABILITIES",
  60: "INTERRUPT_LINE",
  ...Object.fromEntries([0, 1, 2, 3, 4, 5].map((bar) => [0x10 + 4 * bar, `BAR${bar}`])),
};
const COMMAND_BITS = ["IO", "MEMORY", "BUS_MASTER"];
const TAILS: readonly number[] = [Reg.RDT, Reg.TDT];

const words = (...parts: (string | false)[]): string => parts.filter(Boolean).join(" ");
const entry = (track: Track, title: string, detail = "", level?: TraceEntry["level"]): TraceEntry => ({
  track,
  title,
  detail,
  level,
});

export function describeEvent(event: DeviceEvent, part: PartName): TraceEntry {
  const causes = (bits: number): string => decodeRegister(Reg.ICR, bits, part).summary;
  const verb = event.type.slice(event.type.indexOf("-") + 1);
  switch (event.type) {
    case "config-read":
    case "config-write": {
      const { offset, value, sizeBytes } = event;
      const bits = COMMAND_BITS.filter((_, bit) => offset === 4 && value & (1 << bit));
      return entry(
        "config",
        `${verb} ${CONFIG_NAMES[offset] ?? hex(offset, 2)}`,
        words(hex(value, 2 * sizeBytes), ...bits),
      );
    }
    case "register-read":
    case "register-write": {
      const { offset, value, sizeBytes } = event;
      const { name, summary, reserved } = decodeRegister(offset & ~3, value << (8 * (offset & 3)), part);
      const detail = words(
        hex(value, 2 * sizeBytes),
        summary,
        reserved !== 0 && `reserved=${hex(reserved)}`,
        sizeBytes < 4 && `(${8 * sizeBytes} bits at +${offset & 3})`,
        event.window === "io" && "(I/O window)",
      );
      return entry(
        "register",
        `${verb} ${name}`,
        detail,
        verb === "write" && TAILS.includes(offset) ? [name, value] : undefined,
      );
    }
    case "flash-read":
    case "flash-write":
      return entry("register", `${verb} flash`, `${hex(event.value, 2 * event.sizeBytes)} at ${hex(event.offset)}`);
    case "not-decoded":
      return entry("register", "ignored", `${hex(event.address)}: ${event.window} decoding is off`);
    case "dma-read":
    case "dma-write": {
      const detail = words(
        `${event.sizeBytes} ${event.sizeBytes === 1 ? "byte" : "bytes"} at ${hex(event.address, 8)}`,
        event.aborted && "(master abort)",
      );
      return entry("dma", `${verb} ${event.purpose}`, detail);
    }
    case "descriptor-fetch":
    case "descriptor-use":
    case "descriptor-write-back": {
      const detail = describeDescriptor(event.ring, event.bytes, verb === "write-back");
      const level = verb === "use" ? ([event.ring === "receive" ? "RDH" : "TDH", event.index] as const) : undefined;
      return entry("descriptor", `${verb} ${event.ring}`, `[${event.index}] ${detail}`, level);
    }
    case "interrupt-cause":
      return entry("interrupt", "cause", causes(event.causes));
    case "interrupt":
      return entry("interrupt", event.asserted ? "assert" : "release", causes(event.causes), [
        "INTx",
        Number(event.asserted),
      ]);
    case "frame-sent":
    case "frame-received":
      return entry("frame", verb, decodePacket(event.frame).summary);
    case "frame-delivered":
      return entry("frame", verb, `${event.sizeBytes} bytes, ending in descriptor ${event.index}`);
    case "frame-dropped":
      return entry(
        "frame",
        `dropped ${event.direction}`,
        `${decodePacket(event.frame).summary}: ${CONDITIONS[event.condition].text}`,
      );
    case "stall":
      return entry("state", `stall ${event.direction}`, CONDITIONS[event.condition].text);
    case "link":
      return entry("state", `link ${event.up ? "up" : "down"}`, event.up ? event.mode : "", ["link", Number(event.up)]);
    case "wake":
      return entry("state", `PME ${event.asserted ? "assert" : "release"}`);
    case "fault":
      return entry("state", `fault ${event.name}`, event.active ? "begins" : "ends");
    case "reset":
      return entry("state", "reset", event.kind);
    default:
      return entry("state", event.type);
  }
}
