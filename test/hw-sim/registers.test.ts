import { test } from "uvu";
import * as assert from "uvu/assert";
import { decodeRegister } from "../../hw-sim/index.ts";
import { STORES } from "./register-list.ts";
import {
  BROADCAST,
  Ctrl,
  CtrlExt,
  frame,
  GROUP,
  Icr,
  is,
  MAC,
  PEER,
  plugged,
  RCTL,
  Rctl,
  Reg,
  running,
  same,
} from "./rig.ts";

test("13.1 13.4 13.5 13.6 13.8 14.7 each register has its offset, initial value, reserved bits and fate in a reset", () => {
  for (const { name, offset, initial, writable, kept } of STORES) {
    const rig = plugged();
    assert.is(decodeRegister(offset, 0).name, name);
    is(rig.read(offset), initial, name);
    for (const value of [0x5a5a5a5a, 0xa5a5a5a5, 0xffffffff]) {
      rig.write(offset, value);
      is(rig.read(offset), value & writable, name);
    }
    rig.write(Reg.CTRL, Ctrl.RST);
    is(rig.read(offset), kept ? writable : initial, name);
  }
});

test("13.4 A.3 a part lacks the registers and bits that are not its own", () => {
  const kept = (part, offset) => {
    const rig = plugged({ part });
    rig.write(offset, 0xffffffff);
    return rig.read(offset);
  };
  const newer = [Reg.ITR, Reg.RADV, Reg.RSRPD, Reg.TADV, Reg.LEDCTL, Reg.IP6AT];
  assert.equal(
    newer.map((offset) => kept("82544gc", offset)),
    [0, 0, 0, 0, 0, 0],
  );
  const differing = [Reg.TXDMAC, Reg.FCRTH, Reg.RXCSUM, Reg.TXDCTL, Reg.IMS];
  assert.equal(
    differing.map((offset) => kept("82544gc", offset)),
    [1, 0x8000fff8, 0x3ff, 0x13f3f3f, 0x6fff],
  );
  assert.equal(
    [Reg.TXDMAC, Reg.FLA, Reg.IMS, 0x3004].map((offset) => kept("82540em", offset)),
    [0, 0, 0x1f7ff, 0],
  );
  assert.equal(
    [Reg.WUC, Reg.WUFC].map((offset) => kept("82541pi", offset)),
    [0xf000000b, 0xf80ff],
  );
  is(plugged({ part: "82547gi" }).read(Reg.PBA), 0x000a001e);
});

test("13.2 a narrow write is ignored, and a narrow read takes its bytes with the whole read's side effects", () => {
  const rig = running({ [Reg.FCAL]: 0x11223344 });
  rig.write(Reg.FCAL, 0, 2);
  assert.equal([rig.read(Reg.FCAL + 1, 1), rig.read(Reg.FCAL + 2, 2), rig.read(Reg.STATUS, 1)], [0x33, 0x1122, 0x83]);
  rig.write(Reg.ICS, Icr.LSC);
  assert.equal([rig.read(Reg.ICR + 3, 1), rig.read(Reg.ICR)], [0, 0]);
});

test("13.4.1 14.7 CTRL.RST ends all work, keeps configuration space and the PHY, and takes a microsecond", () => {
  const rig = running(
    { [Reg.IMS]: Icr.TXDW, [Reg.RAH + 8]: 0x80001234, [Reg.RDT]: 0, [Reg.PBA]: 40 },
    { timing: { resetNs: 1000 } },
  );
  rig.send();
  rig.inject(frame());
  rig.phy(4, 0x61);
  rig.write(Reg.CTRL, Ctrl.RST);
  rig.write(Reg.FCAL, 1);
  assert.ok(rig.read(Reg.CTRL) & Ctrl.RST);
  rig.wait(1000);
  const offsets = [Reg.CTRL, Reg.FCAL, Reg.ICR, Reg.IMS, Reg.TDH, Reg.RDFPC, Reg.TPT, Reg.RAH + 8, Reg.PBA];
  assert.equal(
    offsets.map((offset) => rig.read(offset)),
    [0x300201, 0, 0, 0, 0, 0, 0, 0x1234, 0x180028],
  );
  assert.equal([rig.line, rig.config(4, 2), rig.phy(4), rig.phy(1) & 0x20], [false, 7, 0x61, 0x20]);
  assert.equal(rig.start().take(), []);
});

