import { crc32 } from "node:zlib";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  At,
  Ctrl,
  context,
  data,
  frame,
  Icr,
  is,
  PEER,
  packet,
  Reg,
  RING,
  running,
  same,
  TCTL,
  Tctl,
  TxCmd,
  TxStatus,
  tagged,
  WHOLE,
  words,
} from "./rig.ts";

const out = (size = 60, id = 1) => frame(size, PEER, id);
const SEGMENT = WHOLE | TxCmd.TSE;
const HALF_DUPLEX = { partner: { modes: ["100half"] } };

test("3.3.1 3.3.2 3.3.3 a packet is gathered from descriptors of any length, and null ones add nothing", () => {
  const rig = running();
  const bytes = out(300);
  rig.queue(rig.data(bytes.subarray(0, 1), 0), rig.data(data(9), TxCmd.RS, { address: 0 }), rig.data(data(0), 0));
  assert.equal([rig.sent(), rig.card.obstacle("transmit")], [[], "no-end-of-packet"]);
  same(rig.send(bytes.subarray(1)), [bytes]);
  assert.equal([0, 1, 2, 3].map(rig.transmitStatus), [0, 1, 0, 1]);
  is(rig.read(Reg.TDH), 4);
});

test("3.3.3 the longest packet has 16288 bytes, and must be 80 less than the FIFO", () => {
  const rig = running();
  assert.equal(
    [16288, 16289, 60].map((size) => rig.send(out(size)).length),
    [1, 0, 1],
  );
  rig.write(Reg.PBA, 56);
  assert.equal(
    [8112, 8113].map((size) => rig.send(out(size)).length),
    [1, 0],
  );
});

test("3.3.3.1 without IFCS the last four bytes are the FCS, right or wrong", () => {
  const rig = running();
  const [good] = rig.send(Buffer.concat([out(), words(crc32(out()))]), TxCmd.EOP);
  same(good, out());
  assert.not(good.damage);
  assert.equal(rig.send(Buffer.concat([out(), words(7)]), TxCmd.EOP)[0].damage, { kind: "crc", fcs: 7 });
});

test("3.3.3.1 IC puts a checksum at CSO, unless CSO or CSS is outside the packet", () => {
  const rig = running();
  const partial = packet({ payload: data(33), state: "partial" }).bytes;
  const sent = (fields) => rig.send(partial, WHOLE | TxCmd.IC, fields)[0];
  same(sent({ css: 34, cso: 50 }).subarray(34), packet({ payload: data(33) }).bytes.subarray(34));
  same([sent({ css: 87, cso: 50 }), sent({ css: 34, cso: 86 })], [partial, partial]);
});

test("13.4.33 PSP pads a 42-byte frame, and nothing moves while EN is clear", () => {
  same(running().send(out(42)), [Buffer.concat([out(42)], 60)]);
  const rig = running({ [Reg.TCTL]: 0 });
  assert.equal([rig.send(out(42)), rig.read(Reg.TDH)], [[], 0]);
  rig.write(Reg.TCTL, TCTL & ~Tctl.PSP);
  same(rig.sent(), [out(42)]);
});

test("3.3.4 9.2.1 VLE inserts the last descriptor's tag, if CTRL.VME is set", () => {
  const rig = running();
  const send = () =>
    rig.transmit(
      rig.data(out().subarray(0, 20), 0),
      rig.data(out().subarray(20), WHOLE | TxCmd.VLE, { special: 0xe123 }),
    );
  same(send(), [out()]);
  rig.set(Reg.CTRL, Ctrl.VME);
  same(send(), [tagged(out(), 0xe123)]);
});

test("3.3.5 3.3.6 3.3.7 3.6 a context lasts, and POPTS picks the checksums", () => {
  const rig = running();
  for (const kind of [{}, { udp: true }, { ipv6: true }, { ipv6: true, udp: true }]) {
    rig.queue(context(packet({ payload: data(9), ...kind })));
    for (const size of [40, 1001]) {
      const { bytes } = packet({ payload: data(size), state: "partial", ...kind });
      same(rig.send(bytes, WHOLE, { popts: kind.ipv6 ? 2 : 3 }), [packet({ payload: data(size), ...kind }).bytes]);
      same(rig.send(bytes, WHOLE, { popts: 0 }), [bytes]);
    }
  }
});

