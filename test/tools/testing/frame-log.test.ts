import { test } from "uvu";
import * as assert from "uvu/assert";
import { FrameLog } from "../../../tools/testing/frame-log.ts";
import { frames } from "../../../tools/testing/frames.ts";

const to = { mac: "52:54:00:12:34:56", address: "10.0.2.15" };
const datagram = (port) => frames.udp({ to, port, payload: "x".repeat((port * 7) % 300) });

test("a full log keeps the latest frames in order, and what it has handed out stays as it was", async () => {
  const log = new FrameLog("out", () => {});
  const { signal } = new AbortController();
  log.add(datagram(1), 1, "out");
  const first = await log.find({ udp: true }, signal);
  for (let port = 2; port <= 5000; port++) log.add(datagram(port), port, "out");

  assert.equal(first.bytes, datagram(1));
  const kept = log.last();
  assert.is(kept.length, 4096);
  assert.ok(kept.every(({ bytes, timeMs }, at) => timeMs === 905 + at && Buffer.from(bytes).equals(datagram(timeMs))));
  // It has the place of the first, which had been matched.
  assert.is((await log.find({ "udp.dstport": 4097 }, signal)).timeMs, 4097);
  assert.is((await log.find({ udp: true }, signal)).timeMs, 4098);
});

test.run();
