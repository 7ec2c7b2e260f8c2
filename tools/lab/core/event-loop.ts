import type { ClockEvent, VirtualClock } from "../../../hw-sim/index.ts";
import { CALLBACK_KINDS, type CallbackKind } from "./protocol.ts";

export interface Callback {
  readonly id: number;
  readonly kind: CallbackKind;
  readonly delayNs: number;
  due?: ClockEvent;
}

const MOST_CALLBACKS = 1000;
/** As in the real kernel. */
const LEAST_PERIOD_MS = 1;

/** Which of the driver's callbacks is next. The clock only queues them, so none runs inside another. */
export class EventLoop {
  /** While set, `kernel.every` does not fire, so a driver that polls stands still. */
  timersHeld = false;
  /** The level of the card's interrupt line. */
  asserted = false;
  private readonly callbacks = new Map<number, Callback>();
  private readonly ready: Callback[] = [];
  private lastId = 0;

  constructor(private readonly clock: VirtualClock) {}

  get hasHandler(): boolean {
    return this.handlers().length > 0;
  }

  add(kind: CallbackKind, delayMs: number): number {
    if (!CALLBACK_KINDS.includes(kind)) throw new RangeError("there is no such kind of callback");
    if (!(delayMs >= 0 && delayMs < Infinity)) throw new RangeError(`cannot wait for ${delayMs} ms`);
    if (this.callbacks.size >= MOST_CALLBACKS) throw new RangeError(`${MOST_CALLBACKS} callbacks are waiting already`);
    const delayNs = Math.max(delayMs, kind === "every" ? LEAST_PERIOD_MS : 0) * 1e6;
    const callback: Callback = { id: ++this.lastId, kind, delayNs };
    this.callbacks.set(callback.id, callback);
    if (kind === "defer") this.ready.push(callback);
    else if (kind !== "interrupt") this.arm(callback);
    return callback.id;
  }

  cancel(id: number): void {
    this.callbacks.get(id)?.due?.cancel();
    this.callbacks.delete(id);
  }

  /** Calls the handlers once, as when another device on the line interrupts. */
  interrupt(): void {
    for (const handler of this.handlers()) if (!this.ready.includes(handler)) this.ready.push(handler);
  }

  next(): Callback | undefined {
    if (this.asserted) this.interrupt();
    for (let callback = this.ready.shift(); callback; callback = this.ready.shift()) {
      if (!this.callbacks.has(callback.id)) continue;
      if (callback.kind === "every") this.arm(callback);
      else if (callback.kind !== "interrupt") this.callbacks.delete(callback.id);
      if (!(callback.kind === "every" && this.timersHeld)) return callback;
    }
    return undefined;
  }

  private handlers(): Callback[] {
    return [...this.callbacks.values()].filter(({ kind }) => kind === "interrupt");
  }

  private arm(callback: Callback): void {
    callback.due = this.clock.schedule(callback.delayNs, () => this.ready.push(callback));
  }
}
