import { nextTick } from "../../loop.ts";

/** What each AsyncLocalStorage holds. A context never changes; entering a store makes a new one. */
export type Context = ReadonlyMap<object, unknown> | undefined;

type Callback = (this: unknown, ...args: never[]) => unknown;

export let currentContext: Context;

export function runInContext<Result>(
  context: Context,
  callback: (...args: never[]) => Result,
  self: unknown,
  args: unknown[],
): Result {
  const outer = currentContext;
  currentContext = context;
  try {
    return Reflect.apply(callback, self, args);
  } finally {
    currentContext = outer;
  }
}

/** Makes `context` current for the rest of the running callback. */
export function enterContext(context: Context): void {
  currentContext = context;
  nextTick(() => {
    currentContext = undefined;
  });
}

/** `callback`, made to run in the context of this moment. Anything but a function passes through. */
export function bindContext<Value>(callback: Value): Value {
  if (typeof callback !== "function") return callback;
  const context = currentContext;
  return function (this: unknown, ...args: unknown[]): unknown {
    return runInContext(context, callback as Callback, this, args);
  } as Value;
}

let carrying = false;

/** From now on, promises and timers carry the context. Until then they cost nothing more. */
export function carryContext(): void {
  if (carrying) return;
  carrying = true;
  const { then } = Promise.prototype;
  Reflect.set(Promise.prototype, "then", function (this: Promise<unknown>, onValue?: () => void, onError?: () => void) {
    return then.call(this, bindContext(onValue), bindContext(onError));
  });
  const carry = (owner: object, name: string): void => {
    const schedule = Reflect.get(owner, name);
    Reflect.set(owner, name, (callback: Callback, ...args: unknown[]) => schedule(bindContext(callback), ...args));
  };
  for (const name of ["setTimeout", "setInterval", "setImmediate"]) carry(globalThis, name);
  carry(process, "nextTick");
}
