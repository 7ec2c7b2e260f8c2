// A driver and the device, with no stack: run it with `node --import=tsx driver.test.ts`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { boot, frames } from "barewire/testing";

test("frames pass both ways, and again after the cable was pulled", async (t) => {
  // Name your own driver's file here.
  const card = await boot({ driver: "barewire/e1000" }, { t, check: true });
  await card.waitForLink();

  card.inject(frames.udp({ to: card, port: 7, payload: "in" }));
  await card.expectReceived({ "udp.dstport": 7 });

  card.cable.pull();
  await card.waitForLink(false);
  card.cable.plug();
  await card.waitForLink();

  const request = frames.arpRequest({ from: card, to: { address: "10.0.2.2" } });
  card.transmit(request);
  await card.expectFrame(request);
  await card.expectReceived(/10\.0\.2\.2 is at/);

  assert.deepEqual(card.findings, []);
});
