// Rules of the manual, and errata, that a model forgives and a real card may not.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import {
  Ctrl,
  Gcon,
  Mdic,
  PciCommand,
  PciConfig,
  PhyReg,
  Pmcsr,
  Reg,
  Status,
  Txcw,
} from "../../../drivers/e1000/map/index.ts";
import { data, packet } from "./packets.ts";
import { configured, failsToStart, plugged, range, running } from "./rig.ts";

const test = suite("e1000 driver: to the letter");
const PAUSE = Ctrl.RFCE | Ctrl.TFCE;

function phy(rig, operation, register, value = 0) {
  rig.poke(Reg.MDIC, operation | (1 << Mdic.PHYADD_SHIFT) | (register << Mdic.REGADD_SHIFT) | value);
  return rig.peek(Reg.MDIC) & Mdic.DATA_MASK;
}

test("8.6.2.1 flow control is resolved after a self-test too", async () => {
  const rig = await running(configured({ selftest: "on", flow: "both" }));
  assert.is(rig.peek(Reg.CTRL) & PAUSE, PAUSE);
});

test("8.6.2.1 flow control is resolved again when the link went and came between two interrupts", async () => {
  const rig = await running(configured({ flow: "both" }, { timed: true }));
  assert.is(rig.peek(Reg.CTRL) & PAUSE, PAUSE);
  rig.cable.setPartner({ pause: false, asymmetricPause: false });
  rig.bench.spinUs(10e6);
  await rig.bench.run(1);
  assert.equal([rig.events, rig.peek(Reg.CTRL) & PAUSE], [[], 0]);
});

test("8.4 13.4.7.1.10 the PHY offers no gigabit half duplex, and does not insist on being master", async () => {
  const rig = plugged();
  rig.pci.writeConfig(PciConfig.COMMAND, 2, PciCommand.MEMORY);
  const unwanted = Gcon.HALF_1000 | Gcon.MANUAL_MASTER;
  phy(rig, Mdic.OP_WRITE, PhyReg.GCON, Gcon.FULL_1000 | unwanted);
  await rig.start();
  assert.is(phy(rig, Mdic.OP_READ, PhyReg.GCON) & (Gcon.FULL_1000 | unwanted), Gcon.FULL_1000);
});

test("14.3 on fibre, TXCW is written before negotiation starts", async () => {
  const { startUp } = await running({ part: "82545em-fiber" });
  const writes = startUp.filter(({ kind, bar }) => kind === "write" && bar === 0);
  const at = writes.findIndex(({ offset, value }) => offset === Reg.TXCW && value & Txcw.ANE);
  const control = ({ offset }) => offset === Reg.CTRL;
  const around = [writes.slice(0, at).findLast(control), writes.slice(at).find(control)];
  assert.equal(
    around.map((write) => write?.value & Ctrl.LRST),
    [Ctrl.LRST, 0],
  );
});

test("13.4.14 the 82544 finds a partner that does not negotiate without RXCW, and a dark fibre is not forced", async () => {
  const rig = plugged({ part: "82544ei-fiber", partner: { autoNegotiation: false, modes: ["1000full"] } });
  rig.onRead = (offset, value) => (offset === Reg.RXCW && rig.peek(Reg.TXCW) & Txcw.ANE ? 0 : value);
  await (await rig.start()).linkUp();
  await rig.works();
  rig.cable.pull();
  await rig.bench.run(2000);
  rig.accesses.length = 0;
  await rig.bench.run(10_000);
  assert.equal([rig.count("write", Reg.TXCW), rig.peek(Reg.TXCW) >>> 31], [0, 1]);
});

test("15.1.3.1 the MAC has a link while the self-test sends", async () => {
  for (const part of ["82540em", "82541pi", "82544gc", "82546gb"]) {
    const rig = plugged(configured({ selftest: "on" }, { part }));
    const links = [];
    rig.kernel.sleep = (ms) => {
      if (rig.peek(Reg.TDT) > 0) links.push(rig.peek(Reg.STATUS) & Status.LU);
      return rig.bench.sleep(ms);
    };
    await rig.start();
    assert.is(links[0], Status.LU, part);
  }
});

