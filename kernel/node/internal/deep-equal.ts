import { isAnyArrayBuffer, isBoxedPrimitive } from "../util/types.ts";

const { toString: tagOf, propertyIsEnumerable: isEnumerable } = Object.prototype;

const isObject = (value: unknown): value is object => typeof value === "object" && value !== null;

/** `==`, except that NaN equals itself. */
// biome-ignore lint/suspicious/noDoubleEquals: this is what assert.equal means
export const looselyEqual = (a: unknown, b: unknown): boolean => a == b || Object.is(a, b);

/** The rules of `assert.deepStrictEqual`, or with `strict` false those of `assert.deepEqual`. */
export function deepEqual(first: unknown, second: unknown, strict: boolean): boolean {
  /** The pairs being compared. One that comes up again is a cycle, and equal unless something else differs. */
  const open: { a: object; b: object }[] = [];

  function equal(a: unknown, b: unknown): boolean {
    if (!isObject(a) || !isObject(b))
      return strict ? Object.is(a, b) : !isObject(a) && !isObject(b) && looselyEqual(a, b);
    if (a === b || open.some((pair) => pair.a === a && pair.b === b)) return true;
    if (tagOf.call(a) !== tagOf.call(b)) return false;
    if (strict && Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
    open.push({ a, b });
    const result = sameContents(a, b) && sameProperties(a, b);
    open.pop();
    return result;
  }

  /** What an object holds besides its enumerable properties. `b` is of the same kind as `a`. */
  function sameContents<Kind extends object>(a: Kind, b: Kind): boolean {
    const same = (read: (value: never) => unknown): boolean => equal(read(a as never), read(b as never));
    if (Array.isArray(a)) return same((array: unknown[]) => array.length);
    if (a instanceof Date || isBoxedPrimitive(a)) return same((boxed: Date) => boxed.valueOf());
    if (a instanceof RegExp) return same((pattern: RegExp) => `${pattern}${pattern.lastIndex}`);
    if (a instanceof Error)
      return same(({ name, message, cause, errors }: AggregateError) => [name, message, cause, errors]);
    if (a instanceof DataView)
      return same((view: DataView) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    if (isAnyArrayBuffer(a)) return same((buffer: ArrayBuffer) => new Uint8Array(buffer));
    if (a instanceof Set || a instanceof Map) return sameMembers([...a], [...(b as Iterable<unknown>)]);
    return tagOf.call(a) !== "[object URL]" || same(String);
  }

  function sameMembers(members: unknown[], unmatched: unknown[]): boolean {
    if (members.length !== unmatched.length) return false;
    return members.every((member) => {
      const index = unmatched.findIndex((other) => equal(member, other));
      return index >= 0 && unmatched.splice(index, 1).length > 0;
    });
  }

  function sameProperties(a: object, b: object): boolean {
    const keysOf = (value: object): PropertyKey[] =>
      strict ? Reflect.ownKeys(value).filter((key) => isEnumerable.call(value, key)) : Object.keys(value);
    const keys = keysOf(a);
    if (keys.length !== keysOf(b).length) return false;
    return keys.every((key) => isEnumerable.call(b, key) && equal(Reflect.get(a, key), Reflect.get(b, key)));
  }

  return equal(first, second);
}
