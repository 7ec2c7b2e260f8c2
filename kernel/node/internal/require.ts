import { coded } from "./errors.ts";

const loaders = new Map<string, () => unknown>();

/** Lets a `require` whose argument is computed find a package that the bundler foresaw. */
export function provide(name: string, load: () => unknown): void {
  loaders.set(name, load);
  // The bundler's stand-in for such a call looks for this global.
  Object.defineProperty(globalThis, "require", { value: requireAtRunTime, writable: true, configurable: true });
}

export function requireAtRunTime(name: string): unknown {
  const load = loaders.get(name);
  if (load) return load();
  const message = `Cannot find module '${name}' in this image`;
  throw coded(new Error(message), "MODULE_NOT_FOUND");
}