test("13.4.22 on the 82541 and 82547, frames over 2 KiB need full duplex", async () => {
  const half = (mtu, part) => plugged(configured({ mtu, duplex: "half" }, { part }));
  await failsToStart(half(2027, "82541pi"), /82541GI needs full duplex for an MTU of 2027/);
  await half(2026, "82541pi").start();
  await half(9000, "82540em").start();
  const rig = await running(configured({ mtu: 9000 }, { part: "82547gi", partner: { modes: ["100half"] } }));
  assert.match(rig.bench.lines.join("\n"), /half duplex, where the 82547GI loses frames over 2 KiB/);
});

test("6.3.1.2 what firmware set in configuration space outlasts the way out of D3", async () => {
  const rig = plugged();
  const reporting = PciCommand.PARITY_RESPONSE | PciCommand.SERR;
  rig.pci.writeConfig(PciConfig.CACHE_LINE_SIZE, 2, 0x4010);
  rig.pci.writeConfig(PciConfig.COMMAND, 2, reporting);
  rig.pci.writeConfig(PciConfig.PMCSR, 2, Pmcsr.D3);
  await rig.start();
  assert.is(rig.pci.readConfig(PciConfig.CACHE_LINE_SIZE, 2), 0x4010);
  assert.is(rig.pci.readConfig(PciConfig.COMMAND, 2) & reporting, reporting);
  assert.is(rig.pci.readConfig(PciConfig.INTERRUPT_LINE, 1), 11);
});

test("13.4.45 the headers that one descriptor's data needs fit in TSPBP", async () => {
  for (const mss of [20, 76, 256, 1460]) {
    const rig = await running();
    const { bytes, options } = packet({ payload: data(10_000), state: "prototype" });
    await rig.send(bytes, { ...options, mss });
    const ring = new DataView(rig.device.transmitMemory.buffer);
    const sizes = range(rig.peek(Reg.TDT) - 1).map((index) => ring.getUint16(16 * (index + 1) + 8, true));
    const headerBytes = (Math.ceil(Math.max(...sizes) / mss) + 1) * options.payloadStart;
    assert.ok(headerBytes <= rig.peek(Reg.TSPMT) >>> 16, `${headerBytes} bytes at an MSS of ${mss}`);
    assert.is(rig.wire.length, Math.ceil(10_000 / mss));
  }
});

test("3.5.6 3.6 what a context cannot describe is refused", async () => {
  const rig = await running();
  const { bytes, options } = packet({ payload: data(60_000), state: "prototype" });
  assert.throws(() => rig.queue(bytes, { ...options, mss: 76 }), /cannot segment 60054 bytes/);
  const split = { ...options, mss: 1460, payload: bytes.subarray(40) };
  assert.throws(() => rig.queue(bytes.subarray(0, 40), split), /commit all 54 bytes of headers/);
  const single = packet({ payload: data(500), ipv6: true, state: "partial" });
  assert.throws(() => rig.queue(single.bytes, { ...single.options, transportStart: 240 }), /behind 240 bytes/);
  await rig.works();
  assert.equal(rig.wire, []);
});

test("erratum: no ring and no receive buffer crosses a multiple of 64 KiB", async () => {
  for (const count of [32, 256, 4096]) {
    const settings = { part: "82545em", memoryAddress: 0x100ff80 };
    const rig = await running(configured({ rxring: count, txring: count }, settings));
    const blocks = [
      [rig.peek(Reg.RDBAL), 16 * count],
      [rig.peek(Reg.TDBAL), 16 * count],
    ];
    const ring = rig.receiveRing();
    for (const index of range(count)) blocks.push([ring.getUint32(16 * index, true), 2048]);
    assert.equal(
      blocks.filter(([address, sizeBytes]) => (address % 65536) + sizeBytes > 65536),
      [],
    );
  }
});

test("erratum: on the 82544, an odd row of a filter table is followed by the row before it", async () => {
  const rig = await running({ part: "82544gc" });
  rig.device.setVlans([33]);
  assert.equal(
    rig.accesses.map(({ offset, value }) => [offset - Reg.VFTA, value]),
    [
      [4, 2],
      [0, 1],
    ],
  );
});

test.run();
