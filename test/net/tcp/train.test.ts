import { createHash } from "node:crypto";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { portablePrimitives } from "../../../net/primitives.ts";
import { NO_HANDLER } from "../../../net/tcp/delivery.ts";
import { Pair } from "./pair.ts";
import { Dice, forEachSeed } from "./seeds.ts";

const test = suite("tcp: trains");

const { onesComplementSum } = portablePrimitives;
const DATA = Uint8Array.from({ length: 600_000 }, (_, index) => index % 251);

/** Flips a bit of the headers or just past them, and half the time mends the checksums so that only meaning changes. */
function tamper(frame: Uint8Array, dice: Dice): void {
  const isIpv4 = frame[12] === 0x08;
  const tcpAt = isIpv4 ? 34 : 54;
  if (frame.length < tcpAt + 20) return;
  frame[dice.below(Math.min(frame.length, tcpAt + 34))] ^= 1 << dice.below(8);
  if (dice.chance(0.5)) return;
  const view = new DataView(frame.buffer);
  const mend = (at: number, start: number, end: number, initial: number) => {
    view.setUint16(at, 0);
    view.setUint16(at, ~onesComplementSum(frame, start, Math.min(end, frame.length), initial));
  };
  if (isIpv4) mend(24, 14, 34, 0);
  const end = isIpv4 ? 14 + view.getUint16(16) : 54 + view.getUint16(18);
  mend(tcpAt + 16, isIpv4 ? 26 : 22, end, Math.max(0, 6 + end - tcpAt));
}

/** All that can be seen of one transfer from outside, and how many data segments and ACKs were merged. */
function transfer(seed: number, primitives) {
  const dice = new Dice(seed);
  const pair = new Pair({
    seed,
    primitives,
    batchMs: dice.pick(0.05, 0.5),
    mtu: dice.pick(1280, 1500),
    tcp: { receiveBufferBytes: dice.pick(20_000, 1 << 20), receiveMemoryBytes: dice.pick(65_536, 1 << 22) },
    cable: { bitsPerSecond: 1e9, loss: dice.pick(0, 0.005), duplication: dice.pick(0, 0.02) },
  }).introduce();
  const { a, b } = pair;
  // As a peer that acknowledges segment by segment.
  if (dice.chance(0.5)) b.batchMs = 0;
  const seen = createHash("sha1");
  const tampering = dice.pick(0, 0.02, 0.1);
  for (const host of [a, b]) {
    const iss = (2 ** 31 * dice.pick(1, 2) - dice.size(DATA.length)) | 0;
    host.stack.tcp.secrets.initialSequence = () => iss;
    host.tap = (frame) => {
      seen.update(`${pair.nowMs}`).update(frame);
      if (pair.nowMs > 3 && dice.chance(tampering)) tamper(frame, dice);
    };
  }
  const onData = (bytes, start, end) => {
    seen.update(`${end - start}`).update(bytes.subarray(start, end));
    return end - start;
  };
  b.stack.tcp.listen({ port: 80, onConnection: (socket) => (socket.handler = { ...NO_HANDLER, onData }) });
  const socket = a.stack.tcp.connect({ address: dice.pick(b.ipv4, b.ipv6), port: 80 }, NO_HANDLER);
  if (dice.chance(0.5)) socket.synOptions &= dice.below(32);
  socket.write(DATA);
  pair.runFor(20_000);

  const [sender, receiver] = [a, b].map(({ stack }) => ({
    ...stack.tcp.statistics(),
    counters: { ...stack.counters },
  }));
  const outside = {
    seen: seen.digest("hex"),
    sender: { ...sender, segmentsMerged: 0 },
    receiver: { ...receiver, segmentsMerged: 0 },
  };
  return { outside, acks: sender.segmentsMerged, data: receiver.segmentsMerged };
}

test("merging changes no frame, byte or counter, whatever is done to the headers", () => {
  const merged = { acks: 0, data: 0, runs: 0 };
  forEachSeed(import.meta.url, 40, (seed) => {
    const withTrains = transfer(seed, portablePrimitives);
    const without = transfer(seed, { ...portablePrimitives, sameBits: () => false });
    assert.is(without.acks + without.data, 0);
    assert.equal(withTrains.outside, without.outside);
    merged.acks += withTrains.acks;
    merged.data += withTrains.data;
    merged.runs++;
  });
  if (merged.runs >= 40) assert.ok(merged.acks > 500 && merged.data > 500, JSON.stringify(merged));
});

test.run();
