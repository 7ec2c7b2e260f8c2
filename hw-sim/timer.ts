import type { Clock, ClockEvent } from "./host.ts";

/** A countdown that can be restarted for each frame without troubling the clock. */
export class Timer {
  private dueNs = 0;
  private event: ClockEvent | undefined;
  private eventNs = 0;

  constructor(
    private readonly clock: Clock,
    private readonly expire: () => void,
  ) {}

  get running(): boolean {
    return this.event !== undefined;
  }

  /** Null if it is not running. */
  get remainingNs(): number | null {
    return this.running ? Math.max(this.dueNs - this.clock.nowNs(), 0) : null;
  }

  /** Starts it, or starts it over. */
  start(delayNs: number): void {
    this.dueNs = this.clock.nowNs() + delayNs;
    if (this.running && this.eventNs <= this.dueNs) return;
    this.stop();
    this.arm(delayNs);
  }

  /** `start`, but a delay of 0 expires inside this call. */
  startOrExpire(delayNs: number): void {
    if (delayNs > 0) {
      this.start(delayNs);
    } else {
      this.stop();
      this.expire();
    }
  }

  stop(): void {
    this.event?.cancel();
    this.event = undefined;
  }

  private arm(delayNs: number): void {
    this.eventNs = this.dueNs;
    this.event = this.clock.schedule(delayNs, this.ring);
  }

  private readonly ring = (): void => {
    this.event = undefined;
    const leftNs = this.dueNs - this.clock.nowNs();
    if (this.dueNs > this.eventNs && leftNs > 0) this.arm(leftNs);
    else this.expire();
  };
}