test("3.6 TUCSE ends the sum, and UDP never gets a checksum of 0", () => {
  const rig = running();
  const payload = Buffer.alloc(40);
  payload.writeUInt16BE(packet({ payload, udp: true }).bytes.readUInt16BE(40));
  const partial = packet({ payload, udp: true, state: "partial" });
  rig.queue(context(partial, { tucse: partial.bytes.length - 1 }));
  is(rig.send(Buffer.concat([partial.bytes, data(5)]), WHOLE, { popts: 2 })[0].readUInt16BE(40), 0xffff);
});

/** A message to be segmented, and the frames that a stack would make of it. */
function message(size, mss, kind = {}) {
  const payload = data(size);
  const segments = Array.from({ length: Math.ceil(size / mss) }, (_, index) => {
    const part = payload.subarray(index * mss, (index + 1) * mss);
    return packet({ payload: part, id: 1 + index, seq: (0xfffffff0 + index * mss) % 2 ** 32, ...kind }).bytes;
  });
  const whole = packet({ payload, state: "prototype", seq: 0xfffffff0, ...kind });
  return { ...whole, segments, context: context(whole, { mss }), popts: kind.ipv6 ? 2 : 3 };
}

test("3.5 segments are what a stack would send, over IPv4 and IPv6, however the data is split", () => {
  const rig = running();
  for (const kind of [{}, { udp: true }, { ipv6: true }]) {
    for (const [size, mss] of [
      [64000, 1448],
      [3000, 1000],
      [100, 1460],
    ]) {
      const { bytes, segments, context, popts, options } = message(size, mss, kind);
      const cuts = [0, options.payloadStart, options.payloadStart + 33, bytes.length];
      const pieces = [0, 1, 2].map((index) =>
        rig.data(bytes.subarray(cuts[index], cuts[index + 1]), SEGMENT & ~(index < 2), { popts }),
      );
      same(rig.transmit(context, ...pieces), segments);
    }
  }
  assert.equal(rig.counts("TSCTC", "TSCTFC"), { TSCTC: 9 });
});

test("3.5.9 FIN and PSH wait for the last segment, and the tag goes on each", () => {
  const rig = running({ [Reg.CTRL]: Ctrl.SLU | Ctrl.VME });
  const { bytes, context } = message(250, 100);
  bytes[47] = 0x19;
  const sent = rig.transmit(context, rig.data(bytes, SEGMENT | TxCmd.VLE, { popts: 3, special: 7 }));
  assert.equal(
    sent.map((one) => [one.readUInt32BE(12), one[51]]),
    [0x10, 0x10, 0x19].map((flags) => [0x81000007, flags]),
  );
});

test("3.3.6.1 with neither IP nor TCP a block is cut up under a constant header", () => {
  const rig = running();
  const bytes = out(214);
  const sent = rig.transmit(
    words(0, 0, 200 | (0x24 << 24), (14 << 8) | (100 << 16)),
    rig.data(bytes, SEGMENT, { popts: 0 }),
  );
  same(sent, [bytes.subarray(0, 114), Buffer.concat([bytes.subarray(0, 14), bytes.subarray(114)])]);
});

test("3.3.5 segmented TCP and checksummed UDP alternate without disturbing each other", () => {
  const rig = running();
  const tcp = message(300, 100);
  const udp = packet({ payload: data(40), udp: true, state: "partial" });
  rig.queue(tcp.context, context(udp));
  for (let round = 0; round < 2; round++) {
    same(rig.send(tcp.bytes, SEGMENT, { popts: 3 }), tcp.segments);
    same(rig.send(udp.bytes, WHOLE, { popts: 3 }), [packet({ payload: data(40), udp: true }).bytes]);
  }
});

