import { test } from "uvu";
import * as assert from "uvu/assert";
import { Cable, PART_NAMES, VirtualClock } from "../../hw-sim/index.ts";
import {
  Ctrl,
  CtrlExt,
  Fcrtl,
  frame,
  Icr,
  is,
  MAC,
  Mdic,
  PEER,
  pause,
  plugged,
  RCTL,
  Rctl,
  Reg,
  RING,
  Rxcw,
  running,
  Status,
  same,
  TCTL,
  Tctl,
  Txcw,
} from "./rig.ts";

const FIBRE = { part: "82545em-fiber" };
const FLOW = {
  [Reg.FCAL]: 0xc28001,
  [Reg.FCAH]: 0x100,
  [Reg.FCT]: 0x8808,
  [Reg.FCTTV]: 9,
  [Reg.CTRL]: Ctrl.SLU | Ctrl.RFCE | Ctrl.TFCE,
};

function mode(rig) {
  const status = rig.read(Reg.STATUS);
  return status & Status.LU ? `${10 ** (1 + ((status >> 6) & 3))}${status & Status.FD ? "full" : "half"}` : "down";
}

function renegotiated(rig, control = 0x1340) {
  rig.phy(0, control);
  rig.settle();
  return mode(rig);
}

function pair(options) {
  const clock = new VirtualClock();
  const [a, b] = [0, 1].map(() => plugged({ cabled: false, clock, ...options }));
  new Cable(clock, a.card, b.card);
  return [a, b];
}

test("8.1 8.2 8.3 14.2 14.3 14.4 14.5 14.6 every part moves frames both ways after the steps of chapter 14", () => {
  for (const part of PART_NAMES) {
    const rig = plugged({ part });
    assert.not(rig.receive(frame()));
    rig.start();
    assert.equal([mode(rig), rig.read(Reg.STATUS) & Status.TBIMODE], ["1000full", part.includes("-") ? 0x20 : 0], part);
    same([rig.receive(frame()).bytes, ...rig.send()], [frame(), frame(60, PEER)]);
  }
});

test("13.4.7 11.9 8.6.2.4 MDIC takes its time, may interrupt, and fails where there is no PHY", () => {
  const rig = plugged({ timing: "timed" });
  const read = Mdic.OP_READ | Mdic.I | (1 << 21) | (2 << 16);
  rig.write(Reg.MDIC, read);
  is(rig.read(Reg.MDIC), read);
  rig.wait(25_600);
  assert.equal([rig.read(Reg.MDIC), rig.causes(Icr.MDAC)], [read | Mdic.R | 0x141, Icr.MDAC]);
  rig.write(Reg.MDIC, Mdic.OP_READ | (2 << 21));
  rig.settle();
  is(rig.read(Reg.MDIC) & (Mdic.R | Mdic.E), Mdic.R | Mdic.E);
});

test("13.4.7.1 11.5 each PHY starts with its own values; a soft reset keeps the settings, and PHY_RST does not", () => {
  for (const [part, values] of [
    ["82540em", [0x1140, 0x7949, 0x141, 0xc20, 0x1e1, 0x3000, 0x68]],
    ["82544gc", [0x1140, 0x7949, 0x141, 0xc30, 0x1e1, 0x3000, 0x68]],
    ["82541pi", [0x1140, 0x7909, 0x2a8, 0x380, 0xde1, 0x3000, 0x120]],
  ]) {
    const rig = plugged({ part });
    assert.equal(
      [0, 1, 2, 3, 4, 15, 16].map((number) => rig.phy(number)),
      values,
    );
    rig.phy(4, 0x61);
    rig.phy(0, 0x9140);
    assert.equal([rig.phy(0), rig.phy(4)], [0x1140, 0x61]);
    rig.write(Reg.CTRL, Ctrl.PHY_RST);
    rig.write(Reg.CTRL, 0);
    is(rig.phy(4), values[4]);
  }
});

test("13.4.7.1.26 13.4.7.1.28 registers behind a page select keep their own values", () => {
  for (const [part, select, window] of [
    ["82545em", 29, 30],
    ["82541pi", 31, 19],
  ]) {
    const rig = plugged({ part });
    const at = (page, value) => rig.phy(select, page) >= 0 && rig.phy(window, value);
    at(0x1f60, 7);
    at(0x2f60, 8);
    assert.equal([at(0x1f60), at(0x2f60)], [7, 8]);
  }
});

