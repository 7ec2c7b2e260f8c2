import { suite } from "uvu";
import * as assert from "uvu/assert";
import e1000 from "../../../drivers/e1000/index.ts";
import { Eecd, Mdic, PciCommand, PciConfig, Pmcsr, Reg } from "../../../drivers/e1000/map/index.ts";
import { Checker, formatFinding, PART_NAMES } from "../../../hw-sim/index.ts";
import {
  BROADCAST,
  configured,
  failsToStart,
  frame,
  ids,
  MAC,
  outgoing,
  PEER,
  plugged,
  running,
  sameFrames,
} from "./rig.ts";

const test = suite("e1000 driver: start and stop");

for (const part of PART_NAMES) {
  for (const timed of [false, true]) {
    test(`${part}, ${timed ? "timed" : "untimed"}: starts quietly and moves frames`, async () => {
      const rig = await running({ part, timed });
      await rig.works();
      assert.equal([[...rig.device.mac], rig.bench.lines], [MAC, []]);
      assert.is(rig.startUp.filter(({ kind, offset }) => kind === "write" && offset === Reg.RCTL).length, 1);
    });
  }

  test(`${part}: reads the EEPROM through its pins, and passes the self-test`, async () => {
    const rig = await running(configured({ eeprom: "pins", selftest: "on" }, { part, timed: true }));
    assert.not(rig.startUp.some(({ offset }) => offset === Reg.EERD));
    assert.is(rig.peek(Reg.EECD) & Eecd.EE_REQ, 0);
    assert.equal([[...rig.device.mac], rig.bench.lines, rig.wire], [MAC, ["e1000 00:03.0: self-test passed"], []]);
    await rig.works();
  });
}

const IDS_BY_MODEL = {
  "82540em": "100e 1015 1016 1017 101e",
  "82541pi": "1013 1014 1018 1076 1077 1078 107c",
  "82544gc": "1008 100c 100d 1107 1112",
  "82544ei-fiber": "1009",
  "82545em": "100f 1026",
  "82545em-fiber": "1011 1027 1028",
  "82546gb": "1010 101d 1079 108a 1099 10b5",
  "82546gb-serdes": "1012 107a 107b",
  "82547gi": "1019 101a 1075",
};

test("matches the family's ids and no others", () => {
  const family = Object.values(IDS_BY_MODEL).join(" ").split(" ").sort();
  const matched = [];
  for (let deviceId = 0x1000; deviceId < 0x1600; deviceId++) {
    if (e1000.matches({ vendorId: 0x8086, deviceId })) matched.push(deviceId.toString(16));
  }
  assert.equal(matched, family);
  assert.not(e1000.matches({ vendorId: 0x10ec, deviceId: 0x100e }));
});

test("each device id runs on the model of its family and medium", async () => {
  for (const [part, deviceIds] of Object.entries(IDS_BY_MODEL)) {
    for (const id of deviceIds.split(" ")) {
      const rig = plugged({ part, timed: true });
      rig.pci.deviceId = Number.parseInt(id, 16);
      const checker = new Checker(rig.card);
      await (await rig.start()).linkUp();
      await rig.works();
      assert.equal([checker.finish().map(formatFinding), rig.bench.lines], [[], []], id);
    }
  }
});

test("the two ports of an 82546 have addresses of their own", async () => {
  const first = await running({ part: "82546gb" });
  const second = await running({ bench: first.bench, model: { firstPort: first.card }, slot: { functionNumber: 1 } });
  assert.equal([[...first.device.mac], [...second.device.mac]], [MAC, MAC.with(5, 0x57)]);
  await first.works();
  for (const [id, to] of [MAC, MAC.with(5, 0x57)].entries()) second.inject(frame(id, 60, to));
  await first.bench.run(1);
  assert.equal([ids(first.frames), ids(second.frames)], [[], [1]]);
});

