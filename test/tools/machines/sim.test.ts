import { test } from "uvu";
import * as assert from "uvu/assert";
import { VirtualClock } from "../../../hw-sim/index.ts";
import { startMachine } from "../../../tools/machines/index.ts";
import { GuestMemory } from "../../../tools/machines/sim/memory.ts";

const HOUR_MS = 3_600_000;

/** Runs a script straight on the platform, which it has as `p`, until nothing is left to happen. */
async function run(source, options = {}) {
  const clock = new VirtualClock();
  const code = `const p = __platform, say = (value) => p.writeConsole(value + "\\n"); ${source}`;
  const machine = await startMachine({ machine: "sim", bundle: { code }, clock, ...options });
  let text = "";
  machine.onConsole((bytes) => {
    text += Buffer.from(bytes);
  });
  let events = 0;
  while (clock.runNext()) events++;
  return { ...(await machine.stop()), lines: text.split("\n").slice(0, -1), events };
}

test("the guest sees nothing of Node", async () => {
  const { lines } = await run("say([typeof process, typeof require, typeof console, typeof setTimeout])");
  assert.equal(lines, ["undefined,undefined,undefined,undefined"]);
});

test("an hour of sleep is a handful of events, and the date moves with it", async () => {
  const { lines, status, events } = await run(
    `p.run(() => p.nowMs() < ${HOUR_MS} ? ${HOUR_MS} : (say(new Date().toISOString()), p.exit(5)), () => {})`,
  );
  assert.equal([lines, status], [["2025-01-01T01:00:00.000Z"], 5]);
  assert.ok(events < 10, `${events} events`);
});

test("a loop that watches the time ends", async () => {
  assert.equal((await run("while (p.nowMs() < 1); say('done')")).lines, ["done"]);
});

test("the seed decides every random number, and such numbers are not offered for keys", async () => {
  const source = "const bytes = new Uint8Array(8); say(p.fillRandom(bytes)); say(bytes); say(Math.random())";
  const [first, again, other] = await Promise.all([7, 7, 8].map(async (seed) => (await run(source, { seed })).lines));
  assert.equal(again, first);
  assert.is(first[0], "false");
  assert.is.not(other[1], first[1]);
  assert.is.not(other[2], first[2]);
});

test("a guest that catches its own exit can do nothing more", async () => {
  const { lines, status } = await run("try { p.exit(3) } catch {} say('after'); p.exit(4)");
  assert.equal([lines, status], [[], 3]);
});

test("an error that escapes is printed, and ends the machine with 1", async () => {
  const { lines, status } = await run("throw new Error('boom')");
  assert.equal([lines[0], status], ["Error: boom", 1]);
});

test("only rejections that nothing handles are reported, and to the guest alone", async () => {
  const { lines } = await run(`
    let late;
    p.run(() => (late?.catch(() => {}), Infinity), (promise, reason, handled) => say(reason + " " + handled));
    Promise.reject("caught").catch(() => {});
    (async () => { try { await Promise.reject("awaited") } catch {} })();
    (async () => { await 1; throw "thrown" })();
    late = Promise.reject("late");`);
  assert.equal(lines.sort(), ["late false", "late true", "thrown false"]);
});

for (const [where, loop] of [
  ["the script", "for (;;);"],
  ["promise jobs", "p.run(() => ((async () => { for (;;) await 0 })(), Infinity), () => {})"],
]) {
  test(`the watchdog ends a loop in ${where}`, async () => {
    const { status, cause } = await run(loop, { watchdog: { timeout: 100 } });
    assert.equal([status, cause], [124, "timeout"]);
  });
}

test("a card sits where it is asked to, with decoding on and bus mastering off", async () => {
  const card = { part: "82541pi", slot: 7, interruptLine: 5, memoryAddress: 0x9000_0000 };
  const { lines } = await run(
    `const read = (offset, size) => (p.writePort(0xcf8, 4, 0x80003800 + offset), p.readPort(0xcfc, size).toString(16));
     say([read(0, 4), read(4, 1), read(0x10, 4), read(0x3c, 1)])`,
    { cards: [card] },
  );
  assert.equal(lines, ["10768086,3,90000000,5"]);
});

test("DMA reaches only what is mapped, to the byte, and only while it is", () => {
  const memory = new GuestMemory(2 ** 32);
  const bytes = new Uint8Array(100);
  const address = memory.map(bytes, 16, "allocated");
  assert.ok(address > 2 ** 32 && address % 16 === 0);
  const write = (at) => memory.write(at, Uint8Array.of(1, 2), 0, 2);
  assert.equal([address - 1, address + 98, address + 99, address % 2 ** 32].map(write), [false, true, false, false]);
  assert.equal([...bytes.subarray(97)], [0, 1, 2]);
  assert.ok(memory.unmap(address, "allocated"));
  assert.not(write(address));
});

test.run();
