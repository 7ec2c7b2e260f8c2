import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Ctrl, Icr, PciCommand, PciConfig, Reg, RxError } from "../../../drivers/e1000/map/index.ts";
import { plainOptions, tagged } from "./packets.ts";
import { configured, frame, ids, outgoing, PEER, range, running } from "./rig.ts";

const test = suite("e1000 driver: recovery");

async function hang(rig) {
  rig.poke(Reg.TCTL, 0);
  const payload = rig.device.capabilities.scatterGather ? new Uint8Array(100) : null;
  await rig.send(outgoing(1).subarray(0, 16), { ...plainOptions, payload });
}

function assertRetired(rig, message) {
  assert.match(rig.bench.lines.at(-1), message);
  assert.match(rig.bench.lines.at(-1), /the interface is down for good$/);
  assert.equal([rig.device.linkUp, rig.device.reserve(60), rig.events.at(-1)], [false, -1, "down"]);
  assert.is(rig.pci.readConfig(PciConfig.COMMAND, 2) & PciCommand.BUS_MASTER, 0);
}

for (const part of ["82540em", "82544gc", "82547gi"]) {
  test(`${part}: a transmit hang ends in a reset that keeps filters and counters`, async () => {
    const rig = await running({ part, timed: true });
    const group = Uint8Array.of(1, 0, 0x5e, 0, 0, 9);
    rig.device.setMulticast([group]);
    rig.device.setVlans([5]);
    await rig.works();
    const blocks = rig.bench.liveBlocks;
    await hang(rig);
    while (rig.queue(outgoing(2)));
    await rig.bench.run(1900);
    assert.equal(rig.bench.lines, []);
    await rig.bench.run(1200);
    assert.match(rig.bench.lines[0], /transmit hang \(TDH 1, TDT \d+\); resetting the card/);
    await rig.linkUp();
    assert.ok(rig.events.includes("ready"));

    rig.inject(tagged(frame(3, 60, group), 5));
    await rig.works();
    const { resets, goodPacketsTransmitted, transmitDiscarded } = rig.device.counters();
    assert.equal([ids(rig.frames), resets, goodPacketsTransmitted, rig.bench.liveBlocks], [[3], 1, 2, blocks]);
    assert.ok(transmitDiscarded > 200);
  });
}

test("a busy transmitter on a slow link is not taken for hung", async () => {
  const rig = await running(configured({ speed: 10, txring: 4096 }, { timed: true }));
  const bytes = outgoing(1, 1514);
  while (rig.queue(bytes));
  await rig.bench.run(5000);
  assert.ok(rig.wire.length > 2700);
  assert.equal(rig.bench.lines, []);
});

test("a card that was reset behind the driver's back is set up again", async () => {
  const rig = await running();
  rig.poke(Reg.CTRL, Ctrl.RST);
  await rig.bench.run(1100);
  assert.match(rig.bench.lines.join("\n"), /lost its settings/);
  await rig.linkUp();
  await rig.works();
});

test("a receiver that only overruns is reset", async () => {
  const rig = await running();
  rig.poke(Reg.RDT, rig.peek(Reg.RDH));
  for (const _ of range(3)) {
    for (const id of range(50)) rig.inject(frame(id, 1514));
    await rig.bench.run(900);
  }
  assert.match(rig.bench.lines[0], /receive hang/);
  await rig.works();
});

test("a card that resets do not mend is given up", async () => {
  const rig = await running();
  for (const _ of range(60)) {
    rig.poke(Reg.TCTL, 0);
    rig.queue(outgoing(1));
    rig.device.flush();
    await rig.bench.run(500);
  }
  assertRetired(rig, /transmit hang.*5 resets have not helped/);
  assert.is(rig.device.counters().resets, 5);
});

test("a reset that fails names the register", async () => {
  const rig = await running();
  await hang(rig);
  rig.onRead = (offset, value) => (offset === Reg.CTRL ? Ctrl.RST : value);
  await rig.bench.run(4000);
  assertRetired(rig, /waited 20 ms for CTRL.RST to clear/);
});

