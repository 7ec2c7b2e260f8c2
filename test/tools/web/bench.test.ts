// The worker's side of the workbench, on virtual time, with the real driver and stack as the guest.
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Reg } from "../../../drivers/e1000/map/index.ts";
import { VirtualClock } from "../../../hw-sim/index.ts";
import { bundleApp } from "../../../tools/bundle/index.ts";
import { startMachine } from "../../../tools/machines/index.ts";
import { packageRoot } from "../../../tools/paths.ts";
import { Bench } from "../../../tools/web/machine/bench.ts";
import { PausableClock } from "../../../tools/web/machine/pausable-clock.ts";
import { SMALL_RINGS } from "../../../tools/web/manifest.ts";
import { describeOwner } from "../../../tools/web/page/card/ownership.ts";
import { History, MOST_EVENTS, MOST_PACKETS } from "../../../tools/web/page/machine/history.ts";

const PING = { kind: "ping", address: "10.0.2.15" };
const get = (path, more) => ({ kind: "http", method: "GET", url: `http://10.0.2.15${path}`, body: "", ...more });
const titles = (events) => events.map(({ title }) => title);

const bundling = bundleApp({ app: join(packageRoot, "examples/workbench.ts") });

async function boot() {
  const [bundle, commandLine] = [await bundling, SMALL_RINGS];
  const outer = new VirtualClock();
  const clock = new PausableClock(outer);
  const machine = await startMachine({ machine: "sim", bundle, clock, commandLine, seed: 1, paused: true });
  const rig = { clock, machine, history: new History(), updates: [], answers: [] };
  const bench = new Bench(machine, clock, ({ update, pace }) => {
    rig.pace = pace ?? rig.pace;
    if (!update) return;
    rig.updates.push(update);
    rig.history.add(update);
    rig.answers.push(...update.answers.map(({ answer }) => answer));
    rig.snapshot = update.snapshot ?? rig.snapshot;
  });
  rig.obey = (type, more) => bench.obey({ type, ...more });
  rig.wait = async (durationMs) => {
    const endNs = outer.nowNs() + durationMs * 1e6;
    while (outer.nextEventNs() <= endNs) await outer.runNext();
    outer.advanceTo(endNs);
    bench.tick();
  };
  rig.ask = async (errand, durationMs = 100) => {
    rig.obey("send", { id: 1, errand });
    await rig.wait(durationMs);
    return rig.answers.pop();
  };
  rig.obey("resume");
  await rig.wait(20_100);
  return rig;
}

test("a packet is linked to its own accesses, transfers and interrupt, and to no other's", async () => {
  const { ask, history } = await boot();
  await ask(PING);
  const [request, reply] = history.packets.slice(-2);
  assert.match(history.summaryOf(request), /echo request/i);
  assert.equal(
    titles(history.eventsOf(request)).filter((title) => title !== "write RDT"),
    [
      ...["received", "use receive", "write receive-data", "delivered", "write receive-descriptor"],
      ...["write-back receive", "cause", "assert", "read ICR", "release"],
    ],
  );
  const sent = history.eventsOf(reply);
  assert.equal(titles(sent).slice(0, 2), ["write TDT", "read transmit-descriptor"]);
  assert.equal(
    sent.filter(({ title }) => /^(sent|assert|read ICR)$/.test(title)).map(({ detail }) => detail),
    [history.summaryOf(reply)],
  );
  assert.is(history.packetOf(sent[0]), reply);
});

test("segments share their chain's events, and each received frame gets the write that returned its descriptor", async () => {
  const { ask, history } = await boot();
  const before = history.packets.length;
  assert.is((await ask(get("/big"))).body.length, 480_000);
  const packets = history.packets.slice(before);
  const full = packets.filter(({ bytes }) => bytes.length === 1514);
  assert.ok(new Set(full.map(({ job }) => job)).size < full.length / 2);
  for (const packet of full) assert.is(history.eventsOf(packet)[0].title, "write TDT");
  const received = packets.filter(({ direction }) => direction === "receive").slice(0, 3);
  assert.is(received.length, 3);
  for (const packet of received)
    assert.is(titles(history.eventsOf(packet)).filter((one) => one === "write RDT").length, 1);
});