test("8.5 8.6.2 11.1 11.7 negotiation finds the best common mode, shows it, and raises LSC", () => {
  for (const best of ["10half", "10full", "100half", "100full", "1000full"]) {
    for (const part of ["82540em", "82541pi"]) {
      assert.is(mode(running({}, { part, partner: { modes: ["10half", best] } })), best);
    }
  }
  const rig = running({}, { timing: "timed", partner: { modes: ["100full", "10half"], asymmetricPause: false } });
  assert.equal(
    [rig.phy(5), rig.phy(6), rig.phy(17) & 0xec00, rig.read(Reg.STATUS) & 0x300],
    [0x4521, 7, 0x6c00, 0x100],
  );
  rig.phy(4, 0x21);
  assert.is(mode(rig), "100full", "not before a restart");
  rig.phy(0, 0x1340);
  assert.equal([mode(rig), rig.causes(Icr.LSC)], ["down", Icr.LSC]);
  rig.wait(1.5e9);
  assert.equal([mode(rig), rig.causes(Icr.LSC)], ["10half", Icr.LSC]);
  rig.phy(4, 0x41);
  assert.equal([renegotiated(rig), rig.phy(19) & 0x8000], ["down", 0x8000]);
});

test("8.4 half duplex at gigabit needs both ends to offer it", () => {
  const rig = running({}, { part: "82544gc", partner: { modes: ["1000half"] } });
  assert.is(mode(rig), "down");
  rig.phy(9, 0x300);
  assert.is(renegotiated(rig), "1000half");
});

test("11.6 a forced end is found by parallel detection, which must assume half duplex", () => {
  const [a, b] = pair().map((rig) => rig.start());
  assert.equal([renegotiated(a, 0xa100), mode(b), b.phy(6) & 1], ["100full", "100half", 0]);
  assert.equal([renegotiated(b, 0x8100), mode(a)], ["down", "down"]);
});

test("11.1.2 11.1.4 two ends settle who is master, and hear of a remote fault", () => {
  const [a, b] = pair().map((rig) => rig.start());
  a.phy(9, 0x1200);
  a.phy(4, 0x21e1);
  assert.equal([renegotiated(a), a.phy(10), b.phy(10)], ["1000full", 0x3800, 0x7800]);
  assert.equal([b.phy(5) & 0x2000, b.phy(1) & 0x10, b.phy(1) & 0x10], [0x2000, 0x10, 0]);
  b.phy(9, 0x1200);
  assert.equal([renegotiated(b), b.phy(10) & 0x8000, b.phy(10) & 0x8000], ["down", 0x8000, 0]);
});

test("8.6.4 the MAC needs SLU, and a forced speed that is not the PHY's passes nothing", () => {
  const rig = running({ [Reg.CTRL]: 0 }, { partner: { modes: ["100full"] } });
  const state = (control) => [rig.write(Reg.CTRL, control) && mode(rig), rig.card.obstacle("receive")];
  assert.equal(state(0), ["down", "link-not-set-up"]);
  assert.equal(state(Ctrl.SLU | Ctrl.ILOS), ["down", "link-not-set-up"]);
  assert.equal(state(Ctrl.SLU | Ctrl.FRCSPD | 0x200), ["1000full", "speed-mismatch"]);
  assert.equal([rig.receive(frame()), rig.send()], [undefined, []]);
  assert.equal(state(Ctrl.SLU | Ctrl.FRCSPD | Ctrl.FRCDPLX | 0x100), ["100half", undefined]);
  rig.write(Reg.CTRL_EXT, CtrlExt.SPD_BYPS);
  assert.equal(state(Ctrl.SLU), ["10full", "speed-mismatch"]);
});

test("8.6.5 a pulled cable latches in the PHY and may interrupt; what was queued leaves when it is back", () => {
  const rig = running({ [Reg.CTRL_EXT]: CtrlExt.PHYINT_EN });
  assert.equal([rig.phy(1) & 4, rig.phy(1) & 4, rig.phy(19) & 0x400], [0, 4, 0x400]);
  rig.phy(18, 0x400);
  rig.cable.pull();
  assert.equal([mode(rig), rig.causes(Icr.LSC | Icr.PHYINT), rig.send()], ["down", 0x1004, []]);
  rig.cable.plug();
  rig.settle();
  assert.equal([rig.phy(1) & 4, rig.phy(1) & 4, rig.sent().length, rig.counts("DC")], [0, 4, 1, { DC: 1 }]);
});

