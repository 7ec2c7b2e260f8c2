import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Reg } from "../../../drivers/e1000/map/index.ts";
import { ReceiveFlag, TransmitFlag } from "../../../net/device.ts";
import { data, packet, padded, plainOptions, tagged } from "./packets.ts";
import { configured, frame, ids, MAC, outgoing, PEER, range, running, sameFrames } from "./rig.ts";

const test = suite("e1000 driver: offloads and filters");
const BOTH_GOOD = ReceiveFlag.Ipv4ChecksumGood | ReceiveFlag.TransportChecksumGood;

test("the card fills in checksums, through every change of protocol", async () => {
  const rig = await running();
  const expected = [];
  for (const kind of [{}, {}, { udp: true }, { ipv6: true }, { udp: true, ipv6: true }, {}]) {
    for (const size of [0, 1, 1001]) {
      const { bytes, options } = packet({ ...kind, payload: data(size), state: "partial" });
      rig.device.transmitMemory.fill(0xee);
      await rig.send(bytes, options);
      expected.push(padded(packet({ ...kind, payload: data(size) }).bytes));
    }
  }
  sameFrames(rig.wire, expected);
  assert.is(rig.peek(Reg.TDT), 18 + 5, "a context is loaded only when it changes");
  assert.is(rig.device.counters().transmitChecksumsOffloaded, 18);
});

for (const [size, mss, gather, settings] of [
  [65_481, 1460, false],
  [65_481, 1460, true],
  [57_546, 100, true],
  [3, 1460, true],
  [30_000, 8960, true, configured({ mtu: 9000 }, { timed: true })],
  [30_000, 1460, false, { part: "82547gi", timed: true }],
  [30_000, 1460, true, configured({ txring: 32 }, { part: "82544gc", timed: true })],
]) {
  test(`segments ${size} ${gather ? "gathered" : "copied"} bytes at an MSS of ${mss}, ${settings?.part ?? ""}`, async () => {
    const rig = await running(settings);
    const payload = data(size);
    const { bytes, options } = packet({ payload, state: "prototype" });
    const single = packet({ payload: data(100), udp: true, state: "partial" });
    await rig.send(single.bytes, single.options);
    await rig.send(gather ? bytes.subarray(0, 54) : bytes, { ...options, mss, payload: gather ? payload : null });
    await rig.send(single.bytes, single.options);

    const segments = range(Math.ceil(size / mss)).map((index) => {
      const part = payload.subarray(index * mss, (index + 1) * mss);
      const segment = packet({ payload: part, id: 1, seq: 1 + index * mss }).bytes;
      return withIdentification(segment, 1 + index);
    });
    const datagram = packet({ payload: data(100), udp: true }).bytes;
    const trimmed = rig.wire.map((one) => one.subarray(0, 14 + ((one[16] << 8) | one[17])));
    sameFrames(trimmed, [datagram, ...segments, datagram]);
    const { segmentationContexts, segmentationFailures } = rig.device.counters();
    assert.equal([segmentationContexts, segmentationFailures], [1, 0]);
  });
}

/** RFC 1624 */
function withIdentification(bytes, id) {
  const total = 0xffff - bytes.readUInt16BE(24) + id - bytes.readUInt16BE(18);
  bytes.writeUInt16BE(id, 18);
  bytes.writeUInt16BE(0xffff - ((total & 0xffff) + (total >> 16)), 24);
  return bytes;
}

test("gathered payloads are pinned until they are sent, and no longer", async () => {
  const rig = await running({ timed: true });
  const blocks = rig.bench.liveBlocks;
  const frames = range(300).map((id) => outgoing(id, 20 + 4 * id));
  for (const bytes of frames) await rig.send(bytes.subarray(0, 16), { ...plainOptions, payload: bytes.subarray(16) });
  sameFrames(rig.wire, frames.map(padded));
  await rig.bench.run(1000);
  assert.equal([rig.bench.liveBlocks, rig.bench.strayTransfers], [blocks, 0]);
});

test("a payload that cannot be pinned costs one frame", async () => {
  const rig = await running();
  const { bytes, options } = packet({ payload: data(500), state: "partial" });
  rig.kernel.pinDma = () => {
    throw new RangeError("too many pins");
  };
  await rig.send(bytes.subarray(0, 54), { ...options, payload: bytes.subarray(54) });
  await rig.send(bytes, options);
  sameFrames(rig.wire, [packet({ payload: data(500) }).bytes]);
  assert.is(rig.device.counters().transmitNoMemory, 1);
});

