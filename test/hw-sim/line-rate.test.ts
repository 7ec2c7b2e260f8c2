import { test } from "uvu";
import * as assert from "uvu/assert";
import { measureFrames } from "../../tools/bench/frames.ts";

// It throws if a frame is lost, changed or out of turn.
test("the benchmark's full wire of smallest frames passes whole, both ways", async () => {
  const { transmit, receive } = await measureFrames(1, 0.01);
  assert.ok(transmit[0] > 0 && receive[0] > 0);
});

test.run();