test("11.10 a PHY that is powered down, isolated or held in reset has no link until that ends", () => {
  const rig = running();
  for (const bit of [0x800, 0x400]) {
    rig.phy(0, 0x1140 | bit);
    assert.equal([rig.card.obstacle("receive"), rig.receive(frame())], ["phy-off", undefined]);
    assert.is(renegotiated(rig, 0x1140), "1000full");
  }
  rig.set(Reg.CTRL, Ctrl.PHY_RST);
  assert.is(rig.card.obstacle("receive"), "phy-off");
  rig.write(Reg.CTRL, Ctrl.RST);
  assert.is(mode(rig.start()), "1000full", "CTRL.RST lets it go too");
});

test("8.6.1.3 8.6.3 13.4.13 13.4.14 on fibre the MAC negotiates, and sets the pause bits itself", () => {
  const rig = running({ [Reg.CTRL]: Ctrl.LRST, [Reg.TXCW]: Txcw.ANE | 0x1a0 }, { ...FIBRE, partner: { pause: false } });
  assert.equal([rig.card.obstacle("transmit"), rig.read(Reg.RXCW)], ["link-in-reset", 0]);
  rig.write(Reg.CTRL, 0);
  rig.settle();
  rig.write(Reg.CTRL, Ctrl.TFCE);
  is(rig.read(Reg.CTRL), Ctrl.RFCE | Ctrl.SDP1_DATA);
  assert.equal([mode(rig), rig.read(Reg.RXCW) & 0x8000ffff], ["1000full", 0x80004120 | 0]);
  rig.cable.pull();
  assert.equal([mode(rig), rig.read(Reg.CTRL) & Ctrl.SDP1_DATA], ["down", 0]);
});

test("8.6.1.4 8.6.1.5 software can negotiate, or force the link and be told that the partner wants to", () => {
  const rig = running({ [Reg.CTRL]: Ctrl.FD, [Reg.TXCW]: Txcw.TX_CONFIG | Txcw.FD }, FIBRE);
  is(rig.read(Reg.RXCW) & (Rxcw.RX_CONFIG | 0xffff), Rxcw.RX_CONFIG | 0x41a0);
  rig.write(Reg.TXCW, Txcw.TX_CONFIG | 0x4020);
  rig.write(Reg.TXCW, 0x4020);
  rig.set(Reg.CTRL, Ctrl.SLU);
  assert.equal([mode(rig), rig.read(Reg.RXCW) & Rxcw.RX_CONFIG], ["1000full", 0]);
  const forced = running({}, { ...FIBRE, partner: { autoNegotiation: false } });
  assert.equal([mode(forced), forced.causes(Icr.RXCFG)], ["1000full", 0]);
  forced.cable.setPartner({});
  assert.ok(forced.causes(Icr.RXCFG));
});

test("13.4.6 the wrong LINK_MODE cuts the cable off, until a reset puts it right", () => {
  const rig = running({ [Reg.CTRL_EXT]: CtrlExt.LINK_MODE_SERDES }, { part: "82545em" });
  assert.equal([mode(rig), rig.read(Reg.STATUS) & Status.TBIMODE], ["down", Status.TBIMODE]);
  rig.write(Reg.CTRL, Ctrl.RST);
  assert.is(mode(rig.start()), "1000full");
});

test("8.7.2 8.7.3 a PAUSE frame holds the transmitter for its time, or until XON", () => {
  const rig = running(FLOW);
  rig.inject(pause(100));
  assert.equal([rig.send(), rig.read(Reg.STATUS) & Status.TXOFF], [[], Status.TXOFF]);
  rig.wait(100 * 512 - 1);
  assert.is(rig.sent().length, 0);
  rig.wait(1);
  assert.is(rig.sent().length, 1);
  rig.inject(pause(100, MAC));
  rig.send();
  rig.inject(pause(0));
  assert.is(rig.sent().length, 1);
  assert.equal(rig.counts("XOFFRXC", "XONRXC", "GPRC", "DC"), { XOFFRXC: 2, XONRXC: 1, DC: 2 });
  rig.clear(Reg.CTRL, Ctrl.RFCE);
  rig.inject(pause(100));
  assert.is(rig.send().length, 1);
});

