import type { Core } from "./core.ts";
import type { Timer } from "./timer.ts";

/** One unit's wait for the bus, when DMA takes time. */
export class BusTurn {
  private readonly state = { granted: false };
  private readonly timer: Timer;

  constructor(
    private readonly core: Core,
    name: string,
    goOn: () => void,
  ) {
    core.keep(name, this.state);
    this.timer = core.timer(name, () => {
      this.state.granted = true;
      goOn();
    });
  }

  /** True if a transfer of this size may happen now. If not, `goOn` is called when it may. */
  take(sizeBytes: number): boolean {
    if (this.state.granted) {
      this.state.granted = false;
      return true;
    }
    if (this.timer.running) return false;
    if (!this.core.dma.takesTime) return true;
    this.timer.start(this.core.dma.reserve(sizeBytes));
    return false;
  }

  reset(): void {
    this.state.granted = false;
    this.timer.stop();
  }
}