test("14.7 RST# also resets configuration space and the PHY, and only a loss of power the tables", () => {
  const rig = running({ [Reg.MTA]: 7, [Reg.CTRL]: Ctrl.SDP0_IODIR, [Reg.PBA]: 40 });
  const after = (kind) => {
    rig.phy(4, 0x61);
    rig.card.reset(kind);
    return [
      rig.config(4, 2),
      rig.enumerate().phy(4),
      rig.read(Reg.PBA),
      rig.read(Reg.MTA),
      rig.read(Reg.CTRL) & Ctrl.SDP0_IODIR,
    ];
  };
  assert.equal(after("pci"), [0, 0x1e1, 0x100030, 7, Ctrl.SDP0_IODIR]);
  assert.equal(after("power"), [0, 0x1e1, 0x100030, 0, 0]);
});

test("2.6 13.4.17 13.4.19 13.4.20 13.4.21 causes latch while masked, and the line follows cause and mask", () => {
  const rig = plugged();
  const lineAfter = (offset, value) => rig.write(offset, value) && rig.line;
  for (let bit = 1; bit <= 0x200; bit <<= 1) {
    const steps = [
      [Reg.ICS, bit],
      [Reg.IMS, bit],
      [Reg.IMS, 0],
      [Reg.IMC, bit],
      [Reg.IMS, bit],
      [Reg.ICR, ~bit],
      [Reg.ICR, bit],
      [Reg.ICS, bit],
    ];
    assert.equal(
      steps.map((step) => Number(lineAfter(...step))),
      [0, 1, 1, 0, 1, 1, 0, 1],
    );
    assert.equal([rig.read(Reg.ICS), rig.read(Reg.ICR), rig.line, rig.read(Reg.IMS)], [0, bit, false, bit]);
    rig.write(Reg.IMC, Icr.ALL);
  }
});

test("13.4.18 ITR keeps interrupts apart, and never holds a cause back from ICR", () => {
  const rig = running({ [Reg.IMS]: Icr.RXT0, [Reg.ITR]: 500 });
  rig.inject(frame());
  assert.ok(rig.line && rig.causes(Icr.RXT0));
  rig.inject(frame());
  rig.wait(128_000 - 1);
  assert.equal([rig.line, rig.card.peek(Reg.ICR) & Icr.RXT0], [false, Icr.RXT0]);
  rig.wait(1);
  assert.ok(rig.line && rig.causes(Icr.RXT0));
  rig.inject(frame());
  rig.write(Reg.ITR, 0);
  assert.ok(rig.line);
});

test("13.7 14.8 good frames are counted by size and kind, with their FCS, and a read clears", () => {
  const rig = running({ [Reg.RCTL]: RCTL | Rctl.MPE });
  const sizes = [64, 65, 127, 128, 255, 256, 511, 512, 1023, 1024, 1522];
  for (const [index, size] of sizes.entries()) {
    const bytes = frame(size - 4, [BROADCAST, GROUP, GROUP][index] ?? MAC);
    rig.receive(bytes);
    rig.send(bytes);
  }
  const total = sizes.reduce((a, b) => a + b);
  for (const way of ["R", "T"]) {
    const bins = [64, 127, 255, 511, 1023, 1522].map((size) => `P${way}C${size}`);
    const names = [...bins, `GP${way}C`, `TP${way}`, `BP${way}C`, `MP${way}C`, `GO${way}CL`, `TO${way}L`];
    assert.equal(Object.values(rig.counts(...names)), [1, 2, 2, 2, 2, 2, 11, 11, 1, 2, total, total]);
    assert.equal(rig.counts(...names, `GO${way}CH`), { [`GO${way}CL`]: total, [`TO${way}L`]: total });
    assert.equal(rig.counts(`GO${way}CL`), {});
  }
  rig.clear(Reg.RCTL, Rctl.BAM);
  rig.receive(frame(60, BROADCAST));
  assert.equal(rig.counts("BPRC", "GPRC"), { GPRC: 1 });
});

