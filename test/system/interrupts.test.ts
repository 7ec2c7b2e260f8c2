// Frames arrive by interrupt. The proof is in the order of events, so it holds however slow the host is.
import { boot, frames } from "barewire/testing";
import t from "tap";
import { Reg } from "../../drivers/e1000/map/index.ts";

const APP = new URL("../../examples/hello.ts", import.meta.url);

/** Pings the guest, and gives what the card saw from the request's delivery to the reply. */
async function steps(guest, sequence) {
  const seen = [];
  const stop = guest.controller.observe((event) => {
    if (event.type === "frame-delivered") seen.push("delivered");
    if (event.type === "interrupt" && event.asserted) seen.push("interrupt");
    if (event.type === "register-read" && event.offset === Reg.ICR) seen.push("ICR");
    // Only the driver's watchdog reads STATUS, once a second.
    if (event.type === "register-read" && event.offset === Reg.STATUS) seen.push("watchdog");
  });
  guest.inject(frames.ping({ to: guest, sequence }));
  await guest.expectFrame({ "icmp.type": 0, "icmp.seq": sequence });
  stop();
  return seen.join(" ");
}

for (const machine of ["sim", "v86"]) {
  t.test(`on ${machine}`, async (t) => {
    const guest = await boot(APP, { t, machine });
    await guest.fetch("/");
    const runs = [];
    for (let sequence = 1; sequence <= 10; sequence++) {
      await guest.network.sleep(7);
      runs.push(await steps(guest, sequence));
    }
    t.ok(runs.includes("delivered interrupt ICR"), "a ping is answered with an interrupt, and no timer");

    guest.faults.inject("lost-interrupt", { count: 1000 });
    for (const sequence of [11, 12]) {
      await guest.network.sleep(20);
      t.match(await steps(guest, sequence), /^delivered .*watchdog/, "without one, only the watchdog finds the frame");
    }
  });
}

t.test("an idle guest touches the card for its watchdog alone", async (t) => {
  const guest = await boot(APP, { t });
  await guest.network.sleep(30_000);
  const times = new Set();
  guest.controller.observe((event, timeNs) => event.type.startsWith("register") && times.add(Math.round(timeNs / 1e6)));
  await guest.network.sleep(60_000);
  t.ok(times.size >= 59 && times.size <= 65, `it woke ${times.size} times in a minute`);
});
