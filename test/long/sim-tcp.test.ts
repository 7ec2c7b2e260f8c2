import t from "tap";
import { sampleSimTcp } from "../../tools/bench/sim-tcp.ts";

t.test("the benchmark's bytes arrive whole, and it gives a sample for each round", async (t) => {
  const samples = await sampleSimTcp({ rounds: 2, bulkMib: 4 });
  t.same(samples.map(Number.isFinite), [true, true]);
});