test("3.3.7.1 13.7.54 data that does not match PAYLEN, or an MSS of 0, fails the message and no more", () => {
  const rig = running();
  const whole = message(300, 100);
  for (const wrong of [{ mss: 100, paylen: 250 }, { mss: 100, paylen: 350 }, { command: 4 }]) {
    rig.transmit(context(whole, wrong), rig.data(whole.bytes, SEGMENT, { popts: 3 }));
    assert.equal(rig.counts("TSCTC", "TSCTFC"), { TSCTFC: 1 });
    same(rig.send(out()), [out()]);
  }
});

test("3.4 the ring wraps, and TXQE comes when it runs empty", () => {
  const rig = running();
  for (let id = 0; id < 2 * RING + 3; id++) same(rig.send(out(60, id), WHOLE & ~TxCmd.RS), [out(60, id)]);
  assert.equal([rig.read(Reg.TDH), rig.causes(Icr.TXQE | Icr.TXDW)], [3, Icr.TXQE]);
});

test("3.4.1 no more than 64 descriptors are on the chip", () => {
  const rig = running({ [Reg.TDLEN]: 16 * 128 }, { timing: { dmaLatencyNs: 1000 } });
  const fetches = rig.record("descriptor-fetch");
  rig.write(Reg.TDT, 100);
  assert.is(fetches.length, 64);
  rig.settle();
  assert.equal([fetches.length, rig.read(Reg.TDH)], [100, 100]);
});

test("3.4.2 WTHRESH 0 writes back one byte; above 0, whole descriptors in bursts or by TIDV", () => {
  const rig = running({ [Reg.TIDV]: 10 });
  const writes = rig.record("dma-write");
  rig.send();
  assert.equal(
    writes.splice(0).map(({ address, sizeBytes }) => [address, sizeBytes]),
    [[At.TRANSMIT_RING + 12, 1]],
  );
  rig.write(Reg.TXDCTL, 0x01030000);
  assert.equal(
    [1, 2, 3, 4].map(() => rig.send() && writes.length),
    [0, 0, 3, 3],
  );
  rig.read(Reg.ICR);
  rig.wait(10 * 1024);
  assert.equal([writes.map(({ sizeBytes }) => sizeBytes), rig.causes(Icr.TXDW)], [[16, 16, 16, 16], Icr.TXDW]);
});

test("3.4.3 13.4.41 13.4.44 IDE delays TXDW but not DD; TADV bounds it, and RS alone ends it", () => {
  const times = (changes, sends) => {
    const rig = running(changes);
    const startNs = rig.clock.nowNs();
    const raised = [];
    rig.card.observe(({ type, causes }, timeNs) => {
      if (type === "interrupt-cause" && causes & Icr.TXDW) raised.push((timeNs - startNs) / 1024);
    });
    for (const [index, [at, command = WHOLE | TxCmd.IDE]] of sends.entries()) {
      rig.clock.advanceTo(startNs + at * 1024);
      rig.send(out(), command);
      is(rig.transmitStatus(index), TxStatus.DD);
    }
    rig.settle();
    return raised;
  };
  assert.equal(times({ [Reg.TIDV]: 10 }, [[0], [8], [16]]), [26]);
  assert.equal(times({ [Reg.TIDV]: 10, [Reg.TADV]: 20 }, [[0], [8], [16], [24]]), [20, 34]);
  assert.equal(times({ [Reg.TIDV]: 10, [Reg.TADV]: 20 }, [[0], [5, WHOLE]]), [5]);
});

test("13.4.43 TXD_LOW comes as the waiting descriptors fall to 8 times LWTHRESH", () => {
  const rig = running({ [Reg.TXDCTL]: 1 << 25 });
  const lowAfter = (count) =>
    rig.transmit(...Array.from({ length: count }, () => rig.data(out()))) && rig.causes(Icr.TXD_LOW);
  assert.equal([lowAfter(8), lowAfter(9)], [0, Icr.TXD_LOW]);
});

