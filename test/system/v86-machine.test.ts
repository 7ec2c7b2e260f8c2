import t from "tap";
import * as k from "../tiny-kernels.ts";
import { finished, x86MachineSuite } from "../x86-machine-suite.ts";

x86MachineSuite(t, "v86");

t.test("HLT with interrupts off ends the machine", async (t) => {
  t.has(await finished(t, { image: k.tinyKernel(k.print("bye"), k.HALT) }), { status: 0, cause: "halt", text: "bye" });
});
