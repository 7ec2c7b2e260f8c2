import { test } from "uvu";
import * as assert from "uvu/assert";
import { PART_NAMES } from "../../hw-sim/index.ts";
import { At, Ctrl, CtrlExt, data, is, plugged, Reg, Rig } from "./rig.ts";

const wordOf = ({ card }, number) => Buffer.from(card.eeprom).readUInt16LE(2 * number);

test("5.1 5.6 2.5 the image starts with the address, and adds up to 0xbaba on every part", () => {
  for (const part of PART_NAMES) {
    const rig = plugged({ part, mac: "00:AA:00:11:22:33", eeprom: { 8: 0x1234 } });
    assert.equal(
      [0, 1, 2, 8].map((number) => wordOf(rig, number)),
      [0xaa00, 0x1100, 0x3322, 0x1234],
    );
    is(Array.from({ length: 64 }, (_, number) => wordOf(rig, number)).reduce((a, b) => a + b) & 0xffff, 0xbaba);
    assert.equal([rig.read(Reg.RAL), rig.read(Reg.RAH)], [0x1100aa00, 0x80003322]);
  }
});

test("5.3 13.4.3 a Microwire EEPROM is read, written and erased bit by bit, once writing is enabled", () => {
  for (const [part, bits, size] of [
    ["82540em", 6, 0x100],
    ["82546gb", 8, 0x300],
    ["82544gc", 6, 0],
  ]) {
    const rig = plugged({ part });
    const command = (opcode, address, ...more) => rig.eepromCommand(false, [opcode, 3], [address, bits], ...more);
    is(rig.read(Reg.EECD), 0x10 | size);
    is(command(0b110, 0, [0, 32]), 0x54521200, "one word follows another");
    command(0b101, 5, [0xbeef, 16]);
    is(wordOf(rig, 5), 0);
    command(0b100, 3 << (bits - 2));
    command(0b101, 5, [0xbeef, 16]);
    command(0b111, 6);
    command(0b100, 0);
    command(0b111, 5);
    is(command(0b110, 5, [0, 32]), 0xbeefffff);
  }
});

test("5.3 a timed write keeps the EEPROM busy, which its output shows", () => {
  const rig = plugged({ timing: "timed" });
  rig.eepromCommand(false, [0b100110000, 9]);
  rig.eepromCommand(false, [0b101000101, 9], [1, 16]);
  rig.write(Reg.EECD, 0x52);
  is(rig.read(Reg.EECD) & 8, 0);
  rig.wait(2e6);
  is(rig.read(Reg.EECD) & 8, 8);
});

test("5.3 an SPI EEPROM has a status register, and a write wraps in its page", () => {
  for (const [part, bits, pageBytes, kind] of [
    ["82541pi", 16, 32, 0x2510],
    ["82547gi", 8, 8, 0x2110],
  ]) {
    const rig = plugged({ part });
    const command = (opcode, ...more) => rig.eepromCommand(true, [opcode, 8], ...more);
    is(rig.read(Reg.EECD), kind);
    is(command(3, [0, bits], [0, 32]), 0x52540012);
    command(6);
    is(command(5, [0, 8]), 2);
    command(2, [128 + pageBytes - 1, bits], [0x1122, 16]);
    command(2, [128, bits], [0x33, 8]);
    assert.equal([rig.card.eeprom[128 + pageBytes - 1], rig.card.eeprom[128], command(5, [0, 8])], [0x11, 0x22, 0]);
  }
});

test("5.3.1 13.4.4 EERD has two layouts, takes its time, and stalls while software has the pins", () => {
  const answer = (part, command) => {
    const rig = plugged({ part });
    rig.write(Reg.EERD, command);
    return rig.read(Reg.EERD);
  };
  assert.equal(
    [answer("82540em", 0x201), answer("82541pi", 0x9), answer("82544gc", 0x201)],
    [0x56340210, 0x5634000a, 0],
  );
  const rig = plugged({ timing: "timed" });
  rig.write(Reg.EECD, 0x50);
  rig.write(Reg.EERD, 1);
  rig.settle();
  rig.write(Reg.EECD, 0x10);
  is(rig.read(Reg.EERD), 0);
  rig.wait(25_000);
  is(rig.read(Reg.EERD), 0x54520010);
});

