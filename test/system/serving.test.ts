// test/interop/serving.test.ts does the same on all three machines, and has Wireshark read the frames.
import t from "tap";
import { serveOn } from "../serving-suite.ts";

t.test("serves on sim", (t) => serveOn(t, { machine: "sim" }));