test("only checksums that the card found good are vouched for", async () => {
  for (const rxcsum of ["on", "off"]) {
    const rig = await running(configured({ rxcsum }));
    const damaged = (at) => {
      const { bytes } = packet({ payload: data(100), inbound: true });
      if (at) bytes[at] ^= 1;
      return bytes;
    };
    const ipv6 = packet({ payload: data(100), inbound: true, ipv6: true }).bytes;
    for (const bytes of [damaged(), damaged(100), ipv6, frame(1), damaged(22)]) rig.inject(bytes);
    await rig.bench.run(1);
    const vouched = [BOTH_GOOD, ReceiveFlag.Ipv4ChecksumGood, ReceiveFlag.TransportChecksumGood, 0];
    assert.equal(rig.flags.slice(0, 4), rxcsum === "on" ? vouched : [0, 0, 0, 0]);
    assert.is(rig.flags[4] & ReceiveFlag.Ipv4ChecksumGood, 0);
  }
});

test("each offload can be switched off, and is then refused", async () => {
  const capabilities = async (options, part) => (await running(configured(options, { part }))).device.capabilities;
  const all = { transmitChecksum: true, segmentationBytesIpv4: 65535, scatterGather: true, vlanInsertion: true };
  const noSums = { ...all, transmitChecksum: false, segmentationBytesIpv4: undefined };
  assert.equal(await capabilities({}), all);
  assert.equal(await capabilities({ tso: "off" }), { ...all, segmentationBytesIpv4: undefined });
  assert.equal(await capabilities({ txcsum: "off" }), noSums);
  assert.equal(await capabilities({ mtu: 12271 }), noSums);
  assert.equal(await capabilities({ sg: "off", vlan: "off" }), { ...all, scatterGather: false, vlanInsertion: false });

  const rig = await running(configured({ txcsum: "off" }));
  const { bytes, options } = packet({ payload: data(10), state: "partial" });
  assert.throws(() => rig.queue(bytes, options), /offload that this device lacks/);
  await rig.works();

  const copying = await running(configured({ sg: "off" }));
  assert.throws(() => copying.queue(outgoing(1), { ...plainOptions, payload: data(10) }), /offload that this device/);
});

test("a caller's mistakes throw, and leave the ring sound", async () => {
  const rig = await running();
  const { bytes, options } = packet({ payload: data(3000), state: "prototype" });
  assert.throws(() => rig.device.commit(60), /0 are reserved/);
  assert.throws(() => rig.device.reserve(1e6), /at most 65535/);
  assert.throws(() => rig.queue(outgoing(1, 1519)), /1519 bytes exceed the MTU/);
  assert.throws(() => rig.queue(bytes, { ...options, mss: 0 }), /cannot segment/);
  assert.throws(() => rig.queue(bytes, { ...options, mss: 2000 }), /cannot segment/);
  assert.throws(() => rig.device.setVlans([4096]), /VLAN id/);
  assert.throws(() => rig.device.setMulticast([Uint8Array.from(PEER)]), /multicast address/);
  await rig.works();
  assert.equal(rig.wire, []);
});

for (const [part, mtu] of [
  ["82540em", 9000],
  ["82540em", 16110],
  ["82547gi", 16110],
]) {
  test(`${part}: jumbo frames of up to ${mtu} cross the end of the ring whole`, async () => {
    // One such frame fills the 82547's FIFO past its mark, and PAUSE frames would join ours on the wire.
    const rig = await running(configured({ mtu, rxring: 32, flow: "off" }, { part, timed: true }));
    const sizes = range(40).map((id) => [mtu + 14, 2048, 2049, 60, 4096, 6145][id % 6]);
    for (const [id, size] of sizes.entries()) {
      rig.inject(frame(id, size));
      await rig.send(outgoing(id, size));
    }
    sameFrames(
      rig.frames,
      sizes.map((size, id) => frame(id, size)),
    );
    sameFrames(
      rig.wire,
      sizes.map((size, id) => outgoing(id, size)),
    );
  });
}

test("VLAN tags are added, stripped and filtered, with no write of RCTL", async () => {
  const rig = await running();
  rig.device.setVlans([7, 4095]);
  for (const [id, tag] of [7, 8, 0xefff, 0x2000].entries()) rig.inject(tagged(frame(id, 1514), tag));
  await rig.send(outgoing(9, 1514), { ...plainOptions, flags: TransmitFlag.Vlan, vlanTag: 0xe007 });
  sameFrames(
    rig.frames,
    [0, 2, 3].map((id) => frame(id, 1514)),
  );
  assert.equal(
    rig.flags.map((flags) => [flags & ReceiveFlag.Vlan, flags >>> 16]),
    [7, 0xefff, 0x2000].map((tag) => [ReceiveFlag.Vlan, tag]),
  );
  sameFrames(rig.wire, [tagged(outgoing(9, 1514), 0xe007)]);
  assert.is(rig.count("write", Reg.RCTL), 0);
});

