/** The DOM Standard's events (§2), for targets that have no tree. */
import { reportUncaught } from "../fatal.ts";
import { currentPlatform } from "../platform.ts";
import type { AbortSignal } from "./abort.ts";
import { defineConstants, describeClass } from "./idl.ts";

const { nowMs } = currentPlatform();

type Callback = ((event: Event) => unknown) | { handleEvent(event: Event): unknown };

interface ListenerOptions {
  capture?: boolean;
  once?: boolean;
  passive?: boolean;
  signal?: AbortSignal;
}

interface Listener {
  readonly callback: Callback;
  readonly capture: boolean;
  readonly once: boolean;
  readonly passive: boolean;
  removed: boolean;
  /** Stops watching the listener's signal. */
  unwatch?: () => void;
}

/** What dispatching changes. */
interface EventState {
  target: EventTarget | null;
  dispatching: boolean;
  stopped: boolean;
  stoppedAtOnce: boolean;
  passive: boolean;
  trusted: boolean;
}

let stateOf: (event: Event) => EventState;

export class Event {
  readonly #type: string;
  readonly #init: Required<EventInit>;
  readonly #timeStampMs = nowMs();
  #cancelled = false;
  readonly #state: EventState = {
    target: null,
    dispatching: false,
    stopped: false,
    stoppedAtOnce: false,
    passive: false,
    trusted: false,
  };

  constructor(type: string, init?: EventInit | null) {
    if (type === undefined) throw new TypeError("an event needs a type");
    this.#type = `${type}`;
    this.#init = { bubbles: !!init?.bubbles, cancelable: !!init?.cancelable, composed: !!init?.composed };
  }

  get type(): string {
    return this.#type;
  }

  get bubbles(): boolean {
    return this.#init.bubbles;
  }

  get cancelable(): boolean {
    return this.#init.cancelable;
  }

  get composed(): boolean {
    return this.#init.composed;
  }

  get timeStamp(): number {
    return this.#timeStampMs;
  }

  get isTrusted(): boolean {
    return this.#state.trusted;
  }

  get target(): EventTarget | null {
    return this.#state.target;
  }

  get srcElement(): EventTarget | null {
    return this.#state.target;
  }

  get currentTarget(): EventTarget | null {
    return this.#state.dispatching ? this.#state.target : null;
  }

  get eventPhase(): number {
    return this.#state.dispatching ? 2 : 0;
  }

  get defaultPrevented(): boolean {
    return this.#cancelled;
  }

  get returnValue(): boolean {
    return !this.#cancelled;
  }

  get cancelBubble(): boolean {
    return this.#state.stopped;
  }

  set cancelBubble(stop: boolean) {
    if (stop) this.stopPropagation();
  }

  composedPath(): EventTarget[] {
    return this.currentTarget ? [this.currentTarget] : [];
  }

  preventDefault(): void {
    if (this.#init.cancelable && !this.#state.passive) this.#cancelled = true;
  }

  stopPropagation(): void {
    this.#state.stopped = true;
  }

  stopImmediatePropagation(): void {
    this.#state.stopped = this.#state.stoppedAtOnce = true;
  }

  static {
    stateOf = (event) => event.#state;
  }
}

defineConstants(Event, ["NONE", "CAPTURING_PHASE", "AT_TARGET", "BUBBLING_PHASE"]);
describeClass(Event, "Event", ["type", "defaultPrevented", "cancelable", "timeStamp"]);

type EventClass<Members> = new (type: string, init?: (EventInit & Partial<Members>) | null) => Event & Members;

/** A kind of event that only adds read-only members, given with their defaults. */
function eventWith<Members extends object>(name: string, defaults: Members): EventClass<Readonly<Members>> {
  const keys = Object.keys(defaults) as (keyof Members & string)[];
  class Extended extends Event {
    readonly #members = { ...defaults };

    constructor(type: string, init?: (EventInit & Partial<Members>) | null) {
      super(type, init);
      for (const key of keys) if (init?.[key] !== undefined) this.#members[key] = init[key] as Members[typeof key];
    }

    static {
      for (const key of keys) {
        Object.defineProperty(Extended.prototype, key, {
          configurable: true,
          get(this: Extended) {
            return this.#members[key];
          },
        });
      }
    }
  }
  describeClass(Extended, name, ["type", ...keys] as (keyof Extended)[]);
  return Extended as unknown as EventClass<Members>;
}

