import { Ctrl, EepromWord, Icr, Mdic, Pctrl, PhyReg, Reg } from "../../../drivers/e1000/map/index.ts";
import { formatMac, hex, sameBytes } from "../../../hw-sim/bytes.ts";
import type { Bench } from "../core/bench.ts";
import type { Lab } from "../core/lab.ts";
import type { Steps } from "../core/protocol.ts";
import type { Setup } from "../core/variation.ts";

/** With no signature the card loads nothing by itself (§5.4), so RAL0 cannot stand in for the EEPROM. */
export const UNSIGNED_EEPROM: Setup = { eeprom: { [EepromWord.INIT_CONTROL_1]: 0 } };
const PHY_ADDRESS = 1;
const NEVER_NS = 1e15;

function* expectAddress(bench: Bench): Steps {
  yield* bench.start();
  const { mac } = bench.variation;
  const got = Uint8Array.from((yield* bench.describe()).mac);
  const jumbled = sameBytes(got.toSorted(), mac.toSorted());
  bench.expect(
    sameBytes(got, mac),
    `device.mac is ${formatMac(mac)}, as in words 0 to 2 of the EEPROM`,
    `it is ${formatMac(got) || "missing"}`,
    jumbled ? { section: "5.6.1", hint: "The bytes are out of order. In each word the low byte comes first." } : {},
  );
}

/** The driver's word for the link must be the card's. */
export function* expectLink(bench: Bench, up: boolean, when: string): Steps {
  const { linkUp } = yield* bench.describe();
  const saw = `it is ${linkUp}, and ${bench.show(Reg.STATUS)}, ${bench.show(Reg.CTRL)}`;
  bench.expect(linkUp === up && bench.linkUp === up, `device.linkUp is ${up} ${when}`, saw);
}

/** Plugs or pulls the cable. The client must hear of it, once. */
export function* moveCable(bench: Bench, up: boolean, withinMs: number): Steps {
  const changes = bench.client.linkChanges;
  changes.length = 0;
  if (up) bench.cable.plug();
  else bench.cable.pull();
  yield* bench.until(withinMs, () => changes.length > 0);
  yield* bench.run(25);
  const when = `after the cable is ${up ? "plugged in" : "pulled"}`;
  const saw =
    changes.length === 0 ? `no call, with ${bench.show(Reg.STATUS)}` : `calls with ${changes.slice(0, 8).join(", ")}`;
  bench.expect(changes.length === 1 && changes[0] === up, `one call of client.linkChanged(${up}) ${when}`, saw);
  yield* expectLink(bench, up, when);
}

