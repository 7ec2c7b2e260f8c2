import { test } from "uvu";
import * as assert from "uvu/assert";
import { E1000, PART_NAMES, VirtualClock } from "../../hw-sim/index.ts";
import { At, frame, HIGH, Icr, is, PEER, plugged, Reg, Rig, running, same } from "./rig.ts";

function sizes(options) {
  const { card } = new Rig(options);
  return [0x10, 0x14, 0x18, 0x1c, 0x20, 0x24, 0x30]
    .map((offset) => {
      card.writeConfig(offset, 4, 0xffffffff);
      return card.readConfig(offset, 4).toString(16);
    })
    .join(" ");
}

function capabilities({ config }) {
  const list = [];
  for (let at = config(0x34, 1); at !== 0; at = config(at + 1, 1)) list.push(`${at.toString(16)}:${config(at, 1)}`);
  return list.join(" ");
}

test("4.1 5.2 each part has its ids, and a header as in Table 4-1", () => {
  const ids = [0x100e, 0x1076, 0x100c, 0x1009, 0x100f, 0x1011, 0x1079, 0x107b, 0x1075];
  for (const [index, part] of PART_NAMES.entries()) {
    const { card, config } = new Rig({ part });
    for (const offset of [0x00, 0x08, 0x0c, 0x3c]) card.writeConfig(offset, 4, 0xffffffff);
    is(config(0), (ids[index] << 16) | 0x8086, part);
    is(config(4), 0x02300000);
    is(config(8) >>> 8, 0x020000);
    is(config(0x0c), part.startsWith("82546") ? 0x80fcff : 0xfcff);
    is(config(0x3c), 0x00ff01ff);
  }
});

test("4.1 the BARs are 32 or 64 bits wide, as in Table 4-2", () => {
  assert.is(sizes({}), "fffe0000 0 fffffff9 0 0 0 0");
  assert.is(sizes({ part: "82547gi" }), "fffe0000 0 0 0 0 0 0");
  const flash = new Uint8Array(100_000);
  assert.is(sizes({ flash }), "fffe0000 fffe0000 fffffff9 0 0 0 fffe0001");
  assert.is(sizes({ part: "82545em", flash }), "fffe0004 ffffffff fffe0004 ffffffff fffffff9 0 fffe0001");
  const narrow = { part: "82545em", eeprom: { 10: 0x640b } };
  assert.is(sizes(narrow), "fffe0000 0 fffffff9 0 0 0 0");
  assert.is(sizes({ ...narrow, busMode: "pci-x-66" }), "fffe0004 ffffffff 0 0 fffffff9 0 0");
  const { card } = plugged({ part: "82545em" });
  card.writeConfig(0x14, 4, 5);
  assert.equal(
    [At.REGISTERS, HIGH + At.REGISTERS].map((base) => card.readMemory(base + Reg.VET, 4)),
    [undefined, 0x8100],
  );
});

test("4.1 the command register gates each window", () => {
  const rig = new Rig();
  const answers = (command) => [rig.enumerate(command).read(Reg.VET), rig.card.readIo(At.IO, 4)];
  assert.equal([0, 1, 2].map(answers), [
    [undefined, undefined],
    [undefined, 0],
    [0x8100, undefined],
  ]);
  const kept = (part) => new Rig({ part }).enumerate(0xffff).config(4, 2);
  assert.equal(["82540em", "82541pi", "82547gi"].map(kept), [0x157, 0x557, 0x407]);
});

test("4.1 without bus mastering nothing moves, and nothing is wedged afterwards", () => {
  const rig = new Rig().enumerate(3).start();
  const transfers = rig.record("dma-read", "dma-write");
  assert.equal([rig.receive(frame()), rig.send(), rig.read(Reg.RDH), transfers], [undefined, [], 0, []]);
  rig.card.writeConfig(4, 2, 7);
  same([rig.take()[0].bytes, ...rig.sent()], [frame(), frame(60, PEER)]);
});

test("4.1 DMA to no memory is a master abort: it reads all ones, and shows in the status register", () => {
  const rig = running();
  same(rig.send(frame(), undefined, { address: At.RAM_END - 1 }), [Buffer.alloc(60, 255)]);
  is(rig.config(6, 2), 0x2230);
  rig.card.writeConfig(6, 2, 0xffff);
  is(rig.config(6, 2), 0x0230);
  rig.send(frame(), undefined, { address: 2 ** 63 });
  is(rig.config(6, 2), 0x2230);
});

test("4.1 on the 82541 the command register can hold the interrupt, which the status register shows", () => {
  const rig = running({ [Reg.IMS]: Icr.TXDW }, { part: "82541pi" });
  rig.card.writeConfig(4, 2, 0x407);
  rig.send();
  assert.equal([rig.line, rig.config(6, 2) & 8], [false, 8]);
  rig.card.writeConfig(4, 2, 7);
  assert.ok(rig.line);
});

