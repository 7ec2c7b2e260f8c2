import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Ctrl, PciCommand, PciConfig, Reg, Status } from "../../../drivers/e1000/map/index.ts";
import { configured, failsToStart, frame, ids, outgoing, plugged, range, running } from "./rig.ts";

const test = suite("e1000 driver: link");
const FIBRE = "82545em-fiber";

const mode = (rig) => {
  const status = rig.peek(Reg.STATUS);
  return [10, 100, 1000][(status >> Status.SPEED_SHIFT) & 3] + (status & Status.FD ? "full" : "half");
};
const flow = (rig) => ["off", "rx", "tx", "both"][(rig.peek(Reg.CTRL) / Ctrl.RFCE) & 3];

for (const part of ["82540em", "82541pi", "82544gc"]) {
  for (const [options, partner, expected] of [
    [{}, {}, "1000full"],
    [{}, { modes: ["100full", "10half"] }, "100full"],
    [{}, { modes: ["10half"] }, "10half"],
    [{ speed: 100 }, {}, "100full"],
    [{ speed: 10, duplex: "half" }, {}, "10half"],
    [{ duplex: "half" }, {}, "100half"],
    [{ autoneg: "off", speed: 100 }, { autoNegotiation: false, modes: ["100full"] }, "100full"],
    [{ autoneg: "off", speed: 10, duplex: "half" }, { autoNegotiation: false, modes: ["10half"] }, "10half"],
  ]) {
    test(`${part} with ${JSON.stringify(options)} and a partner of ${JSON.stringify(partner)} is ${expected}`, async () => {
      const rig = await running(configured(options, { part, partner, timed: true }));
      assert.is(mode(rig), expected);
      await rig.works();
    });
  }
}

for (const part of ["82540em", FIBRE]) {
  for (const [wanted, pause, asymmetricPause, expected] of [
    ["both", true, false, "both"],
    ["both", false, true, "rx"],
    ["both", false, false, "off"],
    ["tx", true, true, "tx"],
    ["tx", true, false, "off"],
    ["rx", false, true, "rx"],
    ["off", true, true, "off"],
  ]) {
    test(`${part}: flow=${wanted} against pause ${pause}, asymmetric ${asymmetricPause} is ${expected}`, async () => {
      const rig = await running(configured({ flow: wanted }, { part, partner: { pause, asymmetricPause } }));
      assert.is(flow(rig), expected);
    });
  }
}

test("half duplex has no flow control", async () => {
  assert.is(flow(await running(configured({ flow: "both", duplex: "half" }))), "off");
});

test("a filling FIFO sends XOFF", async () => {
  const rig = await running(configured({ flow: "both", rxring: 32 }));
  for (const id of range(62)) rig.inject(frame(id, 1514));
  await rig.bench.run(10);
  assert.ok(rig.wire.some((bytes) => bytes[12] === 0x88 && bytes[13] === 0x08 && bytes[16] > 0));
  assert.equal(ids(rig.frames), range(62));
});

test("a transmitter that its partner has paused is not taken for hung", async () => {
  const rig = await running(configured({ flow: "both" }, { timed: true }));
  const xoff = frame(1, 60, [0x01, 0x80, 0xc2, 0, 0, 1]);
  xoff.set([0x88, 0x08, 0, 1, 0xff, 0xff], 12);
  for (const step of range(250)) {
    rig.inject(xoff);
    await rig.bench.run(10);
    if (step === 0) await rig.send(outgoing(7));
    await rig.bench.run(10);
  }
  assert.equal(rig.wire, []);
  await rig.bench.run(100);
  assert.equal([ids(rig.wire), rig.frames, rig.device.counters().resets], [[7], [], 0]);
});

test("a PHY that is already right is not made to negotiate again", async () => {
  const rig = plugged({ timed: true });
  // As firmware does. The PHY has no power before that (§6.3.1).
  rig.pci.writeConfig(PciConfig.COMMAND, 2, PciCommand.MEMORY);
  await rig.bench.run(10_000);
  await rig.start();
  assert.ok(rig.device.linkUp);
});

test("a lost link and its return are told and logged", async () => {
  for (const part of ["82540em", FIBRE]) {
    const rig = await running({ part, timed: true });
    rig.cable.pull();
    await rig.bench.run(5000);
    assert.not(rig.device.linkUp);
    rig.cable.plug();
    await rig.linkUp();
    assert.equal(rig.events, ["down", "up"]);
    assert.equal(rig.bench.lines, ["e1000 00:03.0: link down", "e1000 00:03.0: link up, 1000 Mb/s, full duplex"]);
    await rig.works();
  }
});

test("fibre is forced up against a partner that does not negotiate", async () => {
  const partner = { autoNegotiation: false, modes: ["1000full"] };
  await (await running({ part: FIBRE, partner })).works();
  await (await running(configured({ autoneg: "off" }, { part: FIBRE, partner }))).works();
});

test("fibre has one speed", () => failsToStart(plugged(configured({ speed: 100 }, { part: FIBRE })), /only at 1000/));

test.run();
