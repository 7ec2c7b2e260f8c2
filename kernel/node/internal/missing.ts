import { notAvailable } from "./errors.ts";

/**
 * Makes a call to each of `names` (separated by spaces) fail by name. They are not own properties and `in` denies them,
 * so a package that looks before it calls takes its other path.
 */
export function withMissing<Target extends object>(target: Target, label: string, names: string): Target {
  if (names === "") return target;
  const missing = new Set<string | symbol>(names.split(/\s+/));
  const fallback = new Proxy(Object.create(Object.getPrototypeOf(target)), {
    get(inherited, name, receiver) {
      if (!missing.has(name)) return Reflect.get(inherited, name, receiver);
      // Not an arrow, so that `new` and `extends` get as far as the error.
      function unavailable(): never {
        throw notAvailable(`${label}.${String(name)}`);
      }
      return unavailable;
    },
  });
  return Object.setPrototypeOf(target, fallback);
}

/** What `require` and a default import give: the module's own default, or else an object of its exports. */
export function moduleObject(name: string, members: { default?: object }, missingNames: string): object {
  return withMissing(members.default ?? { ...members }, name, missingNames);
}

/** Node's older classes also work without `new`. */
export function callable<Class extends new (...args: never[]) => object>(target: Class): Class {
  return new Proxy(target, { apply: (_, __, args) => Reflect.construct(target, args) });
}
