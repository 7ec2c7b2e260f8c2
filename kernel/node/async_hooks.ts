import {
  bindContext,
  type Context,
  carryContext,
  currentContext,
  enterContext,
  runInContext,
} from "./internal/context.ts";

type Callback<Result = unknown> = (...args: never[]) => Result;

export class AsyncLocalStorage<Store> {
  /** Contexts know this storage by its key, so a new key forgets every store. */
  #key = {};

  constructor() {
    carryContext();
  }

  static bind = bindContext;

  static snapshot(): unknown {
    return bindContext((callback: Callback, ...args: never[]) => callback(...args));
  }

  getStore(): Store | undefined {
    return currentContext?.get(this.#key) as Store | undefined;
  }

  run<Result>(store: Store | undefined, callback: Callback<Result>, ...args: unknown[]): Result {
    return runInContext(this.#with(store), callback, null, args);
  }

  exit<Result>(callback: Callback<Result>, ...args: unknown[]): Result {
    return this.run(undefined, callback, ...args);
  }

  enterWith(store: Store): void {
    enterContext(this.#with(store));
  }

  disable(): void {
    this.#key = {};
  }

  #with(store: Store | undefined): Context {
    return new Map(currentContext).set(this.#key, store);
  }
}

export class AsyncResource {
  readonly #context = currentContext;

  static bind(callback: Callback, _type?: string, self?: unknown): Callback {
    return new AsyncResource().bind(callback, self);
  }

  runInAsyncScope<Result>(callback: Callback<Result>, self?: unknown, ...args: unknown[]): Result {
    return runInContext(this.#context, callback, self, args);
  }

  bind(callback: Callback, self?: unknown): Callback {
    const context = this.#context;
    return function (this: unknown, ...args: unknown[]): unknown {
      return runInContext(context, callback, self ?? this, args);
    };
  }

  /** There are no hooks to tell. */
  emitDestroy(): this {
    return this;
  }
}
