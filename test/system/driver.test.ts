// The driver under the whole stack: on each part, and on a card that cannot start.
import { PART_NAMES } from "barewire/hw-sim";
import { boot } from "barewire/testing";
import t from "tap";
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
