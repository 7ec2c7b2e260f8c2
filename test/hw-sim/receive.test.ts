import { crc32 } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  At,
  BROADCAST,
  Ctrl,
  data,
  frame,
  GROUP,
  HIGH,
  Icr,
  is,
  MAC,
  PEER,
  packet,
  plugged,
  Rah,
  RCTL,
  Rctl,
  Reg,
  RING,
  Rxcsum,
  RxError,
  RxStatus,
  running,
  same,
  tagged,
  words,
} from "./rig.ts";

const OTHER = [2, 0, 0, 0, 0, 9];
const withFcs = (bytes) => Buffer.concat([bytes, words(crc32(bytes))]);
const done = (rig, index) => (rig.receiveDescriptor(index).status & RxStatus.DD) !== 0;

test("3.2.1 each promiscuous mode admits only its own kind, and marks it inexact", () => {
  const frames = [MAC, OTHER, GROUP, BROADCAST].map((to) => frame(60, to));
  const admitted = (bits) => running({ [Reg.RCTL]: Rctl.EN | bits }).admits(...frames);
  assert.equal(admitted(0), [true, false, false, false]);
  assert.equal(admitted(Rctl.BAM), [true, false, false, true]);
  assert.equal(admitted(Rctl.UPE), [true, true, false, false]);
  assert.equal(admitted(Rctl.MPE), [true, false, true, true]);
  const rig = running({ [Reg.RCTL]: RCTL | Rctl.UPE | Rctl.MPE });
  assert.equal(
    frames.map((bytes) => rig.receive(bytes).status & RxStatus.PIF),
    [0, 0x80, 0x80, 0],
  );
});

test("13.5.2 13.5.3 all 16 exact filters work while AV is set, and AS compares the source", () => {
  const rig = running();
  for (let entry = 1; entry < 16; entry++) {
    const bytes = frame(60, [entry & 1, 1, 2, 3, 4, entry]);
    rig.write(Reg.RAL + 8 * entry, bytes.readUInt32LE(0));
    rig.write(Reg.RAH + 8 * entry, bytes.readUInt16LE(4));
    assert.not(rig.receive(bytes));
    rig.set(Reg.RAH + 8 * entry, Rah.AV);
    is(rig.receive(bytes).status & RxStatus.PIF, 0);
  }
  rig.write(Reg.RAL + 8, Buffer.from(PEER).readUInt32LE(0));
  rig.write(Reg.RAH + 8, Rah.AV | Rah.AS_SOURCE | 0xeedd);
  assert.ok(rig.receive(frame(60, OTHER)));
});

test("13.5.1 the multicast table is indexed by the bits that RCTL.MO names, and never admits a unicast", () => {
  // The manual's example, xx:xx:xx:xx:9a:bc, is bit 0xbc9.
  for (const [offset, bit] of [0xbc9, 0x793, 0xf26, 0xc9a].entries()) {
    const rig = running({ [Reg.RCTL]: RCTL | (offset << 12), [Reg.MTA + 4 * (bit >> 5)]: 1 << (bit & 31) });
    const frames = [GROUP, [1, 0, 0x5e, 0, 0x8a, 0xbc], [2, ...GROUP.slice(1)]].map((to) => frame(60, to));
    assert.equal(rig.admits(...frames), [true, false, false]);
  }
});

test("3.2.2 a frame is spread over buffers of each of the seven sizes", () => {
  for (const size of [256, 512, 1024, 2048, 4096, 8192, 16384]) {
    const rig = running({ [Reg.RCTL]: RCTL | Rctl.LPE | Rctl[`BSIZE_${size}`] });
    const bytes = frame(Math.min(2 * size + 7, 16380));
    rig.inject(bytes);
    const parts = rig.take();
    same(Buffer.concat(parts.map((part) => part.bytes)), bytes);
    assert.is(parts[0].length, Math.min(size, bytes.length));
    assert.equal(
      parts.map(({ status }) => status & 3),
      [...Array(parts.length - 1).fill(1), 3],
    );
  }
});

test("3.2.2 2.4 a buffer may lie at any byte and above 4 GiB, but the 82547 drops the high half", () => {
  for (const part of ["82540em", "82547gi"]) {
    const rig = plugged({ part }).start({ [Reg.RDT]: 0, [Reg.RDBAH]: 5 });
    const writes = rig.record("dma-write");
    rig.post(0, HIGH + At.RECEIVE_BUFFERS + 3);
    rig.write(Reg.RDT, 1);
    same(rig.receive(frame(61)).bytes, frame(61));
    const high = part === "82547gi" ? 0 : HIGH;
    assert.equal(
      writes.map(({ address }) => address - high),
      [At.RECEIVE_BUFFERS + 3, At.RECEIVE_RING + 8],
    );
  }
});

