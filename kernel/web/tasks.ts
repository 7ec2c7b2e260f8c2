import { defer } from "../loop.ts";

/** Runs one task a turn, so that code which awaited one event is listening again before the next is fired. */
export class TaskQueue {
  private readonly tasks: (() => void)[] = [];

  /** `onEmpty` is called after the last task that was waiting. */
  constructor(private readonly onEmpty: () => void) {}

  get length(): number {
    return this.tasks.length;
  }

  push(task: () => void): void {
    if (this.tasks.push(task) === 1) defer(this.runNext);
  }

  private readonly runNext = (): void => {
    try {
      this.tasks[0]();
    } finally {
      this.tasks.shift();
      if (this.tasks.length > 0) defer(this.runNext);
      else this.onEmpty();
    }
  };
}
