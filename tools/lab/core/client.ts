import type { TransmitOptions } from "../../../net/device.ts";
import type { Complaint } from "./results.ts";

/** One `reserve`, and what follows it. */
export interface Outgoing {
  readonly frame: Uint8Array;
  /** Default: the frame's size. */
  readonly reserveBytes?: number;
  /** The frame is written, and not committed. */
  readonly lapses?: boolean;
  readonly options?: TransmitOptions;
}

const MOST_KEPT = 10_000;

/** Plays the network stack: it has frames to send, and notes what the driver tells it. */
export class Client {
  readonly waiting: Outgoing[] = [];
  readonly received: { readonly frame: Uint8Array; readonly flags: number }[] = [];
  readonly linkChanges: boolean[] = [];
  /** `reserve` has said no, and `transmitReady` has not followed yet. */
  refused = false;
  /** Frames since the last `receiveDone`. */
  openBatch = 0;
  /** Runs inside `receive`, before the bytes are read. It may give a frame to send from there. */
  onReceive: ((frame: Uint8Array) => Uint8Array | undefined) | undefined;
  options: TransmitOptions | undefined;

  constructor(private readonly complain: (complaint: Complaint) => void) {}

  wanted(): number {
    const [next] = this.waiting;
    return next && !this.refused ? (next.reserveBytes ?? next.frame.length) : 0;
  }

  reserved(offset: number, memoryBytes: number): boolean {
    const sizeBytes = this.wanted();
    if (Number.isInteger(offset) && offset >= 0 && offset + sizeBytes <= memoryBytes) return true;
    this.refused = true;
    if (offset === -1) return false;
    this.complain({
      expected: `reserve(${sizeBytes}) returns -1, or an offset in transmitMemory with that much room after it`,
      saw: `it returned ${offset}, and transmitMemory has ${memoryBytes} bytes`,
      hint: "transmitMemory is a Uint8Array over all the transmit buffers. An offset counts bytes from its start.",
    });
    return false;
  }

  fill(room: Uint8Array): number {
    const next = this.waiting.shift();
    if (!next) return 0;
    room.fill(0xee).set(next.frame);
    this.options = next.options;
    return next.lapses ? 0 : next.frame.length;
  }

  receive(frame: Uint8Array, flags: number): boolean {
    const reply = this.onReceive?.(frame);
    if (this.received.length < MOST_KEPT) this.received.push({ frame: frame.slice(0, 4096), flags });
    this.openBatch++;
    if (reply) this.waiting.push({ frame: reply });
    return reply !== undefined;
  }

  linkChanged(up: boolean): void {
    if (this.linkChanges.length < MOST_KEPT) this.linkChanges.push(up);
  }
}