test("3.2.3 the real FCS is stored unless RCTL.SECRC strips it", () => {
  same(running({ [Reg.RCTL]: Rctl.EN }).receive(frame(99)).bytes, withFcs(frame(99)));
  same(running().receive(frame(99)).bytes, frame(99));
});

test("13.4.22 frames of 64 to 1522 bytes pass, or to 16384 with LPE", () => {
  assert.equal(running().admits(...[59, 60, 1518, 1519].map((size) => frame(size))), [false, true, true, false]);
  const rig = running({ [Reg.RCTL]: RCTL | Rctl.LPE | Rctl.SBP });
  assert.equal(rig.admits(...[20, 1519, 16380, 16381].map((size) => frame(size))), [true, true, true, false]);
});

test("3.2.3.2 a damaged frame is dropped, or with SBP stored with its error and the FCS that it came with", () => {
  assert.not(running().receive(frame(), { kind: "crc" }));
  const errorOf = (part, kind) => running({ [Reg.RCTL]: RCTL | Rctl.SBP }, { part }).receive(frame(), { kind }).errors;
  const kinds = ["crc", "alignment", "symbol", "sequence", "data", "carrier-extension"];
  assert.equal(
    kinds.map((kind) => errorOf("82540em", kind)),
    [1, 1, 0x80, 0x80, 0x80, 0x80],
  );
  assert.equal(
    kinds.map((kind) => errorOf("82544ei-fiber", kind)),
    [1, 1, 2, 4, 0x80, 0x10],
  );
  const rig = running({ [Reg.RCTL]: Rctl.EN | Rctl.SBP });
  is(rig.receive(frame(), { kind: "crc", fcs: 0x11223344 }).bytes.readUInt32LE(60), 0x11223344);
});

test("3.2.4 descriptors are fetched when the tail moves, never past it, and again by the thresholds", () => {
  const rig = running({ [Reg.RDT]: 0, [Reg.RXDCTL]: 0x01010402 });
  const fetches = rig.record("descriptor-fetch");
  rig.write(Reg.RDT, 3);
  rig.post(0, At.RECEIVE_BUFFERS + 64);
  rig.write(Reg.RDT, 6);
  rig.inject(frame());
  same(rig.load(At.RECEIVE_BUFFERS, 60), frame(), "the copy on the chip counts");
  rig.inject(frame());
  assert.is(fetches.length, 3, "below PTHRESH, but fewer than HTHRESH wait");
  rig.write(Reg.RDT, 7);
  assert.equal(
    fetches.map(({ index }) => index),
    [0, 1, 2, 3, 4, 5, 6],
  );
});

test("3.2.5.1 descriptors are written back at WTHRESH, by the timer, or by RDTR.FPD", () => {
  const rig = running({ [Reg.RXDCTL]: 0x01030000, [Reg.RDTR]: 100 });
  const heads = [1, 2, 3, 4].map(() => rig.inject(frame()) ?? rig.read(Reg.RDH));
  assert.equal([heads, done(rig, 2), done(rig, 3)], [[0, 0, 3, 3], true, false]);
  rig.wait(102_400);
  assert.ok(done(rig, 3) && rig.causes(Icr.RXT0));
  rig.inject(frame());
  rig.write(Reg.RDTR, 0x80000064);
  assert.ok(done(rig, 4) && rig.causes(Icr.RXT0));
  is(rig.read(Reg.RDTR), 100);
});

test("4.4 without GRAN a threshold counts cache lines", () => {
  const rig = running({ [Reg.RXDCTL]: 0x10000, [Reg.RDTR]: 100 });
  rig.card.writeConfig(0x0c, 1, 16);
  assert.equal(
    [1, 2, 3, 4].map(() => rig.inject(frame()) ?? rig.read(Reg.RDH)),
    [0, 0, 0, 4],
  );
});

test("3.2.5.2 a null descriptor gets DD and no data", () => {
  const rig = running({ [Reg.RDT]: 0 });
  rig.store(At.RECEIVE_RING, words(0, 0, 0x12340000, 0x56780000));
  rig.write(Reg.RDT, 2);
  rig.inject(frame());
  same(rig.load(At.RECEIVE_RING, 16), words(0, 0, 0x12340000, 0x56780001));
  same(rig.receiveDescriptor(1).bytes, frame());
});

test("3.2.6 the ring wraps, and with RDH equal to RDT frames wait in the FIFO", () => {
  const rig = running({ [Reg.RDT]: 0 });
  for (const id of [1, 2]) rig.inject(frame(60, MAC, id));
  assert.equal([done(rig, 0), rig.read(Reg.RDFPC), rig.counts("RNBC", "MPC")], [false, 2, { RNBC: 2 }]);
  rig.write(Reg.RDT, RING - 1);
  same(
    rig.take().map(({ bytes }) => bytes),
    [frame(60, MAC, 1), frame(60, MAC, 2)],
  );
  for (let id = 3; id < 120; id++) same(rig.receive(frame(1000 + id, MAC, id)).bytes, frame(1000 + id, MAC, id));
});