test("changes and a stop in the middle of a reset touch no register", async () => {
  for (const stops of [false, true]) {
    const rig = await running();
    await hang(rig);
    await rig.bench.run(4000, () => rig.bench.lines.length > 0);
    await rig.bench.run(12);
    rig.accesses.length = 0;
    rig.device.setPromiscuous(true);
    rig.device.setVlans([1]);
    rig.device.counters();
    rig.bench.raiseSpuriousInterrupt();
    assert.not(rig.queue(outgoing(2)));
    if (stops) rig.device.stop();
    await rig.bench.run();
    assert.equal(rig.accesses, []);
    await rig.bench.run(100);
    rig.inject(frame(3, 60, PEER));
    await rig.bench.run(10);
    assert.equal([ids(rig.frames), rig.bench.liveBlocks], stops ? [[], 0] : [[3], 2]);
  }
});

for (const noticedBy of ["an interrupt", "the watchdog"]) {
  test(`a card that vanishes is noticed by ${noticedBy}, once`, async () => {
    const rig = await running();
    await rig.works();
    rig.device.counters();
    rig.onRead = () => 0xffffffff;
    if (noticedBy === "an interrupt") rig.bench.raiseSpuriousInterrupt();
    await rig.bench.run(noticedBy === "an interrupt" ? 0 : 1000);
    assertRetired(rig, /the card is gone: STATUS reads all ones/);
    rig.accesses.length = 0;
    rig.bench.raiseSpuriousInterrupt();
    await rig.bench.run(5000);
    assert.equal([rig.accesses, rig.bench.lines.length, rig.device.counters().goodPacketsReceived], [[], 1, 1]);
    rig.device.stop();
    await rig.bench.run();
    assert.is(rig.bench.liveBlocks, 0);
  });
}

test("a spurious interrupt costs one read", async () => {
  const rig = await running();
  rig.bench.raiseSpuriousInterrupt();
  await rig.bench.run();
  assert.equal([rig.accesses.length, rig.events, rig.device.counters().spuriousInterrupts], [1, [], 1]);
});

test("two cards share a line", async () => {
  const first = await running();
  const second = await running({ bench: first.bench, part: "82545em" });
  for (const id of range(100)) {
    (id % 3 ? first : second).inject(frame(id));
    if (id % 2) await first.bench.run(1);
  }
  assert.equal(
    [ids(first.frames), ids(second.frames)],
    [range(100).filter((id) => id % 3), range(100).filter((id) => id % 3 === 0)],
  );
});

test("lost interrupts cost at most a second", async () => {
  const rig = await running();
  rig.poke(Reg.IMC, Icr.ALL);
  rig.inject(frame(1));
  await rig.bench.run(100);
  assert.equal(rig.frames, []);
  rig.cable.pull();
  await rig.bench.run(1000);
  assert.equal([ids(rig.frames), rig.device.linkUp], [[1], false]);
});

for (const mtu of [1500, 9000]) {
  test(`descriptors with impossible lengths or errors lose their frame and no other, at an MTU of ${mtu}`, async () => {
    const rig = await running(configured({ mtu }));
    const lengths = [0, 13, 2049, 0xffff];
    for (const id of range(10)) rig.inject(frame(id));
    rig.bench.spinUs(1000);
    for (const [index, length] of lengths.entries()) rig.receiveRing().setUint16(32 * index + 8, length, true);
    rig.receiveRing().setUint8(16 * 8 + 13, RxError.CE);
    await rig.bench.run(1);
    const { receiveBadLengths, receiveDamaged } = rig.device.counters();
    assert.equal([ids(rig.frames), receiveBadLengths, receiveDamaged], [[1, 3, 5, 7, 9], 4, 1]);
  });
}

test("a frame over the MTU is dropped whole", async () => {
  const rig = await running(configured({ mtu: 4000 }));
  for (const [id, size] of [4014, 4019, 16_000, 60].entries()) rig.inject(frame(id, size));
  await rig.bench.run(1);
  assert.equal([ids(rig.frames), rig.device.counters().receiveBadLengths], [[0, 3], 2]);
});

test("an exception in the client comes out, and costs only its frame", async () => {
  const rig = await running();
  let calls = 0;
  rig.onFrame = () => {
    if (++calls === 2) throw new TypeError("a fault in the stack");
  };
  for (const id of range(4)) rig.inject(frame(id));
  assert.match((await rig.bench.run(1).catch((error) => error)).message, "a fault in the stack");
  await rig.works();
  assert.equal(ids(rig.frames), [0, 2, 3]);
});

test.run();
