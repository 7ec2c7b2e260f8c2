import { test } from "uvu";
import * as assert from "uvu/assert";
import { Board } from "../../../hw-sim/board/board.ts";
import { LocalClock } from "../../../hw-sim/board/local-clock.ts";
import { PciBus } from "../../../hw-sim/board/pci-bus.ts";
import { VirtualClock, WallClock } from "../../../hw-sim/index.ts";

const host = { read: () => false, write: () => false, setLine() {} };
const board = (cards) => new Board(host, new VirtualClock(), cards);

test("a shared line stays up until the last function lets go, even if it is rerouted meanwhile", () => {
  const changes = [];
  let line = 11;
  const bus = new PciBus({ ...host, routeInterrupt: () => line, setLine: (...change) => changes.push(change) });
  const [a, b] = [3, 4].map((slot) => bus.plug(slot, 0, (pins) => ({ pins, readConfig: () => 1 })).pins);
  a.setInterrupt(true);
  b.setInterrupt(true);
  a.setInterrupt(false);
  assert.equal(changes, [[11, true]]);
  line = 5;
  b.setInterrupt(false);
  assert.equal(changes.slice(1), [[11, false]]);
});

test("a dual-port card is two functions of one slot, and no two ports share an address", () => {
  const { bus, controllers } = board([{ part: "82546gb" }, {}]);
  const read = (slot, port, offset) => bus.readConfig(0x8000_0000 + (slot << 11) + (port << 8) + offset, 0, 4);
  assert.is(controllers.length, 3);
  assert.equal(
    [read(3, 0, 0), read(3, 1, 0), read(4, 0, 0), read(4, 1, 0)],
    [0x1079_8086, 0x1079_8086, 0x100e_8086, undefined],
  );
  assert.is(new Set([read(3, 0, 0x10), read(3, 1, 0x10), read(4, 0, 0x10)]).size, 3);
});

test("a place that a card cannot have is refused", () => {
  assert.throws(() => board([{ slot: 4 }, { slot: 4 }]), /slot 4 is taken/);
  assert.throws(() => board([{ slot: 32 }]), /slots 2 to 31/);
  assert.throws(() => board([{ interruptLine: 4 }]), /interrupt line 4/);
  assert.throws(() => board([{ memoryAddress: 0x1000 }]), /no room for a memory BAR/);
});

test("time that one machine spends runs its own events and no one else's", () => {
  const outer = new VirtualClock();
  const local = new LocalClock(outer);
  const ran = [];
  outer.schedule(10, () => ran.push("outer"));
  local.schedule(20, () => ran.push("early"));
  local.schedule(200, () => ran.push("late"));
  local.spend(100);
  assert.equal([ran, local.nowNs(), outer.nowNs()], [["early"], 100, 0]);
  outer.advance(200);
  assert.equal(ran, ["early", "outer", "late"]);
});

test("a wall clock runs events in order and never early, and none after it stops", async () => {
  const clock = new WallClock();
  const ran = [];
  await new Promise((done) => {
    const startNs = clock.nowNs();
    for (const delayNs of [0, 50_000, 1_500_000, 3_000_000]) {
      clock.schedule(delayNs, () => ran.push([delayNs, clock.nowNs() - startNs >= delayNs]));
    }
    clock.schedule(4e6, () => done(clock.stop()));
    clock.schedule(4e6, () => ran.push("stopped"));
  });
  assert.equal(
    ran,
    [0, 50_000, 1_500_000, 3_000_000].map((delayNs) => [delayNs, true]),
  );
});

test.run();
