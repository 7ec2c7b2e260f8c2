import { reportUncaught } from "../fatal.ts";

type Name = string | symbol;
type Subscriber = (message: unknown, name: Name) => void;

const channels = new Map<Name, Channel>();

/** Carries what packages publish. The guest's own modules publish nothing. */
export class Channel {
  #subscribers: readonly Subscriber[] = [];

  constructor(readonly name: Name) {}

  get hasSubscribers(): boolean {
    return this.#subscribers.length > 0;
  }

  subscribe(subscriber: Subscriber): void {
    this.#subscribers = [...this.#subscribers, subscriber];
  }

  unsubscribe(subscriber: Subscriber): boolean {
    const index = this.#subscribers.indexOf(subscriber);
    if (index >= 0) this.#subscribers = this.#subscribers.toSpliced(index, 1);
    return index >= 0;
  }

  publish(message: unknown): void {
    for (const subscriber of this.#subscribers) {
      try {
        subscriber(message, this.name);
      } catch (error) {
        reportUncaught(error);
      }
    }
  }

  runStores(message: unknown, run: () => unknown, self?: unknown, ...args: unknown[]): unknown {
    this.publish(message);
    return Reflect.apply(run, self, args);
  }
}

export function channel(name: Name): Channel {
  const found = channels.get(name) ?? new Channel(name);
  channels.set(name, found);
  return found;
}

export const hasSubscribers = (name: Name): boolean => channels.get(name)?.hasSubscribers ?? false;
export const subscribe = (name: Name, subscriber: Subscriber): void => channel(name).subscribe(subscriber);
export const unsubscribe = (name: Name, subscriber: Subscriber): boolean => channel(name).unsubscribe(subscriber);

const PHASES = ["start", "end", "asyncStart", "asyncEnd", "error"] as const;
type Phase = (typeof PHASES)[number];
type Trace = { result?: unknown; error?: unknown };

export function tracingChannel(name: string): object {
  const phases = Object.fromEntries(PHASES.map((phase) => [phase, channel(`tracing:${name}:${phase}`)])) as Record<
    Phase,
    Channel
  >;
  const failed = (trace: Trace, error: unknown): never => {
    trace.error = error;
    phases.error.publish(trace);
    throw error;
  };
  const traced = (trace: Trace, run: () => unknown): unknown => {
    phases.start.publish(trace);
    try {
      return run();
    } catch (error) {
      return failed(trace, error);
    } finally {
      phases.end.publish(trace);
    }
  };
  const succeeded = (trace: Trace, result: unknown): unknown => Object.assign(trace, { result }).result;
  return {
    ...phases,
    get hasSubscribers(): boolean {
      return PHASES.some((phase) => phases[phase].hasSubscribers);
    },
    subscribe(subscribers: Partial<Record<Phase, Subscriber>>): void {
      for (const phase of PHASES) if (subscribers[phase]) phases[phase].subscribe(subscribers[phase]);
    },
    unsubscribe: (subscribers: Partial<Record<Phase, Subscriber>>): boolean =>
      PHASES.map((phase) => !subscribers[phase] || phases[phase].unsubscribe(subscribers[phase])).every(Boolean),
    traceSync: (run: () => unknown, trace: Trace = {}, self?: unknown, ...args: unknown[]): unknown =>
      traced(trace, () => succeeded(trace, Reflect.apply(run, self, args))),
    tracePromise: (run: () => unknown, trace: Trace = {}, self?: unknown, ...args: unknown[]): unknown =>
      Promise.resolve(traced(trace, () => Reflect.apply(run, self, args)))
        .then(
          (result) => succeeded(trace, result),
          (error) => failed(trace, error),
        )
        .finally(() => {
          phases.asyncStart.publish(trace);
          phases.asyncEnd.publish(trace);
        }),
  };
}
