import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { checksumOf } from "../../hw-sim/saved-state.ts";
import { frame, Icr, is, MAC, PEER, plugged, Reg, RING, Rig, running, Status, same } from "./rig.ts";

/**
 * Saved by version 0.1.0, and never to be made again: an 82540EM with the address 02:00:00:00:00:07 in its EEPROM, after
 * `running` at 100 Mb/s with RDTR 100, one frame in the ring and its timer 2.4 microseconds old, and a second in the FIFO.
 */
const VERSION_1 = JSON.parse(gunzipSync(readFileSync(new URL("saved-state-v1.json.gz", import.meta.url))));

const withValues = (saved, changes) => {
  const values = { ...saved.values, ...changes };
  return { ...saved, values, checksum: checksumOf(values) };
};

test("the sample of version 1 loads: same address, same link, and traffic resumes", () => {
  const rig = new Rig();
  rig.registers = 0xfe000000;
  for (let index = 0; index < RING; index++) rig.post(index);
  rig.card.restore(VERSION_1);
  same(rig.card.mac, Buffer.of(2, 0, 0, 0, 0, 7));
  is(rig.read(Reg.STATUS) & 0xc3, 0x43);
  rig.wait(99_999);
  assert.not(rig.line);
  rig.wait(1);
  assert.equal([rig.line, rig.read(Reg.ICR), rig.read(Reg.GPRC)], [true, Icr.RXT0, 2]);
  rig.write(Reg.RDT, 2);
  same([rig.receiveDescriptor(1).bytes, ...rig.send()], [frame(70, MAC, 2), frame(60, PEER)]);
});

test("every value of version 1 is still read under its name", () => {
  const names = Object.keys(plugged().card.save().values);
  assert.equal(
    Object.keys(VERSION_1.values).filter((name) => !names.includes(name)),
    [],
  );
});

test("the order of the keys does not matter, nor a value that a later release adds", () => {
  const saved = running().card.save();
  const values = Object.fromEntries(
    Object.entries(saved.values)
      .reverse()
      .filter(([name]) => name !== "PHY.masterFault"),
  );
  const rig = plugged();
  rig.card.restore({ ...saved, values, checksum: checksumOf(values) });
  assert.equal(rig.card.save(), saved);
});

test("with nobody at the other end, the restored link goes down and says so", () => {
  const rig = plugged({ cabled: false });
  rig.card.restore(running().card.save());
  assert.equal([rig.read(Reg.STATUS) & Status.LU, rig.causes(Icr.LSC)], [0, Icr.LSC]);
});

test("a card that was saved with no cable finds the one that it has now", () => {
  const rig = plugged();
  rig.card.restore(running({}, { cabled: false }).card.save());
  rig.settle();
  assert.ok(rig.read(Reg.STATUS) & Status.LU);
});

test("state that is foreign or damaged is refused by its cause, and the card is left as it was", () => {
  const { card } = running({ [Reg.FCAL]: 7 });
  const before = card.save();
  const saved = plugged().card.save();
  for (const [wrong, message] of [
    [null, /not a controller's saved state/],
    [JSON.stringify(saved), /not a controller's saved state/],
    [{ ...saved, version: 2 }, /version 2, and this Barewire reads version 1/],
    [plugged({ part: "82545em" }).card.save(), /of an 82545em, and this is an 82540em/],
    [plugged({ flash: new Uint8Array(1) }).card.save(), /another flash chip/],
    [withValues(saved, { port: 1 }), /other port/],
    [{ ...saved, values: undefined }, /damaged/],
    [{ ...saved, values: { ...saved.values, "link.up": true } }, /checksum does not match/],
    [withValues(saved, { "link.up": 1 }), /link.up is no boolean/],
    [withValues(saved, { "PHY.registers": "A".repeat(400) }), /PHY.registers has 300 bytes, where 64 fit/],
    [withValues(saved, { "PHY.registers": "!" }), /not base64/],
    [withValues(saved, { "timer.ITR": "soon" }), /timer.ITR is no number/],
  ]) {
    assert.throws(() => card.restore(wrong), message);
    assert.is(card.save().checksum, before.checksum);
  }
});

test.run();
