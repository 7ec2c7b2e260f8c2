const TERMINAL_PERIOD_MS = 250;
const LOG_PERIOD_MS = 10_000;

/** Shows on standard error that a build is moving: as one line on a terminal, and now and then in a log. */
export class Progress {
  private done = 0;
  private readonly startMs = performance.now();
  private readonly timer: NodeJS.Timeout | undefined;

  constructor(
    title: string,
    private readonly total: number,
  ) {
    if (total === 0) return;
    process.stderr.write(`barewire: building ${title}; this is done once\n`);
    this.timer = setInterval(() => this.show(), process.stderr.isTTY ? TERMINAL_PERIOD_MS : LOG_PERIOD_MS);
  }

  step(): void {
    this.done++;
  }

  end(): void {
    if (!this.timer) return;
    clearInterval(this.timer);
    this.show();
    if (process.stderr.isTTY) process.stderr.write("\n");
  }

  private show(): void {
    const seconds = Math.round((performance.now() - this.startMs) / 1000);
    const line = `barewire: compiled ${this.done} of ${this.total} files in ${seconds} s`;
    process.stderr.write(process.stderr.isTTY ? `\r${line}` : `${line}\n`);
  }
}