test("a wrong EEPROM checksum is refused, and e1000.mac gets past it", async () => {
  const flip = (offset, value) =>
    offset === Reg.EERD && (value & 0xff00) === 0x2000 ? (value ^ 0x10000) >>> 0 : value;
  await failsToStart(Object.assign(plugged(), { onRead: flip }), /checksum is wrong.*not 0xbaba.*e1000\.mac=/);

  const rig = plugged(configured({ mac: "02:11:22:33:44:56" }, { mac: PEER }));
  rig.onRead = flip;
  await (await rig.start()).linkUp();
  await rig.works();
});

test("a stuck EERD falls back on the pins", async () => {
  const rig = plugged();
  rig.onRead = (offset, value) => (offset === Reg.EERD ? 0 : value);
  await rig.start();
  assert.equal([...rig.device.mac], MAC);
});

for (const [name, part, onRead, message] of [
  ["a card that reads all ones", "82540em", () => 0xffffffff, /does not answer: STATUS/],
  ["a reset that never ends", "82540em", (at, value) => (at === Reg.CTRL ? 2 ** 26 : value), /CTRL.RST.*0x04000000/],
  ["a PHY that never answers", "82540em", (at, value) => (at === Reg.MDIC ? 0 : value), /waited 20 ms for MDIC.R/],
  ["a missing PHY", "82540em", (at, value) => (at === Reg.MDIC ? Mdic.R | Mdic.E : value), /no PHY answers/],
  [
    "an SPI EEPROM that stays busy",
    "82541pi",
    (at, value) => (at === Reg.EECD ? value | Eecd.EE_TYPE | Eecd.DO : at === Reg.EERD ? 0 : value),
    /SPI EEPROM behind EECD is still busy/,
  ],
]) {
  test(`${name} ends in a message, with bus mastering off`, async () => {
    const rig = Object.assign(plugged({ part }), { onRead });
    await failsToStart(rig, message);
    assert.is(rig.pci.readConfig(PciConfig.COMMAND, 2) & PciCommand.BUS_MASTER, 0);
  });
}

test("the self-test fails when frames are lost or changed", async () => {
  const deaf = plugged(configured({ selftest: "on" }, { timed: true }));
  deaf.kernel.sleep = (ms) => {
    deaf.poke(Reg.RAH, 0);
    return deaf.bench.sleep(ms);
  };
  await failsToStart(deaf, /self-test failed: 8 of 8 frames did not come back/);

  const noisy = plugged(configured({ selftest: "on" }));
  noisy.kernel.sleep = async (ms) => {
    await noisy.bench.sleep(ms);
    if (noisy.peek(Reg.RDH) > 0) noisy.receiveRing().setUint8(256 * 16 + 40, 0);
  };
  await failsToStart(noisy, /self-test failed: byte 40 of a 60-byte frame/);
});

test("wrong options are refused by name", async () => {
  for (const [options, message] of [
    [{ mtu: "16111" }, /e1000.mtu=16111 on the command line: expected 576 to 16110/],
    [{ mtu: "1e3" }, /e1000.mtu=1e3/],
    [{ tso: "" }, /e1000.tso= .*one of on, off/],
    [{ rxring: "100" }, /one of 32, 64/],
    [{ mac: "01:00:00:00:00:01" }, /unicast address/],
    [{ wake: "magic,constructor" }, /a list of magic, link/],
    [{ "00:03.0.itr": "5" }, /e1000.00:03.0.itr=5/],
    [{ autoneg: "off" }, /needs e1000.speed=10 or 100/],
    [{ speed: 1000, duplex: "half" }, /needs full duplex/],
  ]) {
    await failsToStart(plugged(configured(options)), message);
  }
});

test("an option for one card overrides the general one", async () => {
  const first = await running(configured({ mtu: 4000, "00:04.0.mtu": 9000 }));
  const second = await running({ bench: first.bench });
  assert.equal([first.device.mtu, second.device.mtu], [4000, 9000]);
});

test("rings shrink when memory is short, and the least is named", async () => {
  const rig = await running({ memoryBytes: 200 * 1024 });
  assert.match(rig.bench.lines.at(-1), /memory is short: the receive ring has 32 descriptors, not 256/);
  await rig.works();
  await failsToStart(plugged({ memoryBytes: 100 * 1024 }), /no memory for the receive ring.*66 KiB/);
});

