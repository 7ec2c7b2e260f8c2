import t from "tap";
import { checkFatalErrors, checkSurvival } from "../survival-suite.ts";
import { need } from "./partners.ts";

need("qemu-system-i386");

t.test("the server outlives its handlers on QEMU, in 32 MiB, as its clock passes 2^32 ms", (t) =>
  checkSurvival(t, "qemu", 4_294_965),
);
t.test("a fatal error says why on QEMU, and the status is 1", (t) => checkFatalErrors(t, "qemu"));
