// One test for each mistake that e1000 drivers are known to make.

import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Ctrl, Icr, PciCommand, PciConfig, Rctl, Reg, Tctl, TxCmd } from "../../../drivers/e1000/map/index.ts";
import { DriverBench } from "../../../tools/testing/driver-bench.ts";
import {
  BROADCAST,
  configured,
  failsToStart,
  frame,
  ids,
  MAC,
  outgoing,
  plugged,
  range,
  running,
  sameFrames,
} from "./rig.ts";

const test = suite("e1000 driver: known mistakes");

/** Calls `watch` before each register write of the driver. */
function watchWrites(rig, watch) {
  const { mapBar } = rig.pci;
  rig.pci.mapBar = (bar) => {
    const { read, write } = mapBar(bar);
    return {
      read,
      write(offset, value) {
        if (bar === 0) watch(offset, value);
        write(offset, value);
      },
    };
  };
}

const transmitDescriptor = (rig, index) => new DataView(rig.device.transmitMemory.buffer, 16 * index, 16);

test("bus mastering is on before either ring is", async () => {
  const rig = plugged();
  const mastering = [];
  watchWrites(rig, (offset, value) => {
    const enables = (offset === Reg.RCTL && value & Rctl.EN) || (offset === Reg.TCTL && value & Tctl.EN);
    if (enables) mastering.push(rig.pci.readConfig(PciConfig.COMMAND, 2) & PciCommand.BUS_MASTER);
  });
  await rig.start();
  assert.ok(mastering.length >= 2 && mastering.every(Boolean));
});

test("every access is an aligned, unsigned 32-bit one", async () => {
  const rig = await running(configured({ flow: "both" }, { part: "82547gi" }));
  rig.device.setVlans([31]);
  await rig.works();
  const all = [...rig.startUp, ...rig.accesses];
  assert.ok(all.some(({ kind, value }) => kind === "write" && value >= 2 ** 31));
  assert.equal(
    all.filter(({ offset, value }) => offset % 4 !== 0 || value !== value >>> 0),
    [],
  );
});

test("the BAR and the interrupt line come from the function", async () => {
  const bench = new DriverBench();
  const first = await running({ bench, slot: { interruptLine: 5 } });
  const second = await running({ bench, slot: { interruptLine: 10 } });
  assert.is.not(first.pci.bars[0].address, second.pci.bars[0].address);
  await first.works();
  await second.works();
});

test("RAL0 and RAH0 hold the address, low byte first, with the valid bit", async () => {
  const rig = await running();
  assert.equal([...rig.device.mac], MAC);
  assert.equal([rig.peek(Reg.RAL), rig.peek(Reg.RAH)], [0x33221102, 0x80005644]);
  assert.ok(rig.startUp.some(({ kind, offset, value }) => kind === "write" && offset === Reg.RAH && value >= 2 ** 31));
});

test("broadcasts are accepted", async () => {
  const rig = await running();
  rig.inject(frame(1, 60, BROADCAST));
  await rig.bench.run(1);
  assert.equal(ids(rig.frames), [1]);
});

test("EERD is used in the part's own layout, and not polled for ever", async () => {
  for (const [part, secondWord] of [
    ["82540em", 0x101],
    ["82541pi", 0x5],
  ]) {
    const rig = await running({ part });
    const writes = rig.startUp.filter(({ kind, offset }) => kind === "write" && offset === Reg.EERD);
    assert.is(writes[1].value, secondWord);
    assert.equal(rig.bench.lines, []);
  }
  assert.not((await running({ part: "82544gc" })).startUp.some(({ offset }) => offset === Reg.EERD));

  const rig = plugged();
  rig.onRead = (offset, value) => (offset === Reg.EERD || offset === Reg.EECD ? 0 : value);
  await failsToStart(rig, /waited 20 ms for EECD.EE_GNT/);
  assert.match(rig.bench.lines[0], /waited 20 ms for EERD.DONE/);
});

test("rings are aligned, and their lengths are multiples of 128 bytes", async () => {
  for (const count of [32, 256, 4096]) {
    const rig = await running(configured({ rxring: count, txring: count }, { memoryAddress: 0x100001 }));
    const written = (register) => rig.startUp.findLast((one) => one.kind === "write" && one.offset === register).value;
    assert.equal([written(Reg.RDLEN), written(Reg.TDLEN)], [16 * count, 16 * count]);
    assert.equal([written(Reg.RDBAL) % 16, written(Reg.TDBAL) % 16], [0, 0]);
  }
});

