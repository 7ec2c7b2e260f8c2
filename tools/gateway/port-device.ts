import type { Clock, EthernetPort, FrameDamage, Link } from "../../hw-sim/index.ts";
import type { DeviceClient, NetDevice } from "../../net/device.ts";

const MIN_FRAME_BYTES = 60;
const INBOX_BYTES = 8 * 2 ** 20;
const OUTBOX_BYTES = 2 ** 20;
const MAC_CONTROL = 0x8808;
const PAUSE_OPCODE = 1;
/** 512 bit times at a gigabit (IEEE 802.3 §31B.2). */
const PAUSE_QUANTUM_NS = 512;

/**
 * A cable's end on one side, and a stack's device on the other. A frame can arrive in the middle of a guest's register
 * write, so it only waits here: `onWork` asks for a call to `deliver`, which hands the stack whole batches.
 */
export class PortDevice implements NetDevice, EthernetPort {
  readonly mtu = 1500;
  readonly capabilities = {};
  readonly transmitMemory = new Uint8Array(OUTBOX_BYTES);
  /** Whether the cable has a partner is not the stack's concern: its neighbours come and go behind it all the same. */
  readonly linkUp = true;

  private link: Link | undefined;
  private client: DeviceClient | undefined;
  private readonly inbox = new Uint8Array(INBOX_BYTES);
  private readonly inboxView = new DataView(this.inbox.buffer);
  /** Frames lie back to back: frame n is between bounds n and n + 1. */
  private readonly inboxBounds = [0];
  private readonly outboxBounds = [0];
  private sentFrames = 0;
  private refused = false;
  private pausedUntilNs = 0;

  constructor(
    readonly mac: Uint8Array,
    private readonly clock: Clock,
    private readonly onWork: () => void,
  ) {}

  /** When `deliver` is next needed, short of a call to `onWork`. */
  get resumeNs(): number {
    return this.outboxBounds.length > 1 ? this.pausedUntilNs : Infinity;
  }

  connect(link: Link | undefined): void {
    this.link = link;
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    const start = this.inboxBounds[this.inboxBounds.length - 1];
    if (damage) return;
    if (((frame[12] << 8) | frame[13]) === MAC_CONTROL) {
      if (((frame[14] << 8) | frame[15]) !== PAUSE_OPCODE) return;
      this.pausedUntilNs = this.clock.nowNs() + ((frame[16] << 8) | frame[17]) * PAUSE_QUANTUM_NS;
    } else if (start + frame.length <= INBOX_BYTES) {
      this.inbox.set(frame, start);
      this.inboxBounds.push(start + frame.length);
    }
    this.onWork();
  }

  deliver(): void {
    const { client, inboxBounds } = this;
    if (!client) return;
    this.flush();
    if (this.refused && this.outboxBounds.length === 1) {
      this.refused = false;
      client.transmitReady();
    }
    if (inboxBounds.length === 1) return;
    for (let index = 1; index < inboxBounds.length; index++) {
      client.receive(this.inbox, this.inboxView, inboxBounds[index - 1], inboxBounds[index], 0);
    }
    inboxBounds.length = 1;
    client.receiveDone();
  }

  attach(client: DeviceClient): void {
    this.client = client;
  }

  reserve(sizeBytes: number): number {
    const start = this.outboxBounds[this.outboxBounds.length - 1];
    if (start + Math.max(sizeBytes, MIN_FRAME_BYTES) <= OUTBOX_BYTES) return start;
    this.refused = true;
    this.onWork();
    return -1;
  }

  commit(sizeBytes: number): void {
    const start = this.outboxBounds[this.outboxBounds.length - 1];
    if (sizeBytes < MIN_FRAME_BYTES) this.transmitMemory.fill(0, start + sizeBytes, start + MIN_FRAME_BYTES);
    this.outboxBounds.push(start + Math.max(sizeBytes, MIN_FRAME_BYTES));
  }

  flush(): void {
    const bounds = this.outboxBounds;
    while (this.sentFrames + 1 < bounds.length) {
      if (this.pausedUntilNs > 0 && this.pausedUntilNs > this.clock.nowNs()) return;
      this.pausedUntilNs = 0;
      const index = this.sentFrames++;
      this.link?.send(this.transmitMemory.subarray(bounds[index], bounds[index + 1]));
    }
    bounds.length = 1;
    this.sentFrames = 0;
  }
}
