// docs/driver.md against the driver. test/system/driver.test.ts boots the samples that need a guest.

import { readFileSync } from "node:fs";
import * as driverModule from "barewire/e1000";
import { transformSync } from "esbuild";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { readOptions } from "../../drivers/e1000/options.ts";
import { ReceiveFlag, TransmitFlag } from "../../net/device.ts";
import { samples } from "../doc-samples.ts";
import { frame, outgoing, plugged, running, sameFrames } from "./e1000/rig.ts";

const test = suite("docs/driver.md");
const page = readFileSync(new URL("../../docs/driver.md", import.meta.url), "utf8");
const section = (heading) => page.split(`\n## ${heading}\n`)[1].split("\n## ")[0];

test("the sample that uses the driver alone sends each frame back", async () => {
  const { code } = transformSync(samples("driver.md", "ts")[0], { loader: "ts", format: "cjs" });
  const module = { exports: {} };
  const require = (name) => ({ "barewire/e1000": { ...driverModule, __esModule: true } })[name];
  new Function("module", "require", code)(module, require);

  const rig = plugged({ timed: true });
  rig.device = await rig.bench.settle(module.exports.reflect(rig.pci, rig.kernel));
  await rig.linkUp();
  rig.inject(frame(1));
  rig.inject(frame(2, 1514));
  await rig.bench.run(10);
  sameFrames(rig.wire, [outgoing(1), outgoing(2, 1514)]);
  assert.equal(rig.bench.lines, ["up"]);
});

test("a driver with offloads finds their flags in barewire/e1000", () => {
  assert.equal([driverModule.ReceiveFlag, driverModule.TransmitFlag], [ReceiveFlag, TransmitFlag]);
});

test("the table of parts has the ids that the driver takes", () => {
  const listed = page.split("\n## ")[0].match(/\b1[01][\dA-F]{2}\b/g);
  const taken = [];
  for (let deviceId = 0x1000; deviceId < 0x1200; deviceId++) {
    if (driverModule.default.matches({ vendorId: 0x8086, deviceId })) taken.push(deviceId.toString(16).toUpperCase());
  }
  assert.equal([...new Set(listed)].sort(), taken);
});

test("the table of options has each option, with its default", () => {
  const rows = [...section("Options").matchAll(/^\| `(\w+)` \|[^|]*\| `?([^|`]*)`? \|/gm)];
  const defaults = new Map(rows.map(([, name, value]) => [`e1000.${name}`, name === "mac" ? undefined : value]));
  const asked = [];
  const unset = readOptions({ option: (key) => void asked.push(key) }, "card");
  assert.equal([...defaults.keys()].sort(), asked.filter((key) => !key.includes("card")).sort());
  assert.equal(readOptions({ option: (key) => defaults.get(key) }, "card"), unset);
});

test("the counters that it names exist, and a card takes the memory that it says", async () => {
  const [, kib] = /takes (\d+) KiB of DMA memory/.exec(page);
  const rig = await running({ memoryBytes: kib * 1024 });
  assert.equal(rig.bench.lines, []);
  assert.throws(() => rig.bench.allocateDma(1, 1), /no 1 bytes/);
  const names = section("Recovery").match(/(?<=`)[a-zA-Z]+(?=`)/g);
  assert.ok(names.length > 10);
  assert.equal(
    names.filter((name) => !(name in rig.device.counters())),
    [],
  );
});

test.run();
