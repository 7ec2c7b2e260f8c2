type Inspector = typeof import("node-inspect-extracted");

let loaded: Inspector | undefined;

/** Node's own formatter. It is large, so it is evaluated only when there is an object or a format to show. */
export function inspector(): Inspector {
  // It copies the members of Atomics as it loads, and uses none.
  if (!loaded && !("Atomics" in globalThis)) Reflect.set(globalThis, "Atomics", {});
  loaded ??= require("node-inspect-extracted") as Inspector;
  return loaded;
}

const isPlain = (value: unknown): boolean =>
  typeof value === "string" || typeof value === "boolean" || (typeof value === "number" && !Object.is(value, -0));

/** What `console.log(...values)` prints, without the line's end. */
export function formatValues(values: readonly unknown[]): string {
  const hasFormat = values.length > 1 && typeof values[0] === "string" && values[0].includes("%");
  return !hasFormat && values.every(isPlain) ? values.join(" ") : inspector().format(...values);
}
