import t from "tap";
import * as k from "../tiny-kernels.ts";
import { finished, x86MachineSuite } from "../x86-machine-suite.ts";
import { need } from "./partners.ts";

need("qemu-system-i386");

x86MachineSuite(t, "qemu");

t.test("what QEMU's card cannot do is refused by name", async (t) => {
  const image = k.tinyKernel(k.exit(0));
  await t.rejects(finished(t, { machine: "qemu", image, cards: [{ part: "82541pi" }] }), /QEMU has no 82541pi/);
  await t.rejects(finished(t, { machine: "qemu", image, cards: [{ timing: "timed" }] }), /cannot be given timing/);
});

t.test("if QEMU refuses to start, its own words are the error", async (t) => {
  const options = { machine: "qemu", image: k.tinyKernel(k.exit(0)), cards: [{ slot: 5 }, { slot: 5 }] };
  await t.rejects(finished(t, options), { name: "UserError", message: /QEMU did not start: .*slot 5/ });
});
