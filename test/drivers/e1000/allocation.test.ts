// The guest's engine has no optimiser, so what allocates can be told from the source. On V8 it could not be measured.

import { parse } from "acorn";
import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Interrupts } from "../../../drivers/e1000/interrupts.ts";
import { Receiver } from "../../../drivers/e1000/receive.ts";
import { Throttle } from "../../../drivers/e1000/throttle.ts";
import { Transmitter } from "../../../drivers/e1000/transmit.ts";

const test = suite("e1000 driver: allocation");
const ALLOCATING =
  /^(New|Array|Object|Function|ArrowFunction)Expression$|^(TemplateLiteral|ForOfStatement|RestElement)$/;
const COPYING = /^(subarray|slice|map|filter|concat|from|of|bind)$/;

function allocationsIn(node) {
  if (node === null || typeof node !== "object" || node.type === "ThrowStatement") return [];
  if (ALLOCATING.test(node.type)) return [node.type];
  if (node.type === "MemberExpression" && COPYING.test(node.property.name)) return [node.property.name];
  return Object.values(node).flatMap(allocationsIn);
}

/** What allocates in a class's methods, and in the functions that its fields hold, on any path but to a throw. */
function allocations(type) {
  const members = parse(`(${type})`, { ecmaVersion: "latest" }).body[0].expression.body.body;
  return members.flatMap(({ kind, key, value }) => {
    // A compiler may wrap a field's function in a call that names it.
    const body = (value?.arguments?.[0] ?? value)?.body;
    return kind === "constructor" || !body ? [] : [[key.name, allocationsIn(body)]];
  });
}

test("nothing on the data path allocates", () => {
  const methods = [Receiver, Transmitter, Interrupts, Throttle].flatMap(allocations);
  for (const name of ["drain", "reserve", "commit", "flush", "handle", "adapt"]) {
    assert.ok(new Map(methods).has(name), `${name} is looked at`);
  }
  assert.equal(
    methods.filter(([, found]) => found.length > 0),
    [],
  );
});

test("an allocation would be noticed", () => {
  class Wasteful {
    take = (bytes) => bytes.subarray(1);
    give(size) {
      return { size };
    }
  }
  assert.equal(Object.fromEntries(allocations(Wasteful)), { take: ["subarray"], give: ["ObjectExpression"] });
});

test.run();