test("13.7 each kind of bad frame has its counter; only errors of the line count for other stations too", () => {
  const names = [
    "CRCERRS",
    "ALGNERRC",
    "SYMERRS",
    "RXERRC",
    "SEC",
    "CEXTERR",
    "RLEC",
    "RUC",
    "RFC",
    "ROC",
    "RJC",
    "GPRC",
  ];
  const fibre = { part: "82545em-fiber" };
  for (const [expected, size, kind, to, options] of [
    ["CRCERRS", 60, "crc"],
    ["", 60, "crc", PEER],
    ["CRCERRS", 60, "alignment"],
    ["ALGNERRC", 60, "alignment", MAC, { partner: { modes: ["100full"] } }],
    ["RXERRC", 60, "symbol"],
    ["SYMERRS", 60, "symbol", PEER, fibre],
    ["SEC", 60, "sequence", PEER, fibre],
    ["CEXTERR", 60, "carrier-extension"],
    ["RLEC RUC", 59],
    ["RLEC RFC", 59, "crc"],
    ["RLEC ROC", 1519],
    ["CRCERRS RLEC RJC", 1519, "crc"],
  ]) {
    const rig = running({}, options);
    rig.inject(frame(size, to), kind && { kind });
    assert.equal([Object.keys(rig.counts(...names)).join(" "), rig.read(Reg.TPR)], [expected, 1]);
    is(rig.causes(Icr.RXSEQ), expected === "SEC" ? Icr.RXSEQ : 0);
  }
});

test("13.7.31 an octet counter carries into its high half", () => {
  const rig = running({ [Reg.RCTL]: Rctl.EN });
  const huge = new Uint8Array(2 ** 22 - 4);
  for (let count = 0; count < 1025; count++) rig.inject(huge);
  assert.equal(
    [Reg.TORL, Reg.TORH, Reg.TORL, Reg.TORH].map((offset) => rig.read(offset)),
    [2 ** 22, 1, 0, 0],
  );
});

test("13.8 15.1.1 15.1.2 the FIFO's pointers and its bytes can be looked at", () => {
  const rig = running({ [Reg.RDT]: 0 });
  const pointers = () => [Reg.RDFH, Reg.RDFT, Reg.RDFPC].map((offset) => rig.read(offset));
  rig.inject(frame());
  assert.equal(pointers(), [0, 10, 1]);
  is(rig.read(Reg.PBM + 16), frame().readUInt32LE(0));
  rig.write(Reg.PBM + 16, 0);
  rig.write(Reg.RDT, 1);
  assert.equal(pointers(), [10, 10, 0]);
  same(rig.take()[0].bytes, frame().fill(0, 0, 4));
  rig.send(frame());
  assert.equal([rig.read(Reg.TDFT), rig.read(0x1c010)], [10, frame().readUInt32LE(0)]);
});

test("10.1 13.4.15 the LEDs show their sources, inverted or blinking", () => {
  const rig = running({}, { partner: { modes: ["100full"] } });
  const lit = () => rig.card.sampleLeds().map(Number).join("");
  assert.is(lit(), "1010");
  rig.send();
  assert.equal(
    [0, 199e6, 2e6].map((durationNs) => rig.wait(durationNs) ?? lit()),
    ["1110", "1110", "1010"],
  );
  rig.write(Reg.LEDCTL, 0x4f090f0e);
  assert.is(lit(), "1011");
});

test("13.4.6 a software-definable pin is an output, or an input that may interrupt for as long as it is high", () => {
  const rig = running({
    [Reg.CTRL_EXT]: CtrlExt.SDP6_GPIEN | CtrlExt.SDP7_IODIR | CtrlExt.SDP7_DATA | CtrlExt.SDP6_DATA,
  });
  is(rig.read(Reg.CTRL_EXT) & 0xc0, 0x80);
  rig.card.setPin(6, true);
  rig.card.setPin(0, true);
  assert.equal([rig.read(Reg.CTRL_EXT) & 0xc0, rig.read(Reg.CTRL) & Ctrl.SDP0_DATA], [0xc0, Ctrl.SDP0_DATA]);
  assert.equal([rig.read(Reg.ICR), rig.read(Reg.ICR)], [Icr.GPI_SDP6, Icr.GPI_SDP6]);
  assert.throws(() => rig.card.setPin(5, true), /not 5/);
});

test.run();
