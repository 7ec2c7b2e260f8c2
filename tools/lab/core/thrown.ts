// Advice for an error that a driver throws. The hint of the test that happened to be running would mislead.

import { Reg } from "../../../drivers/e1000/map/index.ts";
import type { Complaint } from "./results.ts";

type Advice = Pick<Complaint, "section" | "hint">;

const LANGUAGE: readonly (readonly [RegExp, string])[] = [
  [
    /^ReferenceError: .*\bset(Timeout|Interval|Immediate)\b/,
    "A driver's only timers are kernel.every, kernel.sleep and kernel.defer.",
  ],
  [/^ReferenceError/, "Check the name's spelling. Inside Card, a field or method needs `this.` before it."],
  [
    /^TypeError: .*\b(undefined|not a function)\b/,
    "Is a field used before it is set, or a name misspelt? Or has a method lost its `this`: " +
      "as a callback, pass `() => this.poll()` and not `this.poll`.",
  ],
];

const MASKS = "The mask of bit n is 1 << n, and a test needs its brackets: (value & mask) === wanted.";
const WAITS: Readonly<Record<number, Advice>> = {
  [Reg.CTRL]: { section: "13.4.1", hint: `Its last read was of CTRL. A reset is over when bit 26 reads 0. ${MASKS}` },
  [Reg.EERD]: {
    section: "13.4.4",
    hint:
      "Its last read was of EERD. DONE is bit 4, but the 82541's EERD has another layout (Table 13-8). " +
      `The word is value >>> 16, and all 64 add up to 0xbaba in 16 bits. ${MASKS}`,
  },
  [Reg.MDIC]: {
    section: "13.4.7",
    hint: `Its last read was of MDIC. Wait for bit 28. Bit 30 means that no PHY answered: its address is 1. ${MASKS}`,
  },
};

/** `lastRead` is the register that `start` read last, if `start` threw. With no advice, the test's own applies. */
export function adviceOnThrow(text: string, lastRead: number | undefined): Advice {
  const hint = LANGUAGE.find(([pattern]) => pattern.test(text))?.[1];
  if (hint) return { section: "", hint };
  // The grader's own errors are of other kinds, so a plain one is the driver giving up.
  return (text.startsWith("Error") && lastRead !== undefined && WAITS[lastRead]) || {};
}
