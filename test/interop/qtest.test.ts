import { execFileSync } from "node:child_process";
import t from "tap";
import { PROBES } from "../hw-sim/probes/index.ts";
import { plugged } from "../hw-sim/rig.ts";
import { need } from "./partners.ts";
import { QemuHost } from "./qtest.ts";

need("qemu-system-i386", "mkfifo");

// Another release may have mended a listed difference, but must not have one that is not on the list.
const listedRelease = execFileSync("qemu-system-i386", ["--version"], { encoding: "utf8" }).includes("version 7.2.");

for (const { section, name, run, model, qemu } of PROBES) {
  await t.test(`§${section} ${name}${qemu === undefined ? "" : " (QEMU differs)"}`, async (t) => {
    t.strictSame(run(plugged()), model, "hw-sim");
    const host = new QemuHost();
    t.teardown(() => host.close());
    const seen = run(host.enumerate());
    if (qemu === undefined || listedRelease) t.strictSame(seen, qemu ?? model, "QEMU");
  });
}
