// The test kit on the x86 machines. test/system/kit.test.ts has the rest of it, on sim.
import { boot, frames, Network } from "barewire/testing";
import t from "tap";
import { need } from "./partners.ts";

need("qemu-system-i386");

const timeoutMs = 180_000;

for (const machine of ["v86", "qemu"]) {
  t.test(`a bare driver on ${machine} passes frames both ways, also after its cable was pulled`, async (t) => {
    const card = await boot({ driver: "barewire/e1000" }, { t, machine, timeoutMs });
    await card.waitForLink();
    for (const up of [false, true]) {
      card.cable[up ? "plug" : "pull"]();
      await card.waitForLink(up);
    }

    const request = frames.arpRequest({ from: card, to: { address: "10.0.2.2" } });
    card.transmit(request);
    t.same((await card.expectFrame({ arp: true })).bytes, request);
    t.match(await card.expectReceived({ "arp.opcode": 2 }), { summary: /10\.0\.2\.2 is at/ });
  });
}

t.test("one switch joins all three machines", async (t) => {
  const relay = new URL("../../examples/testing/relay.ts", import.meta.url);
  const network = new Network({ t, realTime: true, timeoutMs });
  let first = { address: "" };
  for (const machine of ["sim", "v86", "qemu"]) {
    first = await network.boot(relay, { machine, env: { NAME: machine, NEXT: first.address } });
  }
  await Promise.all(network.guests.map((guest) => guest.waitFor("listening on")));
  t.equal(await (await first.fetch("/", { method: "POST", body: "via" })).text(), "via qemu v86 sim");
});