test("the 82547 refuses memory that it cannot reach", () =>
  failsToStart(plugged({ part: "82547gi", memoryAddress: 2 ** 32 }), /cannot reach DMA memory above 4 GiB/));

test("a BAR that firmware did not place is named", () => {
  const rig = plugged();
  rig.pci.bars = [{ ...rig.pci.bars[0], address: 0 }];
  return failsToStart(rig, /BAR0/);
});

test("e1000.debug prints the card's state", async () => {
  const rig = await running(configured({ debug: "on" }));
  assert.match(rig.bench.lines.join("\n"), /82540EM copper, 02:11:22:33:44:56.*RCTL=0x.*TDT=0x.*PHY 0x01410c2/s);
});

test("stop sends what is queued, ends all DMA and interrupts, and frees the memory", async () => {
  const rig = await running({ timed: true });
  rig.queue(outgoing(1, 1514));
  rig.device.stop();
  rig.device.stop();
  rig.accesses.length = 0;
  rig.inject(frame(2));
  rig.bench.raiseSpuriousInterrupt();
  await rig.bench.run(5000);
  sameFrames(rig.wire, [outgoing(1, 1514)]);
  assert.equal([rig.frames, rig.accesses, rig.bench.liveBlocks, rig.bench.strayTransfers], [[], [], 0, 0]);
  assert.equal([rig.pci.readConfig(PciConfig.COMMAND, 2) & PciCommand.BUS_MASTER, rig.peek(Reg.IMS)], [0, 0]);
  assert.equal([rig.device.reserve(60), rig.device.counters().goodPacketsTransmitted], [-1, 1]);
});

test("stop may be called from inside receive", async () => {
  const rig = await running();
  rig.onFrame = () => rig.device.stop();
  for (const id of [1, 2, 3]) rig.inject(frame(id));
  await rig.bench.run(10);
  sameFrames(rig.frames, [frame(1)]);
  assert.is(rig.bench.liveBlocks, 0);
});

for (const [wake, wakes] of [
  ["off", []],
  ["magic", ["magic"]],
  ["unicast", ["magic", "plain"]],
]) {
  test(`e1000.wake=${wake}: a stopped card is woken by ${wakes.join(" and ") || "nothing"}, and starts again`, async () => {
    const magic = frame(1, 120);
    magic.set([255, 255, 255, 255, 255, 255, ...new Array(16).fill(MAC).flat()], 14);
    for (const [name, bytes] of Object.entries({ magic, plain: frame(2) })) {
      const rig = await running(configured({ wake }));
      rig.device.stop();
      await rig.bench.run(5000);
      rig.inject(bytes);
      await rig.bench.run(10);
      assert.is((rig.pci.readConfig(PciConfig.PMCSR, 2) & Pmcsr.PME_STATUS) !== 0, wakes.includes(name), name);
      await (await rig.start()).linkUp();
      await rig.works();
    }
  });
}

test("e1000.wake wakes for the event that it names, and for no other", async () => {
  const group = Uint8Array.of(1, 0, 0x5e, 0, 0, 9);
  const events = {
    unicast: (rig) => rig.inject(frame(1)),
    multicast: (rig) => rig.inject(frame(1, 60, group)),
    broadcast: (rig) => rig.inject(frame(1, 60, BROADCAST)),
    link: (rig) => rig.cable.pull(),
  };
  for (const wake in events) {
    for (const [name, happen] of Object.entries(events)) {
      const rig = await running(configured({ wake }));
      rig.device.setMulticast([group]);
      rig.device.stop();
      await rig.bench.run(5000);
      happen(rig);
      await rig.bench.run(100);
      const woken = (rig.pci.readConfig(PciConfig.PMCSR, 2) & Pmcsr.PME_STATUS) !== 0;
      assert.is(woken, name === wake, `${name} with e1000.wake=${wake}`);
    }
  }
});

test.run();