test("with e1000.vlan=off, tags stay in the frames", async () => {
  const rig = await running(configured({ vlan: "off" }));
  rig.inject(tagged(frame(1, 1514), 7));
  await rig.bench.run(1);
  sameFrames(rig.frames, [tagged(frame(1, 1514), 7)]);
  assert.is(rig.device.setVlans, undefined);
});

test("the multicast filter passes the groups that were joined, exactly or by hash", async () => {
  const rig = await running();
  const groups = range(60).map((id) => Uint8Array.of(1, 0, 0x5e, 0, id * 16, id * 4));
  for (const joined of [range(40), [3, 50], []]) {
    rig.device.setMulticast(joined.map((id) => groups[id]));
    for (const [id, group] of groups.entries()) rig.inject(frame(id, 60, group));
    await rig.bench.run(1);
    assert.equal(ids(rig.frames.splice(0)), joined);
  }
  assert.is(rig.count("write", Reg.RCTL), 0);
  await rig.works();
});

test("promiscuous mode and e1000.mcfilter=off open the filters", async () => {
  const accepted = async (rig) => {
    for (const [id, to] of [MAC, PEER, [1, 2, 3, 4, 5, 6]].entries()) rig.inject(frame(id, 60, to));
    rig.inject(tagged(frame(3), 9));
    await rig.bench.run(1);
    return ids(rig.frames.splice(0));
  };
  const rig = await running();
  rig.device.setPromiscuous(false);
  assert.equal([await accepted(rig), rig.count("write", Reg.RCTL)], [[0], 0]);
  rig.device.setPromiscuous(true);
  assert.equal(await accepted(rig), [0, 1, 2, 3]);
  rig.device.setPromiscuous(false);
  assert.equal(await accepted(rig), [0]);
  assert.equal(await accepted(await running(configured({ promisc: "on" }))), [0, 1, 2, 3]);
  assert.equal(await accepted(await running(configured({ mcfilter: "off" }))), [0, 2]);
});

test("throttling follows the load", async () => {
  const rig = await running({ timed: true });
  await rig.bench.run(1000);
  const interruptsFor = async (count, gapUs) => {
    const before = rig.count("read", Reg.ICR);
    const bytes = frame(1);
    for (const id of range(count)) rig.bench.clock.schedule(id * gapUs * 1000, () => rig.inject(bytes));
    await rig.bench.run((count * gapUs) / 1000 + 1);
    assert.is(rig.frames.splice(0).length, count);
    return rig.count("read", Reg.ICR) - before;
  };
  assert.equal([await interruptsFor(100, 1000), rig.peek(Reg.ITR)], [100, 0]);
  assert.ok((await interruptsFor(3000, 5)) < 300);
  assert.is(rig.peek(Reg.ITR), 651);
  await rig.bench.run(2000);
  assert.is(rig.peek(Reg.ITR), 0);
  assert.is((await running(configured({ itr: 1000 }))).peek(Reg.ITR), 3906);
});

test("a flood is taken 64 frames at a time, with other work in between", async () => {
  const rig = await running();
  rig.onFrame = () => rig.frames.length === 0 && rig.bench.defer(() => rig.events.push(rig.frames.length));
  for (const id of range(200)) rig.inject(frame(id));
  rig.bench.spinUs(1000);
  await rig.bench.run(1);
  assert.equal([ids(rig.frames), rig.events], [range(200), ["batch", 64, "batch", "batch", "batch"]]);
  await rig.works();
});

test("statistics add up past 32 bits, across readings", async () => {
  const rig = await running();
  await rig.works();
  const { goodPacketsReceived, goodOctetsReceived, goodOctetsTransmitted } = rig.device.counters();
  assert.equal([goodPacketsReceived, goodOctetsReceived, goodOctetsTransmitted], [1, 64, 64]);
  rig.onRead = (offset, value) => (offset === Reg.GORCH ? 3 : offset === Reg.GPRC ? 0xfffffff0 : value);
  await rig.bench.run(600_000); // The watchdog empties the registers once in this time.
  const later = rig.device.counters();
  assert.equal([later.goodPacketsReceived, later.goodOctetsReceived], [1 + 2 * 0xfffffff0, 64 + 6 * 2 ** 32]);
});

test.run();
