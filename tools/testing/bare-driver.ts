import { describeMatch, type Frame, FrameLog, type FrameMatch } from "./frame-log.ts";
import { Guest, type GuestParts } from "./guest.ts";
import type { WaitOptions } from "./options.ts";

const RECEIVED = /^driver: received ([0-9a-f]*)\r?$/;

/** A guest that is only a kernel and a driver. The test stands where the stack would, and at the cable's far end. */
export class BareDriver extends Guest {
  private readonly delivered = new FrameLog("in", () => this.parts.timeline.wake());

  /** @internal */
  constructor(parts: GuestParts) {
    super(parts);
    let unfinished = "";
    // The other end is kernel/bare-driver.ts.
    parts.machine.onConsole((bytes) => {
      const lines = (unfinished + Buffer.from(bytes).toString("latin1")).split("\n");
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        const hex = RECEIVED.exec(line)?.[1];
        if (hex !== undefined) this.delivered.add(Buffer.from(hex, "hex"), parts.timeline.nowMs, "in");
      }
    });
  }

  /** The latest frames that the driver has delivered, oldest first. */
  get received(): Frame[] {
    return this.delivered.last();
  }

  /** Waits until the driver says that its link is up, or with `false` down. */
  async waitForLink(up = true, options?: WaitOptions): Promise<void> {
    await this.waitFor(`driver: link ${up ? "up" : "down"}\n`, options);
  }

  /** Hands the driver a frame to send. It is kept until the driver has room. */
  transmit(frame: Uint8Array): void {
    this.type(`${Buffer.from(frame).toString("hex")}\n`);
  }

  /** Waits until the driver delivers a frame that matches. Each call looks only at what came after the last match. */
  expectReceived(match: FrameMatch, options?: WaitOptions): Promise<Frame> {
    return this.expectIn(this.delivered, match, `the driver to deliver ${describeMatch(match)}`, options);
  }
}
