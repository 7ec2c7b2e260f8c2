/** What Web IDL asks of every class here. */

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** Passed as a constructor's first argument, it lets our own code make an object without the public checks. */
export const INTERNAL: unique symbol = Symbol("internal");

type Inspect = (value: unknown, options: object) => string;

/** Names a class's instances, and has the console show `members` of each, or what the function picks. */
export function describeClass<Instance extends object>(
  type: { readonly prototype: Instance },
  name: string,
  members: readonly (keyof Instance)[] | ((instance: Instance) => unknown) = [],
): void {
  function show(this: Instance, depth: number, options: object, inspect: Inspect): string {
    if (depth < 0) return `[${name}]`;
    const shown =
      typeof members === "function" ? members(this) : Object.fromEntries(members.map((key) => [key, this[key]]));
    return `${name} ${inspect(shown, { ...options, depth })}`;
  }
  // The bundler renames classes whose names clash with globals.
  Object.defineProperty(type, "name", { value: name });
  Object.defineProperties(type.prototype, {
    [Symbol.toStringTag]: { value: name, configurable: true },
    [INSPECT]: { value: show, configurable: true, writable: true },
  });
}

/** The name given by `describeClass`. Unlike `instanceof`, it does not load the class. */
export const tagOf = (value: object): unknown => (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];

/** For classes that only the platform may make. */
export function checkInternal(key: unknown): void {
  if (key !== INTERNAL) throw new TypeError("Illegal constructor");
}

/** A view of a buffer's or view's bytes, or null if `value` is neither. */
export function viewOf(value: unknown): Uint8Array | null {
  if (value instanceof Uint8Array) return value;
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : null;
}

/** As `viewOf`, but throws a TypeError that names `what`. */
export function toBytes(value: unknown, what: string): Uint8Array {
  const bytes = viewOf(value);
  if (bytes === null) throw new TypeError(`${what} must be an ArrayBuffer, a typed array or a DataView`);
  return bytes;
}

/** Text without lone surrogates. */
export const toScalarText = (value: unknown): string => `${value}`.replace(/\p{Surrogate}/gu, "\ufffd");

/** Gives a class the numeric constants `names`, counted from `first`, on itself and on its instances. */
export function defineConstants(type: { readonly prototype: object }, names: readonly string[], first = 0): void {
  for (const [index, name] of names.entries()) {
    for (const owner of [type, type.prototype]) {
      Object.defineProperty(owner, name, { value: first + index, enumerable: true });
    }
  }
}
