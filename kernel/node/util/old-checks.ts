/** Node deprecated these long ago, and old packages still call them. */
import { isNativeError } from "./types.ts";

export { isDate, isRegExp } from "./types.ts";

type Check = (value: unknown) => boolean;

export const isBoolean: Check = (value) => typeof value === "boolean";
export const isFunction: Check = (value) => typeof value === "function";
export const isNumber: Check = (value) => typeof value === "number";
export const isString: Check = (value) => typeof value === "string";
export const isSymbol: Check = (value) => typeof value === "symbol";
export const isNull: Check = (value) => value === null;
export const isUndefined: Check = (value) => value === undefined;
export const isNullOrUndefined: Check = (value) => value === null || value === undefined;
export const isObject: Check = (value) => typeof value === "object" && value !== null;
export const isPrimitive: Check = (value) => !isObject(value) && !isFunction(value);
export const isError: Check = (value) => value instanceof Error || isNativeError(value);
/** An image without `Buffer` has none to find. */
export const isBuffer: Check = (value) => globalThis.Buffer?.isBuffer(value) ?? false;
