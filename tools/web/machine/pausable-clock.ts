import { LocalClock } from "../../../hw-sim/board/local-clock.ts";
import type { Clock, ClockEvent } from "../../../hw-sim/index.ts";

/** Another clock's time, less what was spent paused. No event runs meanwhile, so no time-out expires. */
export class PausableClock implements Clock {
  private lostNs = 0;
  private pausedAtNs: number | undefined;
  /** `events` asks for one call at a time. This is the one that came due during the pause. */
  private postponed: (() => void) | undefined;
  private readonly events: LocalClock;

  constructor(private readonly outer: Clock) {
    this.events = new LocalClock({
      nowNs: () => (this.pausedAtNs ?? outer.nowNs()) - this.lostNs,
      schedule: (delayNs, callback) =>
        outer.schedule(delayNs, () => {
          if (this.pausedAtNs === undefined) callback();
          else this.postponed = callback;
        }),
    });
  }

  nowNs(): number {
    return this.events.nowNs();
  }

  schedule(delayNs: number, callback: () => void): ClockEvent {
    return this.events.schedule(delayNs, callback);
  }

  pause(): void {
    this.pausedAtNs ??= this.outer.nowNs();
  }

  resume(): void {
    this.lostNs += this.pausedAtNs === undefined ? 0 : this.outer.nowNs() - this.pausedAtNs;
    this.pausedAtNs = undefined;
    if (this.postponed) this.outer.schedule(0, this.postponed);
    this.postponed = undefined;
  }
}