test("5.4 without the signature nothing is loaded", () => {
  const eeprom = { 11: 0x1111, 12: 0x2222, 13: 0x3333, 14: 0x4444 };
  const seen = (rig) => [rig.config(0), rig.config(0x2c), rig.read(Reg.RAH), rig.read(Reg.CTRL) & 0xfff];
  assert.equal(seen(plugged({ eeprom })), [0x33334444, 0x11112222, 0x80005634, 0x201]);
  assert.equal(seen(plugged({ eeprom: { ...eeprom, 10: 0xc003 } })), [0x100e8086, 0x10088086, 0, 0xa09]);
});

test("5.6 13.4.6 settings are loaded at reset, and again by EE_RST, which the 82544 needs", () => {
  const eeprom = { 15: 0x4000, 32: 0x4141, 35: 0x40, 36: 0xc00, 37: 0x000a, 38: 0x0f02, 47: 0x0e0f };
  const rig = plugged({ eeprom });
  const loaded = [Reg.CTRL, Reg.CTRL_EXT, Reg.WUC, Reg.IPAV, Reg.IP4AT, Reg.LEDCTL].map((offset) => rig.read(offset));
  assert.equal(loaded, [0x440261, 0x540, 1, 1, 0x0f02000a, 0x070e830f]);
  const old = plugged({ part: "82544gc", eeprom: { 10: 0x5500 } });
  old.write(Reg.CTRL, Ctrl.RST);
  is(old.read(Reg.RAH), 0x5634);
  old.write(Reg.CTRL_EXT, CtrlExt.EE_RST);
  assert.equal([old.read(Reg.RAH), old.read(Reg.CTRL_EXT)], [0x80005634, 0x14000]);
});

test("7.1 13.2.1 the flash is read through its BAR, the option ROM's and the I/O window", () => {
  const { card } = new Rig({ flash: Uint8Array.of(0x55, 0xaa, 3, 4) }).enumerate();
  assert.equal(
    [1, 2, 4].map((size) => card.readMemory(At.FLASH, size)),
    [0x55, 0xaa55, 0x0403aa55],
  );
  card.writeConfig(0x30, 4, 0xfc000000);
  assert.is(card.readMemory(0xfc000000, 2), undefined);
  card.writeConfig(0x30, 4, 0xfc000001);
  is(card.readMemory(0xfc000002, 4), 0xffff0403);
  card.writeIo(At.IO, 4, 0x90001);
  is(card.readIo(At.IO + 5, 1), 0xaa, "addresses wrap at the chip's end");
});

test("7.2 5.7 a parallel flash chip is programmed and erased by its commands, under EECD.FWE", () => {
  const rig = plugged({ part: "82545em", flash: Uint8Array.of(0xf7) });
  const put = (at, byte) => rig.card.writeMemory(At.FLASH + at, 1, byte);
  const command = (byte) => [put(0x5555, 0xaa), put(0x2aaa, 0x55), put(0x5555, byte)];
  const after = (...moves) => moves && rig.card.readMemory(At.FLASH, 1);
  is(after(command(0xa0), put(0, 0)), 0xf7);
  rig.write(Reg.EECD, 0x20);
  is(after(put(0, 0)), 0xf7);
  is(after(command(0xa0), put(0, 0x3c)), 0x34);
  is(after(command(0x90)), 0x1f);
  is(after(put(0, 0xf0), command(0x80), command(0x10)), 0xff);
});

test("B.2 13.4.5 a serial flash chip takes plain writes, and on the 82541 commands through FLA", () => {
  const rig = plugged({ part: "82541pi", flash: data(4).fill(0xf7) });
  rig.write(Reg.EECD, 0x20);
  rig.card.writeMemory(At.FLASH + 1, 1, 0x3c);
  rig.write(Reg.FLA, 0x10);
  is(rig.read(Reg.FLA) & 0x20, 0x20);
  rig.shift(Reg.FLA, 0x10, 0x03000000, 32);
  is(rig.shift(Reg.FLA, 0x10, 0, 16), 0xf734);
  rig.write(Reg.EECD, 0x30);
  rig.write(Reg.FLA, 0x80000000);
  is(rig.card.readMemory(At.FLASH, 4), 0xffffffff);
});

test.run();
