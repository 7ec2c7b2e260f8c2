import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BROADCAST,
  Ctrl,
  frame,
  GROUP,
  Icr,
  is,
  MAC,
  plugged,
  Rctl,
  Reg,
  Rig,
  running,
  Status,
  same,
  tagged,
  Wuc,
  Wufc,
} from "./rig.ts";

const PMCSR = 0xe0;
const [D3, PME_EN, PME_STATUS] = [3, 0x100, 0x8000];

const patched = (to, at, bytes, size = 100) => frame(size, to).fill(Buffer.from(bytes), at, at + bytes.length);
const magic = (to, copies = 16) => patched(to, 30, [255, ...BROADCAST, ...Array(copies).fill(MAC).flat()], 160);
const arp = (last) => patched(BROADCAST, 12, [8, 6, 0, 1, 8, 0, 6, 4, 0, 1, ...Array(16).fill(0), 10, 0, 2, last]);
const ipv4 = (to, last) => patched(to, 12, [8, 0, 0x45, ...Array(15).fill(0), 10, 0, 2, last]);
const ipv6 = (last) => patched(MAC, 12, [0x86, 0xdd, 0x60, ...Array(38).fill(0), last]);

/** A card in D3 with the filters of `wufc`, and its link up again. */
function asleep(wufc, changes = {}, options = {}) {
  const tables = {
    [Reg.IP4AT + 16]: 0x0f02000a,
    [Reg.IP6AT + 12]: 0x07000000,
    [Reg.IPAV]: 0x10004,
    [Reg.MTA + 4 * 94]: 1 << 9,
  };
  const rig = running({ [Reg.WUFC]: wufc, [Reg.TCTL]: 0, ...tables, ...changes }, options);
  rig.card.writeConfig(PMCSR, 2, D3 | PME_EN);
  rig.settle();
  return rig;
}

test("6.1 6.3.1 6.3.2 in D3 only configuration space answers, and D0 is entered as after a reset", () => {
  const rig = running({ [Reg.IMS]: Icr.TXDW });
  rig.send();
  rig.card.writeConfig(PMCSR, 2, 1);
  is(rig.config(PMCSR, 1), 0, "there is no D1");
  rig.card.writeConfig(PMCSR, 2, D3);
  assert.equal([rig.read(Reg.STATUS), rig.config(4, 2), rig.line, rig.card.abilities], [undefined, 4, false, null]);
  assert.not(rig.receive(frame()));
  rig.card.writeConfig(PMCSR, 2, 0);
  assert.equal([rig.config(0x10), rig.config(4, 2), rig.enumerate().read(Reg.RCTL)], [0, 0, 0]);
  assert.ok(rig.start().receive(frame()));
});

test("6.3.3 the power management registers tell what the EEPROM says", () => {
  const rig = new Rig({ eeprom: { 34: 0x1505 } });
  is(rig.config(0xde, 2), 0xc822);
  const selected = (select) => rig.card.writeConfig(PMCSR, 2, select << 9) ?? rig.config(PMCSR);
  assert.equal([0, 3, 1].map(selected), [0x15002000, 0x05002600, 0x200]);
  const unmanaged = new Rig({ eeprom: { 10: 0x6403 } });
  unmanaged.card.writeConfig(PMCSR, 2, D3 | PME_EN);
  assert.equal([unmanaged.config(0xde, 2), unmanaged.config(PMCSR)], [0x22, 0]);
});

test("6.4.3 13.6 each fixed filter wakes for its own frames and for no others", () => {
  const cases = [
    [Wufc.EX, [frame()], [frame(60, BROADCAST), frame(60, [2, 0, 0, 0, 0, 1]), frame(30)]],
    [Wufc.MC, [frame(60, GROUP)], [frame(60, BROADCAST), frame(60, [1, 0, 0, 0, 0, 0])]],
    [Wufc.BC, [frame(60, BROADCAST)], [frame()]],
    [Wufc.MAG, [magic(MAC), magic(BROADCAST)], [magic(MAC, 15), magic([2, 0, 0, 0, 0, 1])]],
    [Wufc.ARP, [arp(15), tagged(arp(15), 1)], [arp(16)]],
    [Wufc.IPV4, [ipv4(MAC, 15)], [ipv4(MAC, 16), ipv4(BROADCAST, 15)]],
    [Wufc.IPV6, [ipv6(7)], [ipv6(8)]],
  ];
  for (const [filter, waking, others] of cases) {
    for (const bytes of waking) {
      const rig = asleep(filter);
      for (const other of others) rig.inject(other);
      rig.inject(bytes, { kind: "crc" });
      assert.not(rig.pme, `filter ${filter}`);
      rig.inject(bytes);
      assert.equal([rig.pme, rig.card.peek(Reg.WUS)], [true, filter]);
    }
  }
});