test("addresses keep their high half, also across a 4 GiB boundary", async () => {
  for (const memoryAddress of [5 * 2 ** 32, 2 ** 32 - 20_000, 2 ** 32 - 300_000]) {
    const rig = await running({ memoryAddress });
    for (const id of range(40)) {
      rig.inject(frame(id, 1514));
      await rig.send(outgoing(id, 1514));
    }
    assert.equal([ids(rig.frames), ids(rig.wire), rig.bench.strayTransfers], [range(40), range(40), 0]);
  }
});

test("reception goes on for many laps", async () => {
  const rig = await running(configured({ rxring: 32 }));
  for (const id of range(200)) {
    rig.inject(frame(id));
    await rig.bench.run(1);
  }
  assert.equal(ids(rig.frames), range(200));
});

test("one interrupt drains a whole burst, in order", async () => {
  const rig = await running();
  for (const id of range(50)) rig.inject(frame(id));
  rig.bench.spinUs(1000);
  await rig.bench.run(1);
  assert.equal([ids(rig.frames), rig.events, rig.count("read", Reg.ICR)], [range(50), ["batch"], 1]);
});

test("the client may transmit from inside receive", async () => {
  const rig = await running(configured({ rxring: 32, txring: 32 }));
  rig.onFrame = () => {
    rig.queue(outgoing(rig.frames.length));
    rig.device.flush();
  };
  for (const id of range(100)) {
    rig.inject(frame(id));
    if (id % 10 === 9) await rig.bench.run(1);
  }
  assert.equal([ids(rig.frames), ids(rig.wire)], [range(100), range(100)]);
});

test("each descriptor is whole, with DD clear and RS, EOP and IFCS set, before the tail moves", async () => {
  const rig = plugged(configured({ txring: 32 }));
  const seen = [];
  watchWrites(rig, (offset, tail) => {
    if (offset !== Reg.TDT || !rig.device) return;
    const descriptor = transmitDescriptor(rig, (tail + 31) % 32);
    seen.push([descriptor.getUint16(8, true), descriptor.getUint8(11), descriptor.getUint32(12)]);
  });
  await (await rig.start()).linkUp();
  for (const id of range(70)) await rig.send(outgoing(id, 60 + id));
  assert.equal(
    seen,
    range(70).map((id) => [60 + id, TxCmd.RS | TxCmd.EOP | TxCmd.IFCS, 0]),
  );
});

test("a full transmit ring refuses frames, and keeps those it has", async () => {
  for (const size of [60, 1514]) {
    const rig = await running(configured({ txring: 128 }));
    const control = rig.peek(Reg.TCTL);
    rig.poke(Reg.TCTL, 0);
    let queued = 0;
    while (rig.queue(outgoing(queued, size))) queued++;
    assert.ok(queued > 64 && queued < 128, `${queued} frames fit`);
    await rig.bench.run(100);
    assert.equal(rig.events, []);

    rig.poke(Reg.TCTL, control);
    await rig.bench.run(100);
    assert.equal(rig.events, ["ready"]);
    sameFrames(
      rig.wire,
      range(queued).map((id) => outgoing(id, size)),
    );
  }
});

test("ring registers are written only while their unit is off", async () => {
  const rig = await running();
  const enabled = [];
  watchWrites(rig, (offset) => {
    if ([Reg.RDBAL, Reg.RDBAH, Reg.RDLEN, Reg.RDH].includes(offset)) enabled.push(rig.peek(Reg.RCTL) & Rctl.EN);
    if ([Reg.TDBAL, Reg.TDBAH, Reg.TDLEN, Reg.TDH].includes(offset)) enabled.push(rig.peek(Reg.TCTL) & Tctl.EN);
  });
  await rig.start(); // A second driver finds the card running, as after a boot loader.
  assert.equal(enabled, new Array(8).fill(0));
});

