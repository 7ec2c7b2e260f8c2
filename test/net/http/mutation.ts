import fc from "fast-check";

/** Checks a property of some arbitraries, FUZZ_RUNS times from SEED. */
export function fuzz(...property) {
  const options = { numRuns: Number(process.env.FUZZ_RUNS ?? 300), seed: Number(process.env.SEED ?? 1) };
  fc.assert(fc.property(...property), options);
}

export const pieceSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 });

/** Latin-1 text from `original`, with a few stretches replaced by one of `splinters` or by any byte. */
export function damaged(original, splinters) {
  const byte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));
  const edit = fc.tuple(fc.noBias(fc.nat()), fc.nat(2), fc.oneof(fc.constantFrom("", ...splinters), byte));
  return fc.tuple(original, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([text, edits]) =>
    edits.reduce((current, [place, removed, inserted]) => {
      const at = place % (current.length + 1);
      return current.slice(0, at) + inserted + current.slice(at + removed);
    }, text),
  );
}