test("13.4.22 frames from before the receiver was enabled are gone, and those in the FIFO wait for it", () => {
  const rig = running({ [Reg.RCTL]: 0, [Reg.RDT]: 0 });
  rig.inject(frame(60, MAC, 1));
  rig.write(Reg.RCTL, RCTL);
  rig.inject(frame(60, MAC, 2));
  rig.write(Reg.RCTL, 0);
  rig.write(Reg.RDT, RING - 1);
  assert.not(done(rig, 0));
  rig.write(Reg.RCTL, RCTL);
  same(
    rig.take().map(({ bytes }) => bytes),
    [frame(60, MAC, 2)],
  );
});

/** When RXT0 was raised, in units of the timers, for frames that come at `arrivals`. */
function timerInterrupts(changes, arrivals, part, size = 100) {
  const rig = running(changes, { part });
  const startNs = rig.clock.nowNs();
  const times = [];
  rig.card.observe((event, timeNs) => {
    if (event.type === "interrupt-cause" && event.causes & Icr.RXT0) times.push((timeNs - startNs) / 1024);
  });
  for (const at of arrivals) rig.clock.schedule(at * 1024, () => rig.inject(frame(size)));
  rig.settle();
  return times;
}

test("3.2.7.1 13.4.30 13.4.31 each frame restarts RDTR, and RADV bounds the wait", () => {
  assert.equal(timerInterrupts({ [Reg.RADV]: 50 }, [0, 5]), [0, 5]);
  assert.equal(timerInterrupts({ [Reg.RDTR]: 10 }, [0, 8, 16, 40]), [26, 50]);
  assert.equal(timerInterrupts({ [Reg.RDTR]: 10, [Reg.RADV]: 20 }, [0, 8, 16, 24]), [20, 34]);
});

test("3.2.8 on the 82544 RDTR runs from the first frame", () => {
  assert.equal(timerInterrupts({ [Reg.RDTR]: 10 }, [0, 8, 16], "82544gc"), [10, 26]);
});

test("3.2.7.2 13.4.32 a small frame interrupts at once, and on the 82541 leaves the timers running", () => {
  const changes = { [Reg.RDTR]: 10, [Reg.RSRPD]: 100 };
  assert.equal(timerInterrupts(changes, [0]), [0]);
  assert.equal(timerInterrupts(changes, [0], "82540em", 101), [10]);
  assert.equal(timerInterrupts(changes, [0], "82541pi"), [0, 10]);
  const rig = running(changes);
  rig.inject(frame());
  assert.ok(rig.causes(Icr.SRPD));
});

test("3.2.7.3 RXDMT0 comes once, as the free descriptors reach their share", () => {
  for (const [share, free] of [8, 4, 2].entries()) {
    const rig = running({ [Reg.RCTL]: RCTL | (share << 8) });
    const raised = Array.from({ length: RING - 1 }, () => rig.inject(frame()) ?? rig.causes(Icr.RXDMT0));
    assert.equal(
      raised.flatMap((cause, index) => (cause ? [RING - 2 - index] : [])),
      [free],
    );
  }
});

test("3.2.7.4 13.4.16 the FIFO that PBA sizes overruns, and later frames come whole", () => {
  for (const kib of [8, 16]) {
    const rig = running({ [Reg.PBA]: kib, [Reg.RDT]: 0 });
    is(rig.read(Reg.PBA), ((64 - kib) << 16) | kib);
    for (let id = 0; id < kib; id++) rig.inject(frame(1008, MAC, id));
    assert.not(rig.causes(Icr.RXO));
    rig.inject(frame());
    assert.ok(rig.causes(Icr.RXO));
    assert.equal(rig.counts("MPC", "GPRC", "TPR"), { MPC: 1, GPRC: kib, TPR: kib + 1 });
    rig.write(Reg.RDT, RING - 1);
    assert.is(rig.take().length, kib);
    same(rig.receive(frame(1500)).bytes, frame(1500));
  }
});

test("3.2.9 the packet checksum covers what is stored, from PCSS on, wherever it lies in the FIFO", () => {
  const sum = (bytes) => 0xffff - (bytes.reduce((total, byte, at) => total + (at & 1 ? byte : byte << 8), 0) % 0xffff);
  for (const start of [0, 15]) {
    const rig = running({ [Reg.RXCSUM]: start, [Reg.PBA]: 8, [Reg.RCTL]: Rctl.EN });
    for (let size = 1200; size < 1230; size++) {
      is(rig.receive(frame(size)).checksum, sum(withFcs(frame(size)).subarray(start)));
    }
  }
  is(running({}, { part: "82544gc" }).receive(frame()).checksum, 0);
});

