type Inspector = typeof import("node-inspect-extracted");

let loaded: Inspector | undefined;

/** Node's own formatter. It is large, so it is evaluated only when there is an object or a format to show. */
export function inspector(): Inspector {
  if (loaded) return loaded;
  // As it loads it keeps `toString`, and copies Atomics, which an engine without threads has not.
  const { toString: realToString } = Function.prototype;
  const lendsAtomics = !("Atomics" in globalThis);
  Function.prototype.toString = outline;
  if (lendsAtomics) Reflect.set(globalThis, "Atomics", {});
  try {
    loaded = require("node-inspect-extracted") as Inspector;
    return loaded;
  } finally {
    Function.prototype.toString = realToString;
    if (lendsAtomics) Reflect.deleteProperty(globalThis, "Atomics");
  }
}

/** The formatter tells kinds of function apart by their source, and an image keeps none. */
function outline(this: () => unknown): string {
  const kind = Reflect.get(this, Symbol.toStringTag) ?? "";
  const isFixed = Object.getOwnPropertyDescriptor(this, "prototype")?.writable === false;
  if (isFixed && Object.getOwnPropertyDescriptor(globalThis, this.name)?.value !== this) return "class {}";
  return `${/^Async/.test(kind) ? "async " : ""}function${/Generator/.test(kind) ? "*" : ""} () {}`;
}

const isPlain = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "boolean" || (typeof value === "number" && !Object.is(value, -0));

/** What `console.log(...values)` prints, without the line's end. */
export function formatValues(values: readonly unknown[]): string {
  const hasFormat = values.length > 1 && typeof values[0] === "string" && values[0].includes("%");
  return !hasFormat && values.every(isPlain) ? values.join(" ") : inspector().format(...values);
}