export const CustomEvent = eventWith("CustomEvent", { detail: null as unknown });
export const CloseEvent = eventWith("CloseEvent", { wasClean: false, code: 0, reason: "" });
export const MessageEvent = eventWith("MessageEvent", {
  data: null as unknown,
  origin: "",
  lastEventId: "",
  source: null,
  ports: Object.freeze([]),
});
export const ErrorEvent = eventWith("ErrorEvent", {
  message: "",
  filename: "",
  lineno: 0,
  colno: 0,
  error: undefined as unknown,
});

const capturing = (options?: ListenerOptions | boolean | null): boolean =>
  Boolean(typeof options === "object" ? options?.capture : options);

/** Dispatches an event of the platform's own. `onError` gets what its listeners throw or reject with. */
export let fire: (target: EventTarget, event: Event, onError?: (error: unknown) => void) => void;

export class EventTarget {
  /** A list is replaced, never changed, so that a dispatch goes through the one that it started with. */
  readonly #listeners = new Map<string, readonly Listener[]>();

  addEventListener(type: string, callback: Callback | null, options?: ListenerOptions | boolean | null): void {
    if (callback === null || callback === undefined) return;
    if (Object(callback) !== callback) throw new TypeError("a listener must be a function or an object");
    const capture = capturing(options);
    const { once, passive, signal } = (typeof options === "object" && options) || {};
    const listeners = this.#listeners.get(`${type}`) ?? [];
    if (signal?.aborted || listeners.some((other) => other.callback === callback && other.capture === capture)) return;
    const listener: Listener = { callback, capture, once: Boolean(once), passive: Boolean(passive), removed: false };
    if (signal) {
      const remove = (): void => this.#remove(`${type}`, listener);
      signal.addEventListener("abort", remove);
      listener.unwatch = () => signal.removeEventListener("abort", remove);
    }
    this.#listeners.set(`${type}`, [...listeners, listener]);
  }

  removeEventListener(type: string, callback: Callback | null, options?: ListenerOptions | boolean | null): void {
    const capture = capturing(options);
    const found = this.#listeners.get(`${type}`)?.find((one) => one.callback === callback && one.capture === capture);
    if (found) this.#remove(`${type}`, found);
  }

  dispatchEvent(event: Event): boolean {
    if (!(event instanceof Event)) throw new TypeError("only an Event can be dispatched");
    this.#dispatch(event, false, reportUncaught);
    return !event.defaultPrevented;
  }

  #remove(type: string, listener: Listener): void {
    listener.removed = true;
    listener.unwatch?.();
    const rest = (this.#listeners.get(type) ?? []).filter((other) => other !== listener);
    if (rest.length > 0) this.#listeners.set(type, rest);
    else this.#listeners.delete(type);
  }

  #dispatch(event: Event, trusted: boolean, onError: (error: unknown) => void): void {
    const state = stateOf(event);
    if (state.dispatching) throw new DOMException("the event is already being dispatched", "InvalidStateError");
    state.target = this;
    state.dispatching = true;
    state.trusted = trusted;
    for (const listener of this.#listeners.get(event.type) ?? []) {
      if (state.stoppedAtOnce) break;
      if (listener.removed) continue;
      if (listener.once) this.#remove(event.type, listener);
      state.passive = listener.passive;
      try {
        const { callback } = listener;
        const result = typeof callback === "function" ? callback.call(this, event) : callback.handleEvent(event);
        if (result instanceof Promise) result.catch(onError);
      } catch (error) {
        onError(error);
      }
    }
    state.dispatching = state.passive = state.stopped = state.stoppedAtOnce = false;
  }

  static {
    fire = (target, event, onError = reportUncaught) => target.#dispatch(event, true, onError);
  }
}

describeClass(EventTarget, "EventTarget");

/** Gives a class an `on…` property for each of `types` (HTML §8.1.8.1). */
export function defineHandlers(owner: { readonly prototype: EventTarget }, types: readonly string[]): void {
  for (const type of types) {
    const handlers = new WeakMap<EventTarget, (event: Event) => unknown>();
    function listener(this: EventTarget, event: Event): unknown {
      return handlers.get(this)?.call(this, event);
    }
    Object.defineProperty(owner.prototype, `on${type}`, {
      configurable: true,
      get(this: EventTarget) {
        return handlers.get(this) ?? null;
      },
      set(this: EventTarget, handler: unknown) {
        if (typeof handler === "function") {
          handlers.set(this, handler as (event: Event) => unknown);
          this.addEventListener(type, listener);
        } else {
          handlers.delete(this);
          this.removeEventListener(type, listener);
        }
      },
    });
  }
}
