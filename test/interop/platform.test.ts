import t from "tap";
import { nativeSuite } from "../platform/native-suite.ts";
import { platformSuite } from "../platform/suite.ts";
import { need } from "./partners.ts";

need("qemu-system-i386");

t.test("the platform on QEMU", async (t) => platformSuite(t, "qemu"));
t.test("the runtime on QEMU", async (t) => nativeSuite(t, "qemu"));
