import t from "tap";
import { serveOn } from "../serving-suite.ts";

for (const machine of ["sim", "v86"]) t.test(`serves on ${machine}`, (t) => serveOn(t, { machine }));