test("3.3.3.1 RPS, which only the 82544 has, holds DD until the frame has left", () => {
  const command = TxCmd.EOP | TxCmd.IFCS | TxCmd.RPS;
  for (const [part, status] of [
    ["82544gc", 1],
    ["82540em", 0],
  ]) {
    const rig = running({}, { part, timing: { wire: true } });
    rig.send(out(), command);
    is(rig.transmitStatus(0), 0);
    rig.settle();
    assert.equal([rig.transmitStatus(0), rig.sent().length], [status, 1]);
  }
});

test("8.4.1 8.7.1 13.4.34 13.4.35 frames take their time on the wire, with the gap that TIPG and AIFS set", () => {
  const spacingNs = (changes, mode = "1000full", part = "82540em") => {
    const rig = running(changes, { part, timing: { wire: true }, partner: { modes: [mode] } });
    rig.queue(rig.data(out()), rig.data(out()));
    rig.settle();
    return rig.arrivalsNs[1] - rig.arrivalsNs[0];
  };
  assert.equal(
    ["1000full", "100full", "10full"].map((mode) => spacingNs({}, mode)),
    [672, 6720, 67200],
  );
  assert.is(spacingNs({ [Reg.TIPG]: 20 }), 672 + 80);
  assert.equal([spacingNs({ [Reg.AIFS]: 10 }), spacingNs({ [Reg.AIFS]: 112 })], [672, 672 + 800]);
  assert.is(spacingNs({ [Reg.TIPG]: 8, [Reg.AIFS]: 10 }, "1000full", "82544gc"), 672 + 80);
  assert.is(spacingNs({ [Reg.TCTL]: 0x2000fa }), (8 + 512 + 12) * 8, "carrier extension");
});

test("2.3 with timed DMA the tail's write returns first, and a small FIFO holds the ring back", () => {
  const rig = running({}, { timing: "timed", partner: { modes: ["10full"] } });
  const frames = Array.from({ length: 15 }, (_, id) => out(1500, id));
  rig.queue(...frames.map((bytes) => rig.data(bytes)));
  is(rig.read(Reg.TDH), 0);
  rig.wait(1e6);
  assert.equal([rig.read(Reg.TDH), rig.read(Reg.TDFPC)], [10, 10]);
  rig.settle();
  same(rig.sent(), frames);
});

test("8.4.2 3.3.3.2 collisions are retried up to TCTL.CT, counted, and shown in the status", () => {
  const outcome = (fault, count, tctl = TCTL, options = HALF_DUPLEX) => {
    const rig = running({ [Reg.TCTL]: tctl }, { part: "82544gc", ...options });
    rig.card.faults.inject(fault, { count });
    const sent = rig.send(out(), WHOLE | TxCmd.RPS).length;
    return [sent, rig.transmitStatus(0), rig.counts("SCC", "MCC", "ECOL", "LATECOL", "COLC")];
  };
  assert.equal(outcome("collision", 1), [1, 1, { SCC: 1, COLC: 1 }]);
  assert.equal(outcome("collision", 15), [1, 1, { MCC: 1, COLC: 15 }]);
  assert.equal(outcome("collision", 16), [0, 3, { ECOL: 1, COLC: 16 }]);
  assert.equal(outcome("collision", 16, 0x4002a), [0, 3, { COLC: 3 }]);
  assert.equal(outcome("late-collision", 1), [0, 5, { LATECOL: 1 }]);
  assert.equal(outcome("late-collision", 1, TCTL | Tctl.RTLC), [1, 1, { LATECOL: 1 }]);
  assert.equal(outcome("collision", 1, TCTL, {}), [1, 1, {}]);
});

test("13.7.54 a message that loses several segments fails once", () => {
  const rig = running({}, HALF_DUPLEX);
  const { bytes, context } = message(300, 100);
  for (let round = 0; round < 2; round++) {
    rig.card.faults.inject("late-collision", { count: 2 });
    assert.is(rig.transmit(context, rig.data(bytes, SEGMENT, { popts: 3 })).length, 1);
    assert.equal(rig.counts("TSCTFC"), { TSCTFC: 1 });
  }
});

test.run();