test("no register is touched while a reset lasts", async () => {
  for (const [part, leastMs] of [
    ["82540em", 5],
    ["82546gb", 5],
    ["82547gi", 20],
  ]) {
    const { startUp } = await running({ part, timed: true });
    const at = startUp.findIndex(({ kind, bar, offset, value }) => {
      return kind === "write" && offset === (bar === 0 ? Reg.CTRL : 4) && value & Ctrl.RST;
    });
    assert.ok(at > 0 && startUp[at + 1].atNs - startUp[at].atNs >= leastMs * 1e6, part);
  }
});

test("a link that is up already is seen without an interrupt", async () => {
  const rig = plugged();
  rig.interruptsLost = true;
  await rig.bench.run(5000);
  await rig.start();
  assert.ok(rig.device.linkUp);
});

test("a ring that filled while the cable was out moves again when it is back", async () => {
  const rig = await running({ timed: true });
  rig.cable.pull();
  await rig.bench.run(100);
  let queued = 0;
  while (queued < 1000 && rig.queue(outgoing(queued, 1514))) queued++;
  assert.ok(queued < 1000, "the ring fills");
  await rig.bench.run(20_000);
  rig.cable.plug();
  await rig.linkUp();
  await rig.bench.run(100);
  assert.equal([rig.events, ids(rig.wire), rig.device.counters().resets], [["down", "up", "ready"], range(queued), 0]);
});

test("reception resumes after an overrun", async () => {
  const rig = await running(configured({ rxring: 32 }));
  for (const id of range(200)) rig.inject(frame(id, 1514));
  await rig.bench.run(10);
  const { receiveOverruns, missedPackets } = rig.device.counters();
  assert.ok(receiveOverruns > 0 && missedPackets > 0);
  assert.equal(ids(rig.frames), range(200 - missedPackets));
  await rig.works();
});

test("a frame that arrives at the end of a drain keeps its interrupt", async () => {
  const rig = await running();
  const arrived = [];
  rig.device.attach({
    receive: (bytes, _view, start) => arrived.push(bytes[start + 15]),
    receiveDone() {
      if (arrived.length < 5) rig.inject(frame(arrived.length));
      rig.bench.spinUs(100);
    },
  });
  rig.inject(frame(0));
  await rig.bench.run(10);
  assert.equal(arrived, range(5));
  assert.is(rig.peek(Reg.ICR) & Icr.RXT0, 0);
});

test("with no memory for a frame, it is dropped and counted, and its buffer is used again", async () => {
  const rig = await running(configured({ rxring: 32 }));
  const blocks = rig.bench.liveBlocks;
  let seen = 0;
  rig.onFrame = () => {
    if (seen++ % 2) throw new Error("out of memory");
  };
  for (const id of range(100)) {
    rig.inject(frame(id));
    if (id % 10 === 9) await rig.bench.run(1);
  }
  assert.equal(
    ids(rig.frames),
    range(50).map((half) => 2 * half),
  );
  assert.equal([rig.device.counters().receiveNoMemory, rig.bench.liveBlocks], [50, blocks]);
});

test("frames of 1,514 bytes fit, back to back", async () => {
  const rig = await running();
  const frames = range(3).map((id) => frame(id, 1514));
  for (const bytes of frames) rig.inject(bytes);
  await rig.bench.run(1);
  sameFrames(rig.frames, frames);
});

test("nothing is read from a descriptor before DD", async () => {
  const rig = await running();
  rig.receiveRing().setUint16(8, 60, true);
  rig.receiveRing().setUint8(12, 0xfe);
  rig.poke(Reg.ICS, Icr.RXT0);
  await rig.bench.run(2000);
  assert.equal(rig.frames, []);
  await rig.works();
});

test("heads and tails are never read, and a batch writes each tail once", async () => {
  const rig = await running(configured({ itr: "off" }));
  for (const id of range(40)) {
    rig.inject(frame(id));
    rig.queue(outgoing(id));
  }
  rig.device.flush();
  rig.device.flush();
  rig.bench.spinUs(1000);
  await rig.bench.run(1);
  assert.equal([rig.frames.length, rig.wire.length], [40, 40]);
  assert.equal(
    rig.accesses.map(({ kind, offset }) => [kind, offset]),
    [
      ["write", Reg.TDT],
      ["read", Reg.ICR],
      ["write", Reg.RDT],
    ],
  );
});

test.run();
