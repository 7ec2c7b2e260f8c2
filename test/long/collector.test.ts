import { boot } from "barewire/testing";
import t from "tap";

const source = `
  const calls = [];
  async function waiter() {
    let wake;
    calls.push(() => wake());
    await new Promise((resolve) => (wake = resolve));
    console.log("the function woke");
  }
  function* generator() {
    const state = { text: "the generator's variable is whole", self: yield };
    calls.push(() => console.log(state.text));
    yield;
  }
  async function abandoned() {
    const ballast = new Uint8Array(2 ** 20);
    let wake;
    ballast.wake = () => wake(ballast);
    await new Promise((resolve) => (wake = resolve));
  }
  function start() {
    waiter();
    const steps = generator();
    steps.next();
    steps.next(steps);
  }
  start();
  // More than the heap holds, so the collector must run, and must free these.
  for (let count = 0; count < 64; count++) abandoned();
  for (const call of calls) call();`;

t.test("the collector keeps what a closure can reach in a suspended function, and frees the rest", async (t) => {
  const guest = await boot({ source }, { t, machine: "v86", memoryMib: 32, timeoutMs: 200_000 });
  t.equal((await guest.waitForExit()).status, 0, guest.console);
  t.match(guest.console, "the generator's variable is whole\nthe function woke\n");
});

// Each grower is refused many times, at whichever of its allocations meets the limit.
const refusals = `
  const GROWERS = {
    properties(round) {
      const object = { ["own" + round]: 0 };
      for (let key = 0; ; key++) object["p" + key] = 0;
    },
    objects() {
      for (let last = null, count = 0; ; count++) {
        last = { ["own" + count]: last };
        for (let key = 0; key < 12; key++) last["p" + key] = 0;
      }
    },
    arrays() {
      for (const all = []; ; ) all.push([all]);
    },
    maps() {
      for (const all = new Map(); ; ) all.set({}, new Set([all]));
    },
    closures() {
      for (let last = null; ; ) last = ((before) => () => before)(last);
    },
  };
  let ballast = null;
  for (const size of [100_000, 5000]) {
    try {
      for (;;) ballast = { ballast, bytes: new Uint8Array(size) };
    } catch {}
  }
  const counts = { properties: 0, objects: 0, arrays: 0, maps: 0, closures: 0 };
  for (let round = 0; round < 12; round++) {
    ballast = ballast.ballast;
    for (const name in GROWERS) {
      try {
        GROWERS[name](round);
      } catch (error) {
        if (error.message === "out of memory") counts[name]++;
      }
    }
  }
  ballast = null;
  console.log(Object.values(counts).join());`;

t.test("whichever allocation fails, the app gets an error and the collector finds the heap whole", async (t) => {
  const guest = await boot({ source: refusals }, { t, machine: "v86", memoryMib: 16, timeoutMs: 200_000 });
  t.equal((await guest.waitForExit()).status, 0, guest.console);
  t.match(guest.console, "12,12,12,12,12\n");
});