test("6.4.3.3 a flexible filter compares the masked bytes of a frame that is long enough", () => {
  const rig = asleep(1 << 18, { [Reg.FFLT + 16]: 80, [Reg.FFMT + 8 * 20]: 4, [Reg.FFVT + 8 * 20]: 0x770000 });
  for (const bytes of [patched(MAC, 20, [0x76]), patched(MAC, 20, [0x77], 70)]) rig.inject(bytes);
  assert.not(rig.pme);
  rig.inject(patched(MAC, 20, [0x77]));
  is(rig.card.peek(Reg.WUS), 1 << 18);
});

test("6.4.2 6.2 the first frame stays on record through the return to D0, and PME# ends when it is cleared", () => {
  const rig = asleep(Wufc.EX | Wufc.MAG);
  rig.inject(magic(MAC));
  rig.inject(frame(200));
  is(rig.config(PMCSR, 2) & 0x8103, PME_STATUS | PME_EN | D3);
  rig.card.writeConfig(PMCSR, 2, PME_EN);
  assert.ok(rig.pme);
  rig.card.writeConfig(PMCSR, 2, PME_STATUS | PME_EN);
  assert.not(rig.pme);
  rig.enumerate();
  assert.equal(
    [Reg.WUS, Reg.WUPL, Reg.WUFC].map((offset) => rig.read(offset)),
    [Wufc.EX | Wufc.MAG, 164, 0],
  );
  same(
    Uint8Array.from({ length: 128 }, (_, at) => rig.read(Reg.WUPM + at, 1)),
    magic(MAC).subarray(0, 128),
  );
  rig.write(Reg.WUS, Wufc.EX);
  is(rig.read(Reg.WUS), Wufc.MAG);
});

test("6.4.2 a change of the link wakes, and PME_En may be set after D3 is entered", () => {
  const rig = running({ [Reg.WUFC]: Wufc.LNKC });
  rig.card.writeConfig(PMCSR, 2, D3);
  rig.card.writeConfig(PMCSR, 2, D3 | PME_EN);
  assert.not(rig.pme);
  rig.settle();
  assert.equal([rig.pme, rig.card.peek(Reg.WUS)], [true, Wufc.LNKC]);
});

test("6.4.1 APM in the EEPROM wakes for a magic packet with no driver; the 82544 needs BAM for a broadcast", () => {
  for (const [part, eeprom] of [
    ["82540em", { 36: 0xc00 }],
    ["82544gc", { 15: 0x8104 }],
  ]) {
    const rig = new Rig({ part, eeprom });
    rig.settle();
    is(rig.card.peek(Reg.RCTL), part === "82544gc" ? Rctl.BAM : 0);
    rig.inject(frame(60, BROADCAST));
    assert.not(rig.pme);
    rig.inject(magic(BROADCAST));
    assert.ok(rig.pme, part);
    rig.enumerate().write(Reg.WUC, Wuc.APME);
    assert.not(rig.pme);
  }
});

test("11.4 asleep, the PHY gives up gigabit if CTRL allows, and the whole link if nothing can wake it", () => {
  const speed = (bits) => asleep(Wufc.MAG, { [Reg.CTRL]: Ctrl.SLU | bits }).card.peek(Reg.STATUS) & (0xc0 | Status.LU);
  assert.equal([speed(0), speed(Ctrl.EN_PHY_PWR_MGMT)], [0x82, 0x42]);
  assert.equal([new Rig().card.abilities, plugged().card.abilities.modes[0]], [null, "1000full"]);
});

test.run();
