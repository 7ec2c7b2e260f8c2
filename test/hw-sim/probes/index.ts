// One register-level suite for any 82540EM. docs/hw-sim.md lists the probes on which QEMU differs.

import { FRAME_PROBES } from "./frames.ts";
import { SET_UP_PROBES } from "./set-up.ts";

export const PROBES = [...SET_UP_PROBES, ...FRAME_PROBES];
