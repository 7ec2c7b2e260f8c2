import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { onesSum } from "../../hw-sim/bytes.ts";

/** RFC 1071 §1, a word at a time. */
function byDefinition(bytes, initial) {
  let sum = initial;
  for (let at = 0; at < bytes.length; at += 2) {
    sum += 256 * bytes[at] + (bytes[at + 1] ?? 0);
    if (sum > 0xffff) sum -= 0xffff;
  }
  return sum;
}

test("the ones' complement sum of any range is the one by definition", () => {
  const frames = fc.uint8Array({ maxLength: 2000, size: "max" });
  const property = fc.property(frames, fc.nat(70), fc.nat(20), fc.nat(0xffff), (frame, start, spare, initial) => {
    const end = Math.max(frame.length - spare, 0);
    return onesSum(frame, start, end, initial) === byDefinition(frame.subarray(start, end), initial);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("the longest frames lose no carry, and only zeros sum to 0", () => {
  for (const sizeBytes of [16384, 16392, 16393, 65536]) {
    for (const byte of [0, 0x80, 0xff]) {
      const frame = new Uint8Array(sizeBytes).fill(byte);
      assert.is(onesSum(frame, 0, sizeBytes), byDefinition(frame, 0));
    }
  }
});

test.run();