test("a step shows one event, with the card as that event left it", async () => {
  const rig = await boot();
  await rig.ask(PING);
  rig.obey("pause");
  const index = rig.snapshot.rings.receive.head;
  assert.is(await rig.ask(PING, 60_000), undefined, "no time passes, so nothing times out");
  const steps = [];
  for (let count = 0; count < 9; count++) {
    const shown = rig.updates.length;
    rig.obey("step");
    await rig.wait(1);
    const events = rig.updates.slice(shown).flatMap(({ events }) => events);
    const { rings, lineAsserted } = rig.snapshot;
    steps.push(`${titles(events)}: ${describeOwner(rings.receive, index)}${lineAsserted ? "; interrupting" : ""}`);
    assert.is(rig.pace, "paused");
  }
  assert.equal(steps, [
    "received: owned by the card",
    "use receive: owned by the card",
    "write receive-data: owned by the card",
    "delivered: owned by the card",
    "write receive-descriptor: owned by the card, with DD set",
    "write-back receive: owned by the driver, with DD set",
    "cause: owned by the driver, with DD set",
    "assert: owned by the driver, with DD set; interrupting",
    "read ICR: owned by the driver, with DD set; interrupting",
  ]);
  rig.obey("resume");
  await rig.wait(10);
  assert.is(rig.answers.pop().kind, "ping");
  assert.equal(
    rig.history.events.map(({ id }) => id),
    rig.history.events.map((_, at) => at + 1),
    "no event is lost or shown twice",
  );
});

test("the counters keep what the driver's reads have cleared", async () => {
  const rig = await boot();
  await rig.ask(get("/big"), 700_000);
  const sent = rig.history.packets.filter(({ direction }) => direction === "transmit");
  const { totals, registers } = rig.snapshot;
  assert.ok(registers.get(Reg.GPTC) < sent.length);
  assert.equal(
    [totals.get(Reg.GPTC), totals.get(Reg.GOTCL)],
    [sent.length, sent.reduce((sum, { bytes }) => sum + bytes.length + 4, 0)],
  );
});

test("requests and pings feel the cable, and each failure has its reason", async () => {
  const { ask, obey } = await boot();
  const echoed = await ask(get("/echo", { method: "POST", body: "crème" }));
  assert.is(Buffer.from(echoed.body).toString(), "crème");
  const long = await ask(get("/echo", { method: "POST", body: "x".repeat(2 ** 20 + 1) }), 5000);
  assert.equal([long.body.length, long.cutShort], [2 ** 20, "Only the first MiB is kept."]);
  assert.match((await ask(get(":81/"))).text, "Nothing listens on that port");
  assert.match((await ask({ kind: "ping", address: "10.0.2.99" }, 6000)).text, /Nothing answers|No answer/);
  assert.match((await ask({ kind: "ping", address: "192.0.2.1" })).text, "not on this cable");

  obey("cable", { settings: { plugged: true, lossPercent: 0, delayMs: 40 } });
  assert.is(Math.round((await ask(PING)).elapsedMs), 80);
  obey("cable", { settings: { plugged: true, lossPercent: 100, delayMs: 0 } });
  assert.is((await ask(PING, 6000)).kind, "failure");
  assert.is((await ask(get("/"), 31_000)).kind, "failure");
});

test("history stays within its bounds, and its oldest packet still has its events", async () => {
  const { ask, wait, history, updates } = await boot();
  for (let count = 0; count < 20; count++) await ask(get("/big"));
  for (let count = 0; count < 10; count++) await wait(1_000_000);
  assert.ok(updates.flatMap(({ packets }) => packets).length > MOST_PACKETS);
  assert.equal([history.packets.length, history.events.length], [MOST_PACKETS, MOST_EVENTS]);
  assert.ok(history.eventsOf(history.packets[0]).length > 0);
  assert.ok(history.skippedEvents > 0, "a quarter of an hour is more than one report holds");
});

test.run();