test("3.2.9 13.4.47 checksums are verified in the packets of Table 3-5", () => {
  const { IPCS, TCPCS, IXSM } = RxStatus;
  const make = (options) => packet({ payload: data(51), ...options }).bytes.fill(Buffer.from(MAC), 0, 6);
  const [v4, v6] = [make(), make({ ipv6: true })];
  const changed = (bytes, at, value) => Buffer.from(bytes).fill(value, at, at + 1);
  const insert = (bytes, at, more) => Buffer.concat([bytes.subarray(0, at), Buffer.from(more), bytes.subarray(at)]);
  const extended = (next) => changed(changed(insert(v6, 54, [6, 0, 0, 0, 0, 0, 0, 0]), 20, next), 19, v6[19] + 8);
  const all = Rxcsum.IPOFLD | Rxcsum.TUOFLD | Rxcsum.IPV6OFL;
  const cases = [
    ["TCP", v4, IPCS | TCPCS, 0],
    ["UDP", make({ udp: true }), IPCS | TCPCS, 0],
    ["padded", Buffer.concat([make({ payload: data(1) }), data(9)]), IPCS | TCPCS, 0],
    ["no UDP checksum", make({ udp: true }).fill(0, 40, 42), IPCS, 0],
    ["bad header", changed(v4, 22, 1), IPCS | TCPCS, RxError.IPE],
    ["bad payload", changed(v4, 70, 1), IPCS | TCPCS, RxError.TCPE],
    ["fragment", changed(v4, 20, 0x20), IPCS, RxError.IPE],
    ["tagged", tagged(v4, 5), IPCS | TCPCS, 0],
    ["SNAP", insert(v4, 12, [0, 99, 0xaa, 0xaa, 3, 0, 0, 0]), IPCS | TCPCS, 0],
    ["IPv6", v6, TCPCS, 0],
    ["IPv6 options", extended(60), TCPCS, 0],
    ["IPv6 fragment", extended(44), IXSM, 0],
    ["IPv6 in IPv4", Buffer.concat([changed(v4, 23, 41).subarray(0, 34), v6.subarray(14)]), IPCS | TCPCS, RxError.IPE],
    ["not IP", frame(), IXSM, 0],
    ["off", changed(v4, 70, 1), IXSM, 0, 0],
    ["TCP alone, as Linux has it", v4, TCPCS, 0, Rxcsum.TUOFLD],
    ["IPv6 off", v6, IXSM, 0, Rxcsum.TUOFLD],
    ["IPv6 on the 82544", v6, IXSM, 0, all, "82544gc"],
  ];
  for (const [name, bytes, status, errors, control = all, part] of cases) {
    const got = running({ [Reg.RXCSUM]: control }, { part }).receive(bytes);
    assert.equal([got.status & ~3, got.errors], [status, errors], name);
  }
});

test("9.1 9.2.2 9.3 3.2.3.3 13.5.4 tags are stripped by VME and filtered by VFE, as in Table 9-3", () => {
  const [member, stranger] = [tagged(frame(), 0xa123), tagged(frame(), 0x0124)];
  for (const strip of [0, Ctrl.VME]) {
    for (const filter of [0, Rctl.VFE]) {
      const rig = running({ [Reg.CTRL]: Ctrl.SLU | strip, [Reg.RCTL]: RCTL | filter, [Reg.VFTA + 36]: 8 });
      const { bytes, status, special } = rig.receive(member);
      same(bytes, strip ? frame() : member);
      assert.equal([status & RxStatus.VP, special], strip ? [8, 0xa123] : [0, 0]);
      assert.equal(rig.admits(stranger, frame()), [!filter, true]);
    }
  }
});

test("9.3 13.4.11 the CFI bit can decide too, and VET says what a tag is", () => {
  const rig = running({ [Reg.RCTL]: RCTL | Rctl.VFE | Rctl.CFIEN, [Reg.VFTA]: 2 });
  const frames = [tagged(frame(), 1), tagged(frame(), 0x1001)];
  assert.equal(rig.admits(...frames), [true, false]);
  rig.set(Reg.RCTL, Rctl.CFI);
  assert.equal(rig.admits(...frames), [false, true]);
  rig.write(Reg.VET, 0x88a8);
  assert.equal(rig.admits(...frames), [true, true]);
});

test("5.6.24 MANC diverts ARP requests from the host", () => {
  const request = frame(60, BROADCAST);
  request.set([8, 6, 0, 1, 8, 0, 6, 4, 0, 1], 12);
  const rig = running({}, { eeprom: { 35: 0x2001 } });
  assert.equal([rig.admits(request, frame()), rig.counts("MGTPRC")], [[false, true], { MGTPRC: 1 }]);
  rig.clear(Reg.MANC, 0x2000);
  assert.ok(rig.receive(request));
});

test.run();
