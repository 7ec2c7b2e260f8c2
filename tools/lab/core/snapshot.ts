import { Rctl, Reg, Ring, RxDesc, RxStatus } from "../../../drivers/e1000/map/index.ts";
import { hex } from "../../../hw-sim/bytes.ts";
import { type Direction, decodeRegister, type E1000 } from "../../../hw-sim/index.ts";
import type { DescriptorSnapshot, RingSnapshot } from "./results.ts";

/** The labs' rings have this many descriptors at most, which keeps a few laps quick. */
export const MOST_DESCRIPTORS = 256;
const TRACE_LINES = 12;

const REGISTERS = {
  transmit: [Reg.TCTL, Reg.TDBAL, Reg.TDBAH, Reg.TDLEN, Reg.TDH, Reg.TDT],
  receive: [Reg.RCTL, Reg.RDBAL, Reg.RDBAH, Reg.RDLEN, Reg.RDH, Reg.RDT],
} as const;

/** Both rings have their enable bit, and their descriptors DD, in the same place. */
export function snapshotRing(card: E1000, direction: Direction): RingSnapshot {
  const [control, low, high, lengthBytes, head, tail] = REGISTERS[direction].map((register) => card.peek(register));
  const address = low + high * 2 ** 32;
  const size = lengthBytes / Ring.DESCRIPTOR_BYTES;
  const descriptors: DescriptorSnapshot[] = [];
  const bytes = new Uint8Array(Ring.DESCRIPTOR_BYTES);
  for (let index = 0; index < Math.min(size, MOST_DESCRIPTORS); index++) {
    if (!card.peekMemory(address + index * Ring.DESCRIPTOR_BYTES, bytes)) break;
    const owner = (index - head + size) % size < (tail - head + size) % size ? "card" : "driver";
    descriptors.push({ owner, done: (bytes[RxDesc.STATUS] & RxStatus.DD) !== 0, bytes: [...bytes] });
  }
  return { direction, enabled: (control & Rctl.EN) !== 0, address, size, head, tail, descriptors };
}

type Access = { readonly verb: "read" | "write"; readonly offset: number; readonly value: number };

/** The last things that happened. Lines are made only for a failure. */
export class Trace {
  private readonly entries: { what: Access | string; timeNs: number; times: number }[] = [];

  constructor(private readonly card: E1000) {}

  add(what: Access | string): void {
    const last = this.entries.at(-1);
    if (last && same(last.what, what)) last.times++;
    else if (this.entries.push({ what, timeNs: this.card.clock.nowNs(), times: 1 }) > TRACE_LINES) this.entries.shift();
  }

  lines(): string[] {
    return this.entries.map(({ what, timeNs, times }) => {
      const text =
        typeof what === "string"
          ? what
          : `${what.verb} ${decodeRegister(what.offset, 0, this.card.partName).name} = ${hex(what.value, 8)}`;
      return `${(timeNs / 1e6).toFixed(4).padStart(9)} ms  ${text}${times > 1 ? ` (${times} times)` : ""}`;
    });
  }
}

const same = (a: Access | string, b: Access | string): boolean =>
  typeof a === "string" || typeof b === "string"
    ? a === b
    : a.verb === b.verb && a.offset === b.offset && a.value === b.value;
