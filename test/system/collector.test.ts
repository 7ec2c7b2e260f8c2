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
