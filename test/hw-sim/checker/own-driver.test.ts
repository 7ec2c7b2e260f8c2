import { test } from "uvu";
import * as assert from "uvu/assert";
import { Checker, formatFinding, PART_NAMES } from "../../../hw-sim/index.ts";
import { TransmitFlag } from "../../../net/device.ts";
import { data, packet } from "../../drivers/e1000/packets.ts";
import { configured, frame, outgoing, plugged, range } from "../../drivers/e1000/rig.ts";

const SETTINGS = [
  [{}, {}],
  [{ selftest: "on", debug: "on", wake: "magic,link" }, { timed: true }],
  [{ mtu: 9000, eeprom: "pins", flow: "both", itr: "off", promisc: "on", rxring: 32, txring: 32 }, {}],
  [{ autoneg: "off", speed: 100, duplex: "half", vlan: "off" }, { copper: true }],
];

/** A life with all that a driver does: offloads, filters, a burst, a pulled cable, a hang, and the end. */
async function live(rig) {
  const { bench, card } = rig;
  await rig.start();
  await rig.linkUp();
  const { device } = rig;
  device.setMulticast([Uint8Array.of(1, 0, 0x5e, 0, 0, 1)]);
  device.setVlans?.([5]);
  await rig.send(outgoing(1, 42));
  for (const kind of [{}, { udp: true }, { ipv6: true }]) {
    const { bytes, options } = packet({ payload: data(200), state: "partial", ...kind });
    await rig.send(bytes, { ...options, flags: options.flags | (device.setVlans ? TransmitFlag.Vlan : 0), vlanTag: 5 });
  }
  if (device.capabilities.segmentationBytesIpv4) {
    const { bytes, options } = packet({ payload: data(30_000), state: "prototype" });
    const payload = device.capabilities.scatterGather ? bytes.subarray(54) : null;
    await rig.send(payload ? bytes.subarray(0, 54) : bytes, { ...options, mss: 1460, payload });
  }
  for (const id of range(350)) rig.inject(frame(id, 1000));
  await bench.run(100);
  device.counters();
  for (const [fault, options] of [
    ["cable-pull", { durationNs: 1e9 }],
    ["transmit-hang", {}],
  ]) {
    card.faults.inject(fault, options);
    rig.queue(outgoing(2));
    device.flush();
    await bench.run(15_000);
    await rig.works();
  }
  assert.is(device.counters().resets, 1);
  device.stop();
  await bench.run(1000);
}

for (const part of PART_NAMES) {
  test(`Barewire's driver draws no finding on the ${part}`, async () => {
    for (const [options, { copper, ...settings }] of SETTINGS) {
      if (copper && part.includes("-")) continue;
      const rig = plugged(configured(options, { part, ...settings }));
      const checker = new Checker(rig.card);
      await live(rig);
      assert.equal(checker.finish().map(formatFinding), [], JSON.stringify(options));
    }
  });
}

test.run();
