import { crc32 } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Cable, Switch, seededRandom, VirtualClock } from "../../hw-sim/index.ts";
import { BROADCAST, frame, pause } from "./host.ts";

/** A port that notes what comes, and when. */
function station(clock, number = 0) {
  const mac = [2, 0, 0, 0, 0, number];
  const port = {
    mac,
    got: [],
    connect(link) {
      port.link = link;
    },
    receive: (bytes, damage) => port.got.push({ bytes: Buffer.from(bytes), damage, timeNs: clock.nowNs() }),
    send: (to, id) => port.link.send(frame(60, to, id).fill(Buffer.from(mac), 6, 12).fill(id, 14, 15)),
  };
  return port;
}

/** What arrives of `count` numbered frames. */
function carried(options, count = 200) {
  const clock = new VirtualClock();
  const [a, b] = [station(clock), station(clock)];
  new Cable(clock, a, b, options);
  for (let id = 0; id < count; id++) a.send(b.mac, id);
  clock.advance(1e9);
  return b.got;
}
const ids = (got) => got.map(({ bytes }) => bytes[14]);
const ALL = ids(carried({}));

test("the clock runs events by time, then in order, and not those that were cancelled", () => {
  const clock = new VirtualClock();
  const random = seededRandom(1);
  const ran = [];
  const events = Array.from({ length: 300 }, (_, id) => {
    const dueNs = Math.floor(random() * 50);
    return { id, dueNs, handle: clock.schedule(dueNs, () => ran.push([clock.nowNs(), id])) };
  });
  const kept = events.filter(({ handle }) => random() < 0.7 || handle.cancel());
  clock.advance(60);
  assert.equal(
    ran,
    kept.sort((a, b) => a.dueNs - b.dueNs).map(({ dueNs, id }) => [dueNs, id]),
  );
  assert.throws(() => clock.schedule(Number.NaN, () => {}), /NaN/);
  assert.throws(() => clock.advance(Infinity), /cannot advance/);
});

test("a cable loses, doubles and reorders frames as its seed says", () => {
  const lossy = ids(carried({ loss: 0.25, seed: 3 }));
  assert.ok(lossy.length > 120 && lossy.length < 180);
  assert.equal(ids(carried({ loss: 0.25, seed: 3 })), lossy);
  assert.not.equal(ids(carried({ loss: 0.25, seed: 4 })), lossy);
  assert.equal(ids(carried({ duplication: 1 }, 2)), [0, 0, 1, 1]);
  const shuffled = ids(carried({ reordering: 0.1 }));
  assert.not.equal(shuffled, ALL);
  assert.equal(
    shuffled.sort((a, b) => a - b),
    ALL,
  );
  assert.equal(ids(carried({ jitterNs: 1e6 })), ALL);
});

test("corruption shows in the FCS, unless it is silent", () => {
  const [{ bytes: whole }] = carried({}, 1);
  const [noisy] = carried({ corruption: 1 }, 1);
  const [silent] = carried({ silentCorruption: 1 }, 1);
  assert.equal([noisy.damage, silent.damage], [{ kind: "crc", fcs: crc32(whole) }, undefined]);
  assert.not(noisy.bytes.equals(whole) || silent.bytes.equals(whole));
});

test("a cable has a delay, a rate and a bounded queue, and loses what is under way when it is pulled", () => {
  const got = carried({ delayNs: 1000, bitsPerSecond: 1e9, queueFrames: 3 });
  assert.equal(
    got.map(({ timeNs }) => timeNs),
    [1672, 2344, 3016],
  );
  const clock = new VirtualClock();
  const [a, b] = [station(clock), station(clock)];
  const cable = new Cable(clock, a, b, { delayNs: 5 });
  a.send(b.mac, 1);
  cable.pull();
  cable.plug();
  cable.impair({ loss: 1 }, b);
  a.send(b.mac, 2);
  b.send(a.mac, 3);
  clock.advance(9);
  assert.equal([ids(b.got), a.got], [[2], []]);
});

test("wrong options of a cable or a switch are refused by name", () => {
  assert.throws(() => carried({ loss: 5 }), /loss must be a number from 0 to 1, not 5/);
  assert.throws(() => carried({ lag: 5 }), /no "lag"/);
  assert.throws(() => carried({ partner: { modes: ["100"] } }), /modes are a list of 1000full/);
  assert.throws(() => new Switch(new VirtualClock(), { agingNs: -1 }), /agingNs cannot be -1/);
});

test("a switch floods, learns, forgets and partitions, and keeps PAUSE frames to their link", () => {
  const clock = new VirtualClock();
  const hub = new Switch(clock, { agingNs: 100, tableEntries: 2 });
  const [a, b, c] = [1, 2, 3].map((number) => station(clock, number));
  for (const port of [a, b, c]) hub.connect(port);
  const reached = (from, to) => from.send(to, 0) ?? [a, b, c].map(({ got }) => got.splice(0).length).join("");
  assert.equal([reached(a, b.mac), reached(b, a.mac), reached(a, b.mac)], ["011", "100", "010"]);
  assert.is(reached(c, a.mac), "110", "a third address pushes the first out");
  clock.advance(100);
  assert.is(reached(c, b.mac), "110");
  hub.partition([a, c]);
  assert.is(reached(a, BROADCAST), "001");
  hub.heal();
  a.link.send(pause(1));
  assert.is(reached(a, BROADCAST), "011");
});

test("a loop between two switches storms on the clock, not on the stack", () => {
  const clock = new VirtualClock();
  const [one, two] = [new Switch(clock), new Switch(clock)];
  for (let count = 0; count < 2; count++) one.connect(two.addPort());
  const [a, b] = [station(clock, 1), station(clock, 2)];
  one.connect(a);
  two.connect(b);
  a.send(BROADCAST, 0);
  for (let count = 0; count < 50; count++) assert.ok(clock.runNext());
  assert.ok(b.got.length > 50);
});

test.run();
