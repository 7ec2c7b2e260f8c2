import { test } from "uvu";
import * as assert from "uvu/assert";
import { Checker, formatFinding, RULES } from "../../../hw-sim/index.ts";
import { plugged } from "../rig.ts";
import { MISTAKES, SOUND } from "./mistakes.ts";

function check({ drive, options }) {
  const rig = plugged(options);
  const checker = new Checker(rig.card, { locate: () => "driver.c:7" });
  drive(rig);
  return checker.finish();
}

test("the drivers that the mistakes are planted in draw no finding", () => {
  for (const driver of SOUND) assert.equal(check(driver).map(formatFinding), []);
});

for (const [rule, { severity }] of Object.entries(RULES)) {
  test(rule, () => {
    assert.ok(MISTAKES[rule]?.length, "a driver breaks it");
    for (const [index, driver] of MISTAKES[rule].entries()) {
      const lines = check(driver).map(formatFinding);
      const shown = `driver ${index}:\n${lines.join("\n")}`;
      assert.ok(lines.length > 0, shown);
      for (const line of lines)
        assert.match(line, new RegExp(`^${severity} ${rule}: .+ \\(§[\\d.]+\\)\\. \\S.*\\.`), shown);
      assert.not.match(shown, /undefined(?!-)|NaN/);
    }
  });
}

test.run();
