import * as promises from "./dns/promises.ts";
import { invalidType } from "./internal/errors.ts";

export {
  getDefaultResultOrder,
  getServers,
  NODATA,
  NOTFOUND,
  SERVFAIL,
  setDefaultResultOrder,
  setServers,
  TIMEOUT,
} from "./dns/promises.ts";
export { promises };

type Callback = (error: Error | null, result?: unknown, family?: number) => void;
type CallbackStyle = (hostname: string, second: object | number | string | Callback, third?: Callback) => void;

function withCallback<Result>(
  ask: (hostname: string, option: never) => Promise<Result>,
  results = (result: Result): unknown[] => [result],
): CallbackStyle {
  const call: CallbackStyle = (hostname, second, third) => {
    const callback = (third ?? second) as Callback;
    if (typeof callback !== "function") throw invalidType("callback", "of type function", callback);
    // Outside the promise, so that what the callback throws is not taken for a rejection.
    ask(hostname, (third && second) as never).then(
      (result) => process.nextTick(callback, null, ...results(result)),
      (error) => process.nextTick(callback, error),
    );
  };
  return Object.assign(call, { [Symbol.for("nodejs.util.promisify.custom")]: ask });
}

export const lookup = withCallback(promises.lookup, (found) =>
  Array.isArray(found) ? [found] : [found.address, found.family],
);
export const resolve = withCallback(promises.resolve);
export const resolve4 = withCallback(promises.resolve4);
export const resolve6 = withCallback(promises.resolve6);
export const resolveCname = withCallback(promises.resolveCname);
export const resolveMx = withCallback(promises.resolveMx);
export const resolveNs = withCallback(promises.resolveNs);
export const resolvePtr = withCallback(promises.resolvePtr);
export const resolveSrv = withCallback(promises.resolveSrv);
export const resolveTxt = withCallback(promises.resolveTxt);
export const reverse = withCallback(promises.reverse);