test("8.7.4 DPF and PMCF decide which control frames reach memory", () => {
  const frames = [pause(0), pause(0, MAC), pause(0, undefined, PEER, 2)];
  const admitted = (bits) => running({ ...FLOW, [Reg.RCTL]: RCTL | bits }).admits(...frames);
  assert.equal(admitted(0), [false, true, false]);
  assert.equal(admitted(Rctl.DPF | Rctl.PMCF), [false, false, true]);
  assert.equal(admitted(Rctl.DPF | Rctl.MPE), [true, false, true]);
  const rig = running(FLOW);
  rig.admits(...frames);
  assert.equal(rig.counts("FCRUC"), { FCRUC: 1 });
});

test("8.7.5 13.4.23 13.4.24 XOFF leaves at the high mark and once more on overflow, and XON at the low mark", () => {
  const rig = running({ ...FLOW, [Reg.PBA]: 8, [Reg.RDT]: 0, [Reg.FCRTH]: 4096, [Reg.FCRTL]: Fcrtl.XONE | 1024 });
  const sent = Array.from({ length: 11 }, () => rig.inject(frame(1008)) ?? rig.sent());
  assert.equal(
    sent.map(({ length }) => length),
    [0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0],
  );
  same(sent[3], [pause(9, undefined, MAC)]);
  rig.write(Reg.RDT, 6);
  assert.is(rig.sent().length, 0);
  rig.write(Reg.RDT, 7);
  same(rig.sent(), [pause(0, undefined, MAC)]);
  assert.equal(rig.counts("XOFFTXC", "XONTXC", "TPT", "GPTC"), { XOFFTXC: 2, XONTXC: 1, TPT: 3 });
});

test("8.7.5 a FIFO that is past the mark already sends XOFF as soon as that is allowed", () => {
  for (const [offset, value] of [
    [Reg.FCRTH, 64],
    [Reg.CTRL, FLOW[Reg.CTRL]],
    [Reg.TCTL, TCTL],
  ]) {
    const rig = running({ ...FLOW, [Reg.RDT]: 0, [Reg.FCRTH]: 64, [offset]: offset === Reg.CTRL ? Ctrl.SLU : 0 });
    rig.inject(frame());
    assert.is(rig.sent().length, 0);
    rig.write(offset, value);
    same(rig.sent(), [pause(9, undefined, MAC)]);
  }
});

test("11.8.2 two cards with flow control lose nothing to a slow reader", () => {
  const changes = {
    ...FLOW,
    [Reg.FCTTV]: 0xffff,
    [Reg.PBA]: 8,
    [Reg.FCRTH]: 4096,
    [Reg.FCRTL]: Fcrtl.XONE,
    [Reg.RDT]: 0,
  };
  const [a, b] = pair({ timing: "timed" }).map((rig) => rig.start(changes));
  a.queue(...Array.from({ length: 14 }, () => a.data(frame(1000))));
  a.wait(1e6);
  assert.equal([a.read(Reg.STATUS) & Status.TXOFF, b.read(Reg.RDFPC)], [Status.TXOFF, 4]);
  b.write(Reg.RDT, RING - 1);
  a.wait(1e6);
  assert.equal([b.take().length, b.counts("MPC")], [14, {}]);
});

test("8.7.6 8.7.7 software, and on the 82544 two pins, can ask for PAUSE frames", () => {
  const rig = running({ ...FLOW, [Reg.FCRTH]: 0x80000000, [Reg.FCRTL]: Fcrtl.XONE }, { part: "82544gc" });
  rig.write(Reg.TCTL, TCTL | Tctl.SWXOFF);
  assert.equal([rig.sent().length, rig.read(Reg.TCTL)], [1, TCTL]);
  for (const pin of ["xoff", "xoff", "xon", "xon", "xoff"])
    for (const high of [true, false]) rig.card.setPin(pin, high);
  same(
    rig.sent(),
    [9, 0, 9].map((slots) => pause(slots, undefined, MAC)),
  );
});

test("15.1.3 loopback, in the MAC or in the PHY, needs no cable and cuts the wire off", () => {
  const loops = [
    (rig) => rig.set(Reg.RCTL, Rctl.LBM_MASK),
    (rig) => [0x9140, 0x8140, 0x4140].map((value) => rig.phy(0, value)),
  ];
  for (const loop of loops) {
    for (const part of ["82540em", "82541pi"]) {
      const rig = running({}, { part });
      loop(rig);
      assert.equal([rig.receive(frame()), rig.send(frame(70))], [undefined, []]);
      rig.cable.pull();
      rig.send(frame(80));
      same(
        rig.take().map(({ bytes }) => bytes),
        [frame(70), frame(80)],
      );
    }
  }
});

test.run();
