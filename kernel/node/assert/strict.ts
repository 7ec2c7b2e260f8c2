import * as assertions from "../internal/assertions.ts";

export * from "../internal/assertions.ts";
export const {
  strictEqual: equal,
  notStrictEqual: notEqual,
  deepStrictEqual: deepEqual,
  notDeepStrictEqual: notDeepEqual,
} = assertions;

export const strict = Object.assign(assertions.ok.bind(undefined), assertions, {
  equal,
  notEqual,
  deepEqual,
  notDeepEqual,
});
export default Object.assign(strict, { strict });
