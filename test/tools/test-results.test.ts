import { test } from "uvu";
import * as assert from "uvu/assert";
import { countResults } from "../../tools/dev/test-results.ts";

const uvu = (total, passed) => `\n  Total:     ${total}\n  Passed:    ${passed}\n  Skipped:   0\n  Duration:  1ms\n`;

const cases = [
  ["uvu, all good", uvu(3, 3), true, [3, 0, 0]],
  ["uvu, one bad", uvu(3, 2), false, [2, 1, 0]],
  ["uvu, no test at all", uvu(0, 0), true, [0, 1, 0]],
  ["uvu, gone before its summary", "• • •", true, [0, 1, 0]],
  ["tap, subtests not counted twice", "    ok 1 - a\n    1..1\nok 1 - b\nok 2 - c\n1..2\n", true, [2, 0, 0]],
  ["tap, one bad", "ok 1 - a\nnot ok 2 - b\n1..2\n", false, [1, 1, 0]],
  ["tap, gone before its plan", "ok 1 - a\n", true, [1, 1, 0]],
  ["tap, a crash after its plan", "ok 1 - a\n1..1\n", false, [1, 1, 0]],
  ["tap, a missing partner", "1..0 # SKIP needs tshark\n", true, [0, 0, 1]],
];

for (const [name, output, endedWell, [passed, failed, skipped]] of cases) {
  test(`test results: ${name}`, () => assert.equal(countResults(output, endedWell), { passed, failed, skipped }));
}

test.run();
