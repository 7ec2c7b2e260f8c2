import t from "tap";
import { nativeSuite } from "../platform/native-suite.ts";
import { platformSuite } from "../platform/suite.ts";

t.test("the platform on sim", async (t) => platformSuite(t, "sim"));
t.test("the platform on v86", async (t) => platformSuite(t, "v86"));
t.test("the runtime on v86", async (t) => nativeSuite(t, "v86"));
