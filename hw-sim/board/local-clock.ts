import { VirtualClock } from "../clock.ts";
import type { Clock, ClockEvent } from "../host.ts";

/**
 * One machine's view of an outer clock. It keeps that machine's events apart, so that they can run in the middle of a
 * guest's polling loop without running anyone else's, and it can get ahead by the time that the guest has spent.
 */
export class LocalClock implements Clock {
  private readonly queue: VirtualClock;
  private alarm: ClockEvent | undefined;
  private alarmNs = Infinity;
  private ringing = false;
  private stopped = false;

  constructor(private readonly outer: Clock) {
    this.queue = new VirtualClock(outer.nowNs());
  }

  nowNs(): number {
    return Math.max(this.queue.nowNs(), this.outer.nowNs());
  }

  schedule(delayNs: number, callback: () => void): ClockEvent {
    const dueNs = this.nowNs() + (delayNs > 0 ? Math.ceil(delayNs) : 0);
    const event = this.queue.schedule(dueNs - this.queue.nowNs(), () => this.stopped || callback());
    this.setAlarm();
    return {
      cancel: () => {
        event.cancel();
        // An alarm for nothing would keep a process alive, or a simulation running.
        if (this.queue.nextEventNs() === Infinity) this.clearAlarm();
      },
    };
  }

  /** Runs the events that are due, without waiting for the outer clock to call. */
  runDue(): void {
    if (this.queue.nextEventNs() !== Infinity) this.queue.advanceTo(this.nowNs());
  }

  /** Lets `durationNs` pass here at once. Later events wait until the outer clock has caught up. */
  spend(durationNs: number): void {
    this.queue.advanceTo(this.nowNs() + durationNs);
  }

  /** No event runs after this, whenever it was scheduled. */
  stop(): void {
    this.stopped = true;
    this.clearAlarm();
  }

  private setAlarm(): void {
    const dueNs = this.queue.nextEventNs();
    if (dueNs >= this.alarmNs || this.ringing || this.stopped) return;
    this.alarm?.cancel();
    this.alarmNs = dueNs;
    this.alarm = this.outer.schedule(dueNs - this.outer.nowNs(), this.ring);
  }

  private clearAlarm(): void {
    this.alarm?.cancel();
    this.alarm = undefined;
    this.alarmNs = Infinity;
  }

  private readonly ring = (): void => {
    this.alarm = undefined;
    this.alarmNs = Infinity;
    this.ringing = true;
    try {
      this.queue.advanceTo(this.outer.nowNs());
    } finally {
      this.ringing = false;
      this.setAlarm();
    }
  };
}
