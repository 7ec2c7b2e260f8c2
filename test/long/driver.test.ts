// The driver under the whole stack: 20 MB through each fault, and with each offload on and off.
import { frames } from "barewire/testing";
import t from "tap";
import { BODY, echo, serving, testOffloads } from "../driver-suite.ts";

const TIMED = { timing: "timed" };
const driver = new URL("../drivers/meddling-driver.ts", import.meta.url);

/** Calls `strike` once the transfer is well under way, and not from inside the cable's own call. */
function midway(guest, strike) {
  let count = 0;
  guest.cable.tap(() => ++count === 5000 && queueMicrotask(strike));
}

for (const [fault, options, counter] of [
  ["cable-pull", { durationNs: 3e9 }, "linkLosses"],
  ["overrun", { durationNs: 5e6 }, "receiveOverruns"],
  ["transmit-hang", {}, "resets"],
  ["spurious-interrupt", {}, "spuriousInterrupts"],
]) {
  t.test(`a transfer outlives ${fault}`, async (t) => {
    const guest = await serving(t, { cards: [TIMED] });
    let struck = false;
    // A spurious interrupt counts only if no real cause is pending, which takes a few tries.
    const strike = () => {
      guest.faults.inject(fault, options);
      struck = true;
    };
    midway(guest, strike);
    if (fault === "spurious-interrupt") guest.faults.injectRandomly({ seed: 1, faults: [fault], meanIntervalNs: 1e6 });
    const counters = await echo(t, guest);
    t.ok(struck && counters[counter] > 0, `${counter} is ${counters[counter]}`);
  });
}

t.test("a transfer outlives another card's interrupts on its line", async (t) => {
  const guest = await serving(t, { cards: [TIMED, TIMED], append: "eth1.ip=none" });
  let count = 0;
  const chatter = frames.ethernet();
  guest.cable.tap(() => ++count % 50 === 0 && queueMicrotask(() => guest.controllers[1].receive(chatter)));
  t.ok((await echo(t, guest)).spuriousInterrupts > 0);
});

t.test("a transfer outlives descriptors with impossible lengths", async (t) => {
  const counters = await echo(t, await serving(t, { driver, append: "meddle=lengths" }));
  t.ok(counters.receiveBadLengths > 100, `${counters.receiveBadLengths} were refused`);
});

t.test("a transfer outlives a lack of memory", async (t) => {
  const counters = await echo(t, await serving(t, { driver, append: "meddle=memory" }), BODY, "/whole");
  t.ok(counters.receiveNoMemory > 100, `${counters.receiveNoMemory} frames were dropped on the way in`);
  t.ok(counters.transmitNoMemory > 0, `${counters.transmitNoMemory} on the way out`);
});

t.test("a card that vanishes ends in a clear message, and the program lives", async (t) => {
  const guest = await serving(t, { cards: [TIMED] });
  midway(guest, () => guest.faults.inject("surprise-removal"));
  await t.rejects(guest.fetch("/", { method: "POST", body: BODY, timeoutMs: 5000 }).then((r) => r.arrayBuffer()));
  t.match(guest.console, "e1000 00:03.0: the card is gone: STATUS reads all ones; the interface is down for good");
  t.equal(guest.exit, undefined);
});

testOffloads(t, { cards: [TIMED] });
