// 100 guests on one switch, each with its own driver, device and stack: run it with `node --import=tsx FILE`.
import assert from "node:assert/strict";
import { test } from "node:test";
import { type Guest, Network } from "barewire/testing";

const app = new URL("relay.ts", import.meta.url);

test("a message passes through 100 guests, over cables that lose frames", async (t) => {
  const network = new Network({ t, seed: 7, cable: { loss: 0.01, delayNs: 200_000 }, timeoutMs: 600_000 });
  const names = Array.from({ length: 100 }, (_, index) => `g${index}`);

  let first: Guest | undefined;
  for (const name of names.toReversed()) {
    first = await network.boot(app, { name, env: { NAME: name, NEXT: first?.address ?? "" } });
  }
  await Promise.all(network.guests.map((guest) => guest.waitFor("listening on")));

  const response = await first?.fetch("/", { method: "POST", body: "via" });
  assert.equal(await response?.text(), `via ${names.join(" ")}`);
});
