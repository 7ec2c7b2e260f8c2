// A beginner's slip gets advice on that slip, whichever test meets it.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { grade, TESTS } from "./grade.ts";
import { edited } from "./variants.ts";

const inStart = (code) => ["this.startLink();", `${code}; $&`];

for (const [slip, id, message, edit] of [
  ["a fraction in a register", "5.throttle", /390\.625; Round/, ["ITR, 400", "ITR, 100000 / 256"]],
  ["a whole address in a register", "3.one-frame", /low half/, inStart("this.registers.write(TDBAL, 2 ** 32)")],
  ["a value that is left out", "2.reset", /type undefined/, inStart("this.registers.write(IMC)")],
  ["a missing `this.`", "1.command", /needs `this\.`/, inStart("kernel.log('up')")],
  ["a lost `this`", "6.hang", /lost its `this`/, ["() => this.watchdog()", "this.watchdog"]],
  [
    "a timer of the host",
    "2.reset",
    /kernel\.every/,
    inStart("throw new ReferenceError('setInterval is not defined')"),
  ],
  ["a wrong EEPROM sum", "2.reset", /last read was of EERD/, ["(sum & 0xffff) !==", "sum !=="]],
  ["a wait for the wrong bit of MDIC", "2.reset", /last read was of MDIC/, ["1 << 28, 1 << 30", "1 << 31, 1 << 30"]],
  ["SLU's number used as its mask", "2.phy", /CTRL\.SLU/, ["= [1 << 6, 1 << 26", "= [6, 1 << 26"]],
  [
    "a length given as the end",
    "4.laps",
    /start plus the length/,
    ["start, end, flags);", "start, end - start, flags);"],
  ],
]) {
  test(`${id} explains ${slip}`, async () => {
    const tests = TESTS.filter((each) => each.id === id);
    const [{ failure }] = await grade(edited([edit]), tests, [1]);
    assert.match(`${failure?.saw}; ${failure?.hint}`, message);
  });
}

test.run();
