import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatOption, parseCommandLine } from "../../kernel/command-line.ts";

const parse = (text) => Object.fromEntries(parseCommandLine(text));

test("the command line splits into names and values", () => {
  assert.equal(parse("  ip=10.0.2.15/24\tquiet env.A=b=c ip=dhcp "), { ip: "dhcp", quiet: "", "env.A": "b=c" });
});

test("quotes keep white space, around the word as GRUB puts them or around the value", () => {
  assert.equal(parse('"env.A=x y" env.B="p \\"q\\"" env.C=a\\ b'), {
    "env.A": "x y",
    "env.B": 'p "q"',
    "env.C": "a b",
  });
});

test("an unclosed quote or a last backslash loses no text", () => {
  assert.equal(parse('env.A="x y'), { "env.A": "x y" });
  assert.equal(parse("env.A=x\\"), { "env.A": "x\\" });
});

test("any value survives the command line", () => {
  const text = fc.string({ unit: fc.constantFrom(...'a= "\\\n\té😀') });
  fc.assert(
    fc.property(text, text, (a, b) => {
      assert.equal(parse(`${formatOption("env.A", a)} ${formatOption("env.B", b)}`), { "env.A": a, "env.B": b });
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test.run();