test("4.1.1 the capabilities are chained by part, and PCI-X tells of the slot", () => {
  assert.is(capabilities(new Rig()), "dc:1 f0:5");
  assert.is(capabilities(new Rig({ part: "82541pi" })), "dc:1");
  assert.is(capabilities(new Rig({ part: "82545em", eeprom: { 15: 0x80 } })), "dc:1 e4:7");
  const rig = plugged({ part: "82545em", busMode: "pci-x-133" });
  assert.is(capabilities(rig), "dc:1 e4:7 f0:5");
  assert.equal([rig.config(0xe6, 2), rig.config(0xe8), rig.read(Reg.STATUS) & 0xf800], [2, 0x43fff8, 0xb800]);
  rig.card.writeConfig(0xe6, 2, 0xffff);
  assert.equal([rig.config(0xe6, 2), rig.config(0xe8)], [0x7f, 0x843fff8]);
  is(plugged({ part: "82547gi" }).read(Reg.STATUS) & 0xf800, 0);
});

test("4.1.3 MSI writes one message in place of the pin, and no other until ICR is read", () => {
  const rig = running({ [Reg.IMS]: Icr.TXDW | Icr.RXT0 });
  for (const [offset, value] of [
    [0xf4, 0x1003],
    [0xf8, 5],
    [0xfc, 0xbeef],
    [0xf0, 0x10000],
  ])
    rig.card.writeConfig(offset, 4, value);
  const writes = rig.record("dma-write");
  const messages = () => writes.filter(({ purpose }) => purpose === "msi").map(({ address }) => address);
  rig.send();
  rig.inject(frame());
  assert.equal([messages(), rig.load(0x1000, 4).readUInt32LE(0), rig.interrupts], [[HIGH + 0x1000], 0xbeef, 0]);
  rig.read(Reg.ICR);
  rig.send();
  assert.is(messages().length, 2);
});

test("13.2.2 the I/O window reaches the registers, and takes only whole addresses", () => {
  const { card, read } = plugged();
  card.writeIo(At.IO, 4, 0xfff00000 | Reg.FCAL);
  card.writeIo(At.IO, 2, Reg.FCAH);
  card.writeIo(At.IO + 4, 4, 0x11223344);
  card.writeIo(At.IO + 4, 1, 0);
  assert.equal([card.readIo(At.IO, 4), read(Reg.FCAL), card.readIo(At.IO + 6, 1)], [Reg.FCAL, 0x11223344, 0x22]);
  assert.is(card.readIo(At.IO + 8, 4), undefined);
});

test("12.1 12.2 the two ports of an 82546 are functions of their own", () => {
  const a = running({}, { part: "82546gb" });
  const b = new Rig({ firstPort: a.card }).enumerate(7, 0xfe100000, 0xc100);
  assert.equal(
    [a, b].map((port) => [port.read(Reg.STATUS) & 0xc, port.config(0x3d, 1), port.card.mac[5]]),
    [
      [0, 1, 0x56],
      [4, 2, 0x57],
    ],
  );
  is(b.read(Reg.RAH), 0x80005734);
  b.write(Reg.CTRL, 1 << 26);
  assert.ok(a.receive(frame()));
});

test("12.3 12.4 they share the flash and the EEPROM, whose pins go to one at a time", () => {
  const a = plugged({ part: "82546gb", flash: Uint8Array.of(0x55) });
  const b = plugged({ firstPort: a.card });
  for (const port of [a, b]) port.write(Reg.EECD, 0x50);
  assert.equal(
    [a, b].map((port) => port.read(Reg.EECD) & 0x80),
    [0x80, 0],
  );
  a.write(Reg.EECD, 0x10);
  is(b.read(Reg.EECD) & 0x80, 0x80);
  is(b.card.readMemory(At.FLASH, 1), 0x55);
  assert.is(a.card.eeprom, b.card.eeprom);
});

test("12.5 with the other disabled, a port is a single function on INTA#", () => {
  const rig = plugged({ part: "82546gb", onlyPort: "B" });
  assert.equal(
    [rig.config(0x0e, 1), rig.config(0x3d, 1), rig.read(Reg.STATUS) & 0xc, rig.card.mac[5]],
    [0, 1, 4, 0x57],
  );
  assert.throws(() => new Rig({ firstPort: rig.card }), /must be port A/);
});

test("wrong options are refused by name", () => {
  for (const [options, message] of [
    [{ part: "82574l" }, /no part "82574l"; there are 82540em/],
    [{ mac: "52:54" }, /not a MAC address/],
    [{ busMode: "pci-x-66" }, /82540 takes a busMode of pci-33, pci-66, not/],
    [{ timing: "fast" }, /not "fast"/],
    [{ timing: { dmaLatencyNs: -1 } }, /dmaLatencyNs cannot be -1/],
    [{ timing: { constructor: 1 } }, /timing has no "constructor"/],
    [{ eeprom: { 64: 0 } }, /words 0 to 0x3f, not 64/],
    [{ flash: new Uint8Array(600_000) }, /512 KiB, not 600000/],
    [{ onlyPort: "A" }, /dual-port part/],
    [{ firstPort: new Rig().card }, /dual-port part/],
  ]) {
    assert.throws(() => new Rig(options), message);
  }
  assert.throws(() => new E1000({ clock: new VirtualClock() }), /needs a bus/);
  assert.throws(() => new E1000({ bus: new Rig().bus }), /needs a clock/);
});

test.run();
