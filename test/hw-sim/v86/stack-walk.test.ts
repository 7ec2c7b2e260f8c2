import { test } from "uvu";
import * as assert from "uvu/assert";
import { returnAddresses } from "../../../hw-sim/v86/stack-walk.ts";

const PAGING = 1 << 31;

/** Two frames at physical 0x5010 and 0x5020, which the guest sees from `base` up. */
function walk(base, registers, words = {}) {
  const memory = { 20496: base + 0x5020, 20500: 0xc010_1111, 20512: 0, 20516: 0xc010_2222, ...words };
  const cpu = { framePointer: (base + 0x5010) | 0, cr0: 0, cr3: 0x1000, cr4: 0, readWord: (at) => memory[at] };
  return returnAddresses({ ...cpu, ...registers }, 4);
}

for (const [mode, base, registers, entries] of [
  ["no paging", 0, {}, []],
  [
    "4 KiB pages",
    0xc000_0000,
    { cr0: PAGING },
    [
      [0x1c00, 0x2003],
      [0x2014, 0x5003],
    ],
  ],
  ["4 MiB pages", 0xc000_0000, { cr0: PAGING, cr4: 0x10 }, [[0x1c00, 0x83]]],
  [
    "PAE",
    0xc000_0000,
    { cr0: PAGING, cr4: 0x20 },
    [
      [0x1018, 0x2001],
      [0x2000, 0x3003],
      [0x3028, 0x5003],
    ],
  ],
  [
    "PAE's 2 MiB pages",
    0xc000_0000,
    { cr0: PAGING, cr4: 0x20 },
    [
      [0x1018, 0x2001],
      [0x2000, 0x83],
    ],
  ],
]) {
  test(`callers are found with ${mode}`, () => {
    assert.equal(walk(base, registers, Object.fromEntries(entries)), [0xc010_1111, 0xc010_2222]);
  });
}

test("a frame that is not mapped, or that points at itself, ends the walk", () => {
  assert.equal(walk(0xc000_0000, { cr0: PAGING }), []);
  assert.equal(walk(0, {}, { 20496: 0x5010 }), [0xc010_1111]);
});

test.run();
