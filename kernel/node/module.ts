import { notAvailable } from "./internal/errors.ts";
import { requireAtRunTime } from "./internal/require.ts";

/** The bundler follows the calls of `const require = createRequire(import.meta.url)`. Others end up here. */
export function createRequire(): (name: string) => unknown {
  return Object.assign((name: string) => requireAtRunTime(name), {
    resolve(): never {
      throw notAvailable("require.resolve");
    },
  });
}
