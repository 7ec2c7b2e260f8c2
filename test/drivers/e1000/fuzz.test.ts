// Seeded runs against a device that lies. FUZZ_SEEDS=FIRST..END picks others.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Icr, Reg } from "../../../drivers/e1000/map/index.ts";
import { PART_NAMES, seededRandom } from "../../../hw-sim/index.ts";
import { plainOptions } from "./packets.ts";
import { configured, frame, outgoing, plugged, range, running, sameFrames } from "./rig.ts";

const test = suite("e1000 driver: fuzz");
const [first, end] = (process.env.FUZZ_SEEDS ?? "0..30").split("..").map(Number);

function forEachSeed(name, body) {
  test(name, async () => {
    for (let seed = first; seed < end; seed++) {
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      try {
        await body({ random, below, pick: (list) => list[below(list.length)] });
      } catch (error) {
        error.message += ` (replay with FUZZ_SEEDS=${seed}..${seed + 1})`;
        throw error;
      }
    }
  });
}

const liar =
  ({ random, below, pick }, chance) =>
  (_offset, value) =>
    random() < chance ? pick([0, 0xffffffff, below(2 ** 32), (value ^ (1 << below(32))) >>> 0]) : value;

forEachSeed("start-up on lying registers ends, in a device or in a message of the driver's", async (dice) => {
  const options = { eeprom: dice.pick(["auto", "auto", "pins"]), selftest: dice.pick(["off", "off", "on"]) };
  const rig = plugged(configured(options, { part: dice.pick(PART_NAMES) }));
  rig.onRead = liar(dice, dice.pick([0.001, 0.02, 0.3, 1]));
  await rig.start().catch((error) => assert.match(error.message, /^e1000 00:03.0: /));
  await rig.bench.run(5000);
  rig.device?.stop();
  await rig.bench.run(100);
  assert.equal([rig.bench.liveBlocks, rig.bench.strayTransfers], [0, 0]);
});

forEachSeed("lying registers and descriptors never get a frame out of bounds, a throw or a leak", async (dice) => {
  const { below, pick } = dice;
  const mtu = pick([1500, 9000]);
  const rig = await running(configured({ mtu, rxring: 32, txring: 32 }, { part: pick(PART_NAMES), timed: !below(2) }));
  const { device, bench } = rig;
  const rings = [rig.receiveRing(), new DataView(device.transmitMemory.buffer)];
  device.attach({
    receive(bytes, view, start, end) {
      assert.ok(start >= 0 && end - start >= 14 && end - start <= mtu + 18 && end <= bytes.length, `${start}..${end}`);
      assert.is(view.getUint8(end - 1), bytes[end - 1]);
    },
    receiveDone() {},
    transmitReady() {},
    linkChanged() {},
  });
  rig.onRead = liar(dice, pick([0, 0.01, 0.2]));
  const actions = [
    () => rig.inject(frame(1, 60 + below(mtu))),
    () => rig.queue(outgoing(2, 14 + below(1500))),
    () => device.flush(),
    () => rings[0].setUint32(16 * below(32) + 12, pick([1, 3, below(2 ** 32)]), true),
    () => rings[0].setUint16(16 * below(32) + 8, pick([0, 2048, below(2048), below(65536)]), true),
    () => rings[1].setUint8(16 * below(32) + 12, below(16)),
    () => rig.poke(Reg.ICS, below(2 ** 17) & ~Icr.MDAC),
    () => bench.raiseSpuriousInterrupt(),
    () => below(8) || (rig.cable.plugged ? rig.cable.pull() : rig.cable.plug()),
    () => below(8) || device.counters(),
    () => bench.run(pick([0, 0.01, 1, 700])),
  ];
  for (const _ of range(300)) await pick(actions)();
  for (const line of bench.lines) assert.match(line, /^e1000 00:03.0: /);
  device.stop();
  await bench.run(100);
  assert.equal([bench.liveBlocks, bench.strayTransfers], [0, 0]);
});

forEachSeed("any mix of sizes, lapsed reservations and gathers reaches the wire whole and in order", async (dice) => {
  const { below, pick } = dice;
  const rig = await running(configured({ mtu: 9000, txring: pick([32, 128]), tso: "off" }, { timed: true }));
  const frames = range(60).map((id) => outgoing(id, 60 + below(pick([10, 1500, 8950]))));
  for (const bytes of frames) {
    if (!below(4)) rig.device.reserve(below(9000));
    const split = below(3) ? bytes.length : 14 + below(bytes.length - 14);
    const options = { ...plainOptions, payload: bytes.subarray(split) };
    while (!rig.queue(bytes.subarray(0, split), options)) {
      rig.events.length = 0;
      await rig.bench.run(100, () => rig.events.length > 0);
      assert.equal(rig.events, ["ready"]);
    }
    if (!below(3)) rig.device.flush();
    if (!below(5)) await rig.bench.run(below(100) / 1000);
  }
  rig.device.flush();
  await rig.bench.run(100);
  sameFrames(rig.wire, frames);
});

test.run();
