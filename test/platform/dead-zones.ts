// Random programs that use `let` and `const` before and after their declarations, for kernel/native/engine/dead-zones.h.
import fc from "fast-check";

const name = fc.constantFrom("a", "b", "c");
const template = (parts, ...holes) =>
  fc.tuple(...holes).map((values) => parts.reduce((text, part, index) => text + values[index - 1] + part));

const { block } = fc.letrec((tie) => {
  const inner = tie("block");
  const use = fc.oneof(
    template`log(${name});`,
    template`log(typeof ${name});`,
    template`${name} = next();`,
    template`${name}++;`,
    template`${name} += ${name};`,
    template`log((() => ${name})());`,
    template`(() => { ${name} = next(); })();`,
    template`try { log(${name}); } catch (error) { log(error.name); }`,
    fc.constantFrom("if (flip()) throw new RangeError();", "if (flip()) continue outer;", "if (flip()) break inner;"),
  );
  return {
    statement: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: use, weight: 8 },
      template`if (flip()) {${inner}} else {${inner}}`,
      template`for (let i = 0; i < 2; i++) {${inner}}`,
      template`for (let ${name} of [${name}, 7]) {${inner}}`,
      template`try {${inner}} catch (error) { log(error.name); ${inner}}`,
      template`try {${inner}} finally {${inner}}`,
      fc
        .tuple(name, tie("statement"), tie("statement"))
        .map(
          ([x, first, second]) => `switch (+flip()) { case 0: ${first} let ${x} = 5; case 1: ${second} log(${x}); }`,
        ),
    ),
    block: fc
      .tuple(fc.array(tie("statement"), { maxLength: 3 }), fc.nat(3), name, fc.oneof(name, fc.constant("next()")))
      .map(([statements, place, x, value]) => statements.toSpliced(place, 0, `let ${x} = ${value};`).join(" ")),
  };
});

/** An expression that gives, for each program, a line of what it saw. */
export function deadZonePrograms(numRuns, seed) {
  const programs = fc.sample(block, { numRuns, seed }).map(
    (body) => `(log, next, flip) => { let a = 1, b = 2, c = 3;
      outer: for (let round = 0; round < 4; round++) try { inner: {${body}} } catch (error) { log(error.name); } }`,
  );
  return `[${programs}].map((program) => {
    const seen = [];
    let count = 10, state = 1;
    program((value) => seen.push(String(value)), () => count++, () => (state = (state * 75) % 65537) % 3 === 0);
    return seen.join();
  })`;
}
