import { promiseHooks } from "node:v8";
import type { RejectionTracker } from "../../../kernel/platform.ts";
import type { Realm } from "./realm.ts";

type AnyPromise = Promise<unknown>;

/** The guest whose code is running. V8's hooks are the whole process's. */
let running: Rejections | undefined;
let liveCount = 0;
let removeHooks: (() => void) | undefined;

/**
 * Finds a guest's unhandled rejections by the end of each turn. Node would report them only when the host is next idle,
 * which on virtual time may be hours later, and as the host's own, which fails whatever test is running.
 */
export class Rejections {
  tracker: RejectionTracker | undefined;
  private readonly handled = new WeakSet<AnyPromise>();
  private readonly reported = new WeakMap<AnyPromise, unknown>();
  private readonly watch: (promise: AnyPromise, onRejected: (reason: unknown) => void) => void;
  private readonly guestPromise: AnyPromise;
  /** Settled in this turn with no handler. Only a handler can tell whether they were fulfilled or rejected. */
  private suspects: AnyPromise[] = [];
  private handledLate: AnyPromise[] = [];
  private newest: AnyPromise | undefined;
  private newestParent: AnyPromise | undefined;

  constructor(private readonly realm: Realm) {
    this.guestPromise = realm.globals.Promise.prototype;
    // A job goes to the queue of its handler's realm, so the handler has to be the guest's.
    this.watch = realm.evaluate(
      "((then) => (p, f) => void then.call(p, undefined, (r) => f(r)))(Promise.prototype.then)",
    );
    if (liveCount++ > 0) return;
    removeHooks = promiseHooks.createHook({
      init: (promise, parent) => running?.onCreated(promise, parent),
      before: () => running?.confirmHandler(),
      settled: (promise) => running?.onSettled(promise),
    }) as () => void;
  }

  /** Runs guest code, and then tells `tracker` what it left unhandled. */
  during(guestCode: () => void): void {
    const outer = running;
    running = this;
    try {
      guestCode();
    } finally {
      running = undefined;
      this.report();
      running = outer;
    }
  }

  release(): void {
    this.tracker = undefined;
    if (--liveCount === 0) queueMicrotask(removeHooks as () => void);
  }

  /** `then` and `await` make a child of the promise that they handle. */
  private onCreated(promise: AnyPromise, parent: AnyPromise | undefined): void {
    this.confirmHandler();
    this.newest = promise;
    this.newestParent = parent;
  }

  private onSettled(promise: AnyPromise): void {
    // Awaiting a plain value makes a child of the async function's own promise, which is no handler of it. That child
    // is the only kind that settles straight away.
    if (promise === this.newest) this.newestParent = undefined;
    this.confirmHandler();
    if (!this.handled.has(promise)) this.suspects.push(promise);
  }

  private confirmHandler(): void {
    const parent = this.newestParent;
    this.newest = this.newestParent = undefined;
    if (!parent) return;
    this.handled.add(parent);
    if (this.reported.has(parent)) this.handledLate.push(parent);
  }

  private report(): void {
    this.confirmHandler();
    const { suspects, handledLate } = this;
    if (suspects.length === 0 && handledLate.length === 0) return;
    this.suspects = [];
    this.handledLate = [];
    for (const promise of handledLate) {
      const reason = this.reported.get(promise);
      if (this.reported.delete(promise)) this.tracker?.(promise, reason, true);
    }
    this.realm.enter(() => {
      for (const promise of suspects) {
        if (this.handled.has(promise) || !Object.prototype.isPrototypeOf.call(this.guestPromise, promise)) continue;
        this.watch(promise, (reason) => {
          if (this.handled.has(promise) || this.reported.has(promise)) return;
          this.reported.set(promise, reason);
          this.tracker?.(promise, reason, false);
        });
      }
    });
  }
}
