import { crc32 } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Checker, VirtualClock } from "../../hw-sim/index.ts";
import { Dice, forEachSeed } from "../net/tcp/seeds.ts";
import { move, randomCard } from "./random-guest.ts";
import { At, frame, PEER, plugged, Rctl, Reg, running, same, words } from "./rig.ts";

const MOVES = 150;
/** A move makes at most 40 calls or clock events, and each takes at most 4096 steps of some ten events. */
const MOST_EVENTS = 40 * 4096 * 10;
const FLOW = {
  [Reg.CTRL]: 0x18000041,
  [Reg.FCAL]: 0xc28001,
  [Reg.FCAH]: 0x100,
  [Reg.FCT]: 0x8808,
  [Reg.RXCSUM]: 0x700,
};

test("a random guest causes no exception and no runaway, and a reset brings the card back", () => {
  const seen = new Set();
  forEachSeed(import.meta.url, 60, (seed) => {
    const dice = new Dice(seed);
    const rig = plugged(randomCard(dice));
    const checker = new Checker(rig.card);
    const eeprom = rig.card.eeprom.slice();
    let events = 0;
    rig.card.observe(({ type }) => {
      seen.add(type);
      if (++events > MOST_EVENTS) throw new Error("runaway");
    });
    rig.start(FLOW);
    for (let count = 0; count < MOVES; count++) {
      events = 0;
      move(rig, dice, true);
      rig.sent();
    }
    checker.whyNotSent();
    checker.whyNotReceived(frame());
    checker.finish();

    rig.card.eeprom.set(eeprom);
    rig.card.faults.clear();
    rig.card.reset("pci");
    rig.cable.setPartner({});
    rig.cable.plug();
    rig.settle();
    assert.is(rig.clock.nextEventNs(), Infinity, "the card comes to rest");
    rig.sent();
    rig.enumerate().start();
    rig.inject(frame());
    rig.queue(rig.data(frame(60, PEER)));
    rig.settle();
    same([...rig.take().map(({ bytes }) => bytes), ...rig.sent()], [frame(), frame(60, PEER)]);
  });
  for (const type of ["frame-sent", "frame-delivered", "frame-dropped", "stall", "descriptor-write-back"]) {
    assert.ok(process.env.SEED || seen.has(type), `the guest gets as far as ${type}`);
  }
});

test("a card that is saved at any moment, and restored elsewhere, goes on as the first does", () => {
  forEachSeed(import.meta.url, 25, (seed) => {
    const dice = new Dice(seed);
    const options = randomCard(dice);
    const first = running(FLOW, options);
    for (let count = dice.below(MOVES); count > 0; count--) move(first, dice, false);
    first.sent();

    const second = plugged({ ...options, clock: new VirtualClock(7e12) });
    if (!first.cable.plugged) second.cable.pull();
    second.store(0, first.ram);
    for (const key of ["nextTransmit", "nextData"]) second[key] = first[key];
    second.card.restore(JSON.parse(JSON.stringify(first.card.save())));
    const [a, b] = [first, second].map((rig) => {
      const sameDice = new Dice(-seed);
      for (let count = 0; count < 40; count++) move(rig, sameDice, false);
      return { sent: rig.sent().map((bytes) => crc32(bytes)), line: rig.line, values: rig.card.save().values };
    });
    assert.equal(
      Object.keys(a.values).filter((key) => a.values[key] !== b.values[key]),
      [],
    );
    assert.equal([Buffer.compare(first.ram, second.ram), a.line], [0, b.line]);
    assert.equal(a.sent, b.sent);
  });
});

test("a ring that describes billions of segments is worked off by the clock, not inside one write", () => {
  const rig = running({ [Reg.TDLEN]: 0x80000, [Reg.RCTL]: Rctl.EN | Rctl.LBM_MASK });
  const message = Buffer.concat([words(0, 0, 0x240fff00, 0x10e00), words(0x1000, 0, 0x2f1fff0e, 0)]);
  rig.store(At.TRANSMIT_RING, Buffer.alloc(0x80000, message));
  rig.write(Reg.TDT, 0x7ffe);
  const sent = rig.read(Reg.TPT);
  assert.ok(sent > 0 && sent <= 4096, `${sent} frames`);
  rig.wait(100_000);
  assert.is(rig.read(Reg.TPT), 4096);
});

test.run();
