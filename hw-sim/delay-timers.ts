import { TimerUnit } from "../drivers/e1000/map/index.ts";
import type { Core } from "./core.ts";
import type { Timer } from "./timer.ts";

/** A timer that each frame restarts and one that only the first starts: RDTR and RADV, or TIDV and TADV. */
export class DelayTimers {
  private readonly packet: Timer;
  private readonly absolute: Timer;

  /** Whichever ends first stops the other, and calls `expire`. */
  constructor(core: Core, packetName: string, absoluteName: string, expire: () => void) {
    const end = (): void => {
      this.stop();
      expire();
    };
    this.packet = core.timer(packetName, end);
    this.absolute = core.timer(absoluteName, end);
  }

  /** Both are in the registers' units. A timer that is given 0 is left alone. */
  start(packetDelay: number, absoluteDelay: number): void {
    if (packetDelay > 0) this.packet.start(packetDelay * TimerUnit.DELAY_NS);
    if (absoluteDelay > 0 && !this.absolute.running) this.absolute.start(absoluteDelay * TimerUnit.DELAY_NS);
  }

  stop(): void {
    this.packet.stop();
    this.absolute.stop();
  }
}
