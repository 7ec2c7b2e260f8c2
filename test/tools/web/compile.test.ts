import { test } from "uvu";
import * as assert from "uvu/assert";
import { compile, locate } from "../../../tools/web/lab/compile.ts";
import { LoopGuard } from "../../../tools/web/lab/loop-guard.ts";

function failureOf(source) {
  const load = compile(source, () => {});
  if (typeof load !== "function") return `${load.place}: ${load.saw}`;
  try {
    load(console);
  } catch (error) {
    return `${locate(error.stack)}: ${error.message}`;
  }
}

test("a driver is TypeScript, and each load evaluates it anew", () => {
  const load = compile(
    `
    import { Driver } from "barewire/e1000";
    const enum Bit { On = 1 << 2 }
    class Card { later!: number; constructor(readonly bits: number[]) {} }
    export default new Card([Bit.On]) satisfies Driver;`,
    () => {},
  );
  load(console).default.bits.push(0);
  assert.equal(load(console).default.bits, [4]);
});

test("each kind of mistake is put on its line", () => {
  assert.is(failureOf("let a: number;\nlet b = ;"), "driver.ts:2: Unexpected token");
  assert.is(failureOf("let a: number;\n\nlet a;"), "driver.ts:3: Identifier 'a' has already been declared");
  assert.is(failureOf("interface A {\n}\n\nthrow new Error('no');"), "driver.ts:4: no");
  assert.is(failureOf("\nsetTimeout(() => {});"), "driver.ts:2: setTimeout is not a function");
  assert.match(
    failureOf('\nimport real from "barewire/e1000";\nreal;'),
    /^driver.ts:2: cannot import "barewire\/e1000"/,
  );
});

test("each kind of loop reports its laps, and means what it did", () => {
  const laps = [];
  const source = `let text = "";
    outer: for (const a of "ab") for (const b in [0, 0]) { if (b === "1") continue outer; text += a }
    do text += "d"; while (false)
    for (let n = 0; n < 1; n++);
    while (text.length < 4) if (false) text = ""; else text += "w"
    export default text;`;
  assert.is(compile(source, (line) => laps.push(line))(console).default, "abdw");
  assert.equal(laps, [2, 2, 2, 2, 2, 2, 3, 4, 5]);
});

test("the loop that is blamed is the endless one, not one around it or inside it", () => {
  const guard = new LoopGuard((line) => {
    throw new Error(`line ${line}`);
  });
  guard.reset();
  const load = compile("for (const a of [1, 2])\nwhile (true)\nfor (let n = 0; n < 9; n++);", guard.lap);
  assert.throws(() => load(console), /line 2$/);
});

test.run();
