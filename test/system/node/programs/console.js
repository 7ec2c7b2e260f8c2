// console, util and assert.
import assert from "node:assert";
import strict from "node:assert/strict";
import { Console } from "node:console";
import util from "node:util";
import { show } from "./show.js";

// The kernel has a class and a function of these names too, so the bundler renames one of each.
class Timeout {
  static make = () => new Timeout();
  #hidden = 1;
  shown = this.#hidden;
}
class Headers extends Map {}

const circular = { name: "loop", list: [1, [2, [3, [4]]]] };
circular.self = circular;
console.log(circular, Timeout.make(), Timeout, new Headers([["a", { b: 1 }]]), new Set([1n, Symbol("s")]));
console.log(
  new Date(0),
  /a/g,
  [undefined, null, -0],
  new Uint16Array(3),
  Object.create(null),
  async function named() {},
);
console.log(
  {
    get lazy() {
      return 1;
    },
    quoted: "it's",
    "a-b": new WeakSet(),
  },
  Array.from({ length: 120 }, (_, i) => i),
);
console.log(
  Map,
  class extends Error {},
  function* counting() {},
  function plain() {},
  () => {},
);
console.log("%s is %d%% %j %o", "x", 42, { a: 1 }, [1], "rest", 1e21, true);
console.log({ [util.inspect.custom]: (depth) => `custom at ${depth}` }, new URL("http://a.test/").href);
console.log(Object.assign(new RangeError("bad"), { stack: "RangeError: bad\n    at here", code: 7 }));
console.group("group");
console.log("two\nlines");
console.table([{ a: 1, b: "x" }, { a: { deep: true } }, 3]);
console.groupEnd();
console.table(new Map([["k", 1]]));
console.table(new Set(["v"]));
console.count();
console.count();
console.dir({ a: { b: { c: 1 } } }, { depth: 0 });
new Console({ stdout: process.stdout }).error("to %s", "a stream");

console.log(
  util.inspect("s"),
  util.format("%i", 1.5),
  util.inspect(1, { colors: true }),
  util.inspect.defaultOptions.depth,
);
console.log(await util.promisify((a, done) => done(null, a + 1))(1), await util.promisify(setTimeout)(1, "slept"));
await show("promisify", () => util.promisify((done) => done(new TypeError("no")))());
await new Promise((resolve) => util.callbackify(async () => 5)((...result) => resolve(console.log(result))));

const SAMPLES = [
  1,
  "1",
  Number.NaN,
  null,
  undefined,
  [1],
  ["1"],
  { 0: 1 },
  new Date(1),
  new Date(2),
  /a/,
  /a/g,
  new Error("a"),
  new TypeError("a"),
  new Set([1, { a: 1 }]),
  new Set([{ a: 1 }, 1]),
  new Map([[{}, 1]]),
  new Map([[{}, 2]]),
  Buffer.of(1),
  Uint8Array.of(1),
  Object(1),
  Uint8Array.of(1).buffer,
  Uint8Array.of(2).buffer,
  {},
  Object.create(null),
  { [Symbol.iterator]: 1 },
  circular,
  { ...circular, name: 2 },
  Promise.resolve(),
  async () => {},
];
const holds = (check, ...args) => {
  try {
    check(...args);
    return "=";
  } catch {
    return ".";
  }
};
for (const a of SAMPLES) {
  const rows = [assert.deepEqual, strict.deepEqual].map((check) => SAMPLES.map((b) => holds(check, a, b)).join(""));
  console.log(
    ...rows,
    Object.keys(util.types)
      .filter((name) => !/External|Proxy|Namespace|Float16/.test(name) && util.types[name](a))
      .sort()
      .join(),
  );
}

const boom = () => {
  throw Object.assign(new TypeError("boom"), { code: "X" });
};
await show("ok", () => assert(0));
await show("own error", () => assert.equal(1, 2, new RangeError("mine")));
await show("match", () => strict.match("abc", /d/));
for (const expected of [
  TypeError,
  RangeError,
  /boom/,
  /bang/,
  { code: "X", message: /oo/ },
  { code: "Y" },
  () => true,
]) {
  await show("throws", () => assert.throws(boom, expected));
}
await show("nothing thrown", () => assert.throws(() => {}));
await show("rejects", () => assert.rejects(async () => boom(), TypeError));
await show("doesNotReject", () => assert.doesNotReject(async () => boom()));
