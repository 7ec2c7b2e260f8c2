import { VirtualClock, WallClock } from "../../hw-sim/index.ts";

/** Before virtual time jumps this far, the test's own promises and streams get to run. */
const LONG_JUMP_NS = 1e6;
/** They also do after this many events. It is a count and not a duration, so that runs repeat. */
const EVENTS_IN_A_ROW = 1000;
/** Virtual time crawls for a guest that is never idle, so a wait also ends after this much real time. */
const LEAST_REAL_TIMEOUT_MS = 120_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A wait that ended without what it waited for. The message is only the start of the sentence. */
export class WaitFailure extends Error {}

/** A network's time. Virtual time moves only while the test waits, and stops the moment that the test has work. */
export class Timeline {
  readonly clock: VirtualClock | WallClock;
  private readonly waits = new Set<(failure: WaitFailure) => void>();
  private holds = 0;
  private testHasWork = false;
  private running = false;
  private closed = false;

  constructor(realTime: boolean) {
    this.clock = realTime ? new WallClock() : new VirtualClock();
  }

  get nowMs(): number {
    return this.clock.nowNs() / 1e6;
  }

  /** Says that a clock event has set host code going, which must run before the next event does. */
  wake(): void {
    this.testHasWork = true;
  }

  /** Keeps virtual time still during real work, such as building a guest. */
  async hold<T>(work: Promise<T>): Promise<T> {
    this.holds++;
    try {
      return await work;
    } finally {
      this.holds--;
      this.run();
    }
  }

  /** Lets time pass until `promise` settles. */
  wait<T>(promise: Promise<T>, timeoutMs: number): Promise<T> {
    if (!(timeoutMs >= 0)) throw new RangeError(`a timeout is a number of milliseconds, not ${timeoutMs}`);
    let fail!: (failure: unknown) => void;
    const outcome = new Promise<T>((resolve, reject) => {
      fail = reject;
      promise.then(resolve, reject);
    });
    if (this.closed) setImmediate(fail, new WaitFailure("the network was closed"));
    const stopTimers = this.startTimers(timeoutMs, (cause) => fail(new WaitFailure(cause)));
    this.waits.add(fail);
    this.run();
    return outcome.finally(() => {
      stopTimers();
      this.waits.delete(fail);
      this.wake();
    });
  }

  /** Resolves `durationMs` from now, if something makes time pass. */
  after(durationMs: number): Promise<void> {
    if (!(durationMs >= 0 && durationMs < Infinity)) {
      throw new RangeError(`a duration is a number of milliseconds, not ${durationMs}`);
    }
    return new Promise((resolve) => {
      this.clock.schedule(durationMs * 1e6, () => {
        this.wake();
        resolve();
      });
    });
  }

  close(): void {
    this.closed = true;
    if (this.clock instanceof WallClock) this.clock.stop();
    for (const fail of this.waits) fail(new WaitFailure("the network was closed"));
  }

  private startTimers(timeoutMs: number, fail: (cause: string) => void): () => void {
    if (timeoutMs === Infinity) return () => {};
    const virtual = this.clock instanceof VirtualClock;
    const deadline = this.clock.schedule(timeoutMs * 1e6, () => {
      this.wake();
      fail(`timed out after ${timeoutMs} ms${virtual ? " of virtual time" : ""}`);
    });
    const realMs = Math.min(Math.max(timeoutMs, LEAST_REAL_TIMEOUT_MS), LONGEST_TIMER_MS);
    const backstop = virtual ? setTimeout(fail, realMs, `timed out after ${realMs} ms of real time`) : undefined;
    return () => {
      deadline.cancel();
      clearTimeout(backstop);
    };
  }

  private async run(): Promise<void> {
    const { clock } = this;
    if (this.running || !(clock instanceof VirtualClock)) return;
    this.running = true;
    try {
      for (;;) {
        do {
          this.testHasWork = false;
          await new Promise(setImmediate);
        } while (this.testHasWork);
        if (this.waits.size === 0 || this.holds > 0 || this.closed || !clock.runNext()) return;
        for (let count = 1; count < EVENTS_IN_A_ROW && !this.testHasWork; count++) {
          if (clock.nextEventNs() - clock.nowNs() >= LONG_JUMP_NS) break;
          clock.runNext();
        }
      }
    } catch (error) {
      for (const fail of this.waits) fail(error as WaitFailure);
    } finally {
      this.running = false;
    }
  }
}