export const wakeIt: Lab = {
  number: 2,
  title: "Wake it",
  handout: "2-wake-it.md",
  tests: [
    {
      id: "2.reset",
      title: "resets the card, and waits for that to end",
      points: 3,
      section: "14.7",
      hint: "Write all ones to IMC, set CTRL.RST, wait a microsecond and then until RST is 0, and write IMC again.",
      setups: [{}, { timing: { resetNs: 3e6 } }],
      *run(bench) {
        bench.leaveBehind(Reg.IMS, Icr.MDAC | Icr.LSC);
        let maskAtReset = 0;
        bench.card.observe(({ type }) => {
          if (type === "reset") maskAtReset = bench.card.peek(Reg.IMS);
        });
        yield* bench.start();
        bench.expect(bench.counts.resets > 0, "start() sets CTRL.RST", "the card was never reset");
        const saw = `IMS was still ${hex(maskAtReset, 8)}, as the last system left it`;
        bench.expect(maskAtReset === 0, "interrupts are masked before the reset", saw, { section: "13.4.21" });
        bench.expect(!(bench.card.peek(Reg.CTRL) & Ctrl.RST), "start() waits for the reset", bench.show(Reg.CTRL));
      },
    },
    {
      id: "2.address",
      title: "reads the MAC address from the EEPROM",
      points: 3,
      section: "13.4.4",
      hint: "Write the word's number and START to EERD, wait for DONE, and take the top 16 bits.",
      setups: [UNSIGNED_EEPROM, { timing: { eepromReadNs: 25_000 } }],
      run: expectAddress,
    },
    {
      id: "2.other-layout",
      title: "reads it on the 82541 too",
      points: 2,
      section: "13.4.4",
      hint: "The 82541's EERD has another layout (Table 13-8). Choose by device id.",
      setups: [{ ...UNSIGNED_EEPROM, part: "82541pi" }],
      run: expectAddress,
    },
    {
      id: "2.checksum",
      title: "refuses a damaged EEPROM",
      points: 2,
      section: "5.6.35",
      hint: "Words 0 to 0x3f must add up to 0xbaba, in 16 bits. Throw an Error if they do not.",
      setups: [{}, { faulty: true }],
      *run(bench) {
        if (!bench.setup.faulty) return yield* bench.start();
        bench.card.faults.inject("bad-eeprom");
        const thrown = yield* bench.tryStart();
        bench.expect(thrown !== undefined, "start() throws when one bit of the EEPROM is wrong", "it succeeded");
      },
    },
    {
      id: "2.time-limit",
      title: "gives up on hardware that never answers",
      points: 2,
      section: "13.4.4",
      hint: "Give every wait a time limit, and throw an Error when it is over.",
      setups: [
        {},
        ...["resetNs", "eepromReadNs", "mdioNs"].map((name) => ({ faulty: true, timing: { [name]: NEVER_NS } })),
      ],
      *run(bench) {
        if (!bench.setup.faulty) return yield* bench.start();
        const { resetNs, mdioNs } = bench.setup.timing ?? {};
        const bit = resetNs ? "CTRL.RST never clears" : mdioNs ? "MDIC.R never comes" : "EERD.DONE never comes";
        bench.expect((yield* bench.tryStart()) !== undefined, `start() throws if ${bit}`, "it succeeded");
      },
    },
    {
      id: "2.phy",
      title: "wakes a PHY that was left powered down",
      points: 2,
      section: "13.4.7",
      hint: "Through MDIC, read register 0 of the PHY at address 1. If bit 11 is set, write it back with that bit clear.",
      *run(bench) {
        const control = bench.card.peekPhy(PhyReg.PCTRL) | Pctrl.POWER_DOWN;
        bench.leaveBehind(Reg.MDIC, Mdic.OP_WRITE | (PHY_ADDRESS << Mdic.PHYADD_SHIFT) | control);
        yield* bench.start();
        const up = yield* bench.until(100, () => bench.linkUp);
        const phy = `the PHY's register 0 = ${hex(bench.card.peekPhy(PhyReg.PCTRL), 4)}`;
        const saw = `${phy}, ${bench.show(Reg.CTRL)}, ${bench.show(Reg.STATUS)}`;
        const lacksSlu = !(bench.card.peekPhy(PhyReg.PCTRL) & Pctrl.POWER_DOWN || bench.card.peek(Reg.CTRL) & Ctrl.SLU);
        const hint = "The PHY is awake, but the MAC ignores it until CTRL.SLU is set: bit 6, so 1 << 6.";
        bench.expect(up, "the link comes up", saw, lacksSlu ? { section: "13.4.1", hint } : {});
      },
    },
    {
      id: "2.link",
      title: "knows at start-up whether there is a link",
      points: 3,
      section: "14.3",
      hint: "Set CTRL.SLU, then read STATUS.LU in start(). A link that is up already may never raise an interrupt.",
      setups: [{}, { faulty: true }],
      *run(bench) {
        if (bench.setup.faulty) bench.cable.pull();
        yield* bench.start();
        // A driver may have restarted negotiation. It then has to notice the outcome.
        if (!bench.setup.faulty && !bench.linkUp) yield* bench.run(100);
        yield* expectLink(
          bench,
          !bench.setup.faulty,
          `after start(), with the cable ${bench.setup.faulty ? "out" : "in"}`,
        );
      },
    },
    {
      id: "2.link-change",
      title: "tells the stack when the link comes and goes",
      points: 3,
      section: "13.4.2",
      hint: "Have kernel.every call poll(). When STATUS.LU differs from linkUp, set linkUp and call linkChanged.",
      *run(bench) {
        bench.cable.pull();
        yield* bench.start();
        for (const up of [true, false, true]) yield* moveCable(bench, up, 100);
      },
    },
  ],
};
