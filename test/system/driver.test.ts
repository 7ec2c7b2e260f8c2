// The driver under the whole stack: on each part, on a card that cannot start, and as docs/driver.md has it.
import { PART_NAMES } from "barewire/hw-sim";
import { boot } from "barewire/testing";
import t from "tap";
import { barewire, folderWith } from "../command.ts";
import { samples } from "../doc-samples.ts";
import { BODY, ECHO_APP, echo, serving } from "../driver-suite.ts";

const TIMED = { timing: "timed" };

for (const part of PART_NAMES) {
  t.test(`serves on the ${part}, with timing on`, async (t) => {
    const { resets } = await echo(t, await serving(t, { cards: [{ part, ...TIMED }] }), BODY.subarray(0, 200_000));
    t.equal(resets, 0);
  });
}

for (const [fault, message] of [
  ["bad-eeprom", /did not start: .*EEPROM.*checksum/],
  ["phy-timeout", /did not start: waited 20 ms for MDIC\.R/],
]) {
  t.test(`${fault} at start-up ends in a clear message`, async (t) => {
    const guest = await boot(ECHO_APP, { t });
    guest.faults.inject(fault);
    t.equal((await guest.waitForExit()).status, 1);
    t.match(guest.console, message);
  });
}

t.test("both ports of an 82546, and a second card, become interfaces", async (t) => {
  const source = `
    import { networkInterfaces } from "barewire";
    const cards = networkInterfaces().filter(({ name }) => name.startsWith("eth"));
    console.log(cards.map(({ name, mac }) => name + " " + mac).join(", "));`;
  const cards = [{ part: "82546gb", mac: "02:00:00:00:00:10" }, { mac: "02:00:00:00:00:20" }];
  const guest = await boot({ source }, { t, cards });
  await guest.waitForExit();
  t.match(guest.console, "eth0 02:00:00:00:00:10, eth1 02:00:00:00:00:11, eth2 02:00:00:00:00:20");
});

t.test("the manual's command line reaches the manual's wrapping driver", async (t) => {
  const [, command, words] = /^barewire (.*) "(.*)"$/m.exec(samples("driver.md", "sh")[0]);
  const cwd = folderWith({ "app.ts": "", "driver.ts": samples("driver.md", "ts")[1] });
  const args = [...command.split(" "), words, "--driver", "driver.ts", "--machine", "sim", "--net", "isolated"];
  t.match(await barewire(t, args, { cwd }).ended, { status: 0, stdout: /00:03.0 has an MTU of 9000/ });
});

t.test("an error in a driver's attach is shown with its stack, and not blamed on the command line", async (t) => {
  const driver = `export default {
    name: "mine",
    matches: (pci) => pci.deviceId === 0x100e,
    start: async () => ({
      mac: Uint8Array.of(2, 0, 0, 0, 0, 1), mtu: 1500, capabilities: {}, transmitMemory: new Uint8Array(2048),
      attach() { throw new RangeError("my slip"); },
    }),
  };`;
  const cwd = folderWith({ "app.ts": "", "driver.ts": driver });
  const args = ["run", "app.ts", "--driver", "driver.ts", "--machine", "sim", "--net", "isolated"];
  const { status, stdout } = await barewire(t, args, { cwd }).ended;
  t.equal(status, 1);
  t.match(stdout, /^Uncaught RangeError: my slip\n +at .*driver\.ts:6/m);
});
