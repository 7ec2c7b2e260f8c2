import strict from "./assert/strict.ts";
import * as assertions from "./internal/assertions.ts";

export * from "./internal/assertions.ts";
export { strict };
export default Object.assign(assertions.ok.bind(undefined), assertions, { strict });
