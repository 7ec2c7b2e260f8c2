import { test } from "uvu";
import * as assert from "uvu/assert";
import { Ctrl, frame, Icr, is, Mdic, Reg, running, Status } from "./rig.ts";

function faulty(name, options) {
  const rig = running({ [Reg.IMS]: Icr.RXT0 });
  rig.card.faults.inject(name, options);
  return rig;
}

test("a pulled cable takes the link from both ends, for as long as is asked", () => {
  const rig = faulty("cable-pull", { durationNs: 1e6 });
  assert.equal([rig.read(Reg.STATUS) & Status.LU, rig.link.partner], [0, null]);
  rig.settle();
  assert.ok(rig.receive(frame()));
});

test("slow and stalled DMA delay frames, and lose none", () => {
  const slow = faulty("slow-dma");
  assert.not(slow.receive(frame()));
  slow.wait(50_000);
  assert.is(slow.take().length, 1);
  const stalled = faulty("stalled-dma");
  assert.equal([stalled.receive(frame()), stalled.send(), stalled.settle() ?? stalled.take()], [undefined, [], []]);
  stalled.card.faults.clear();
  assert.equal([stalled.take().length, stalled.sent().length], [1, 1]);
});

test("an overrun loses frames, and says so", () => {
  const rig = faulty("overrun");
  assert.equal([rig.receive(frame()), rig.causes(Icr.RXO), rig.read(Reg.MPC)], [undefined, Icr.RXO, 1]);
});

test("a lost interrupt leaves its cause, and a spurious one has none", () => {
  const rig = faulty("lost-interrupt", { count: 2 });
  assert.equal(
    [1, 2, 3].map(() => rig.receive(frame()) && rig.line),
    [false, false, true],
  );
  const spurious = faulty("spurious-interrupt");
  assert.equal([spurious.line, spurious.read(Reg.ICR), spurious.line], [true, 0, false]);
});

test("a bad EEPROM reads wrong but keeps its contents, and a PHY that times out never answers", () => {
  const rig = faulty("bad-eeprom");
  const word = () => rig.write(Reg.EERD, 0x801) && rig.read(Reg.EERD) >>> 16;
  assert.equal([word(), rig.card.faults.clear() ?? word()], [1, 0]);
  const mute = faulty("phy-timeout");
  mute.phy(2);
  is(mute.read(Reg.MDIC) & Mdic.R, 0);
});

test("a transmit hang lasts until a reset", () => {
  const rig = faulty("transmit-hang");
  assert.equal(rig.send(), []);
  rig.write(Reg.CTRL, Ctrl.RST);
  assert.is(rig.start().send().length, 1);
});

test("a removed card answers nothing, and comes back as after power-on", () => {
  const rig = running({ [Reg.IMS]: Icr.TXDW });
  rig.send();
  rig.card.faults.inject("surprise-removal");
  assert.equal([rig.config(0), rig.read(Reg.STATUS), rig.line], [0xffffffff, undefined, false]);
  rig.card.faults.clear();
  assert.equal([rig.config(4, 2), rig.enumerate().read(Reg.RDBAL)], [0, 0]);
});

test("a seed decides random faults, and they end when they are stopped", () => {
  const history = (seed) => {
    const rig = running();
    const events = rig.record("fault");
    const stop = rig.card.faults.injectRandomly({ seed, meanIntervalNs: 50e6 });
    rig.settle();
    stop();
    rig.settle();
    assert.equal([rig.clock.nextEventNs(), Object.values(rig.card.faults.active).includes(true)], [Infinity, false]);
    return events;
  };
  assert.ok(history(1).length > 20);
  assert.equal(history(1), history(1));
  assert.not.equal(history(1), history(2));
});

test("a wrong fault is refused by name", () => {
  const { faults } = running().card;
  assert.throws(() => faults.inject("fire"), /no fault "fire"; there are cable-pull/);
  assert.throws(() => faults.inject("overrun", { durationNs: 0 }), /durationNs must be above 0/);
  assert.throws(() => faults.injectRandomly({ seed: 1, faults: [] }), /number of faults/);
});

test.run();
