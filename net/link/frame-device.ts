import type { DeviceCapabilities, DeviceClient, NetDevice } from "../device.ts";
import { checkInteger } from "../limits.ts";
import { viewOf } from "../wire/bytes.ts";
import { Ethernet } from "../wire/ethernet.ts";

/** What a `FrameDevice` is made with. */
export interface FrameDeviceOptions {
  mac: Uint8Array;
  /** Default 1,500. */
  mtu?: number;
  /** Gets each frame, without FCS and to keep, from inside `Stack.poll`. */
  send(frame: Uint8Array): void;
  /** The most that one poll sends. Default 1 MiB. */
  queueBytes?: number;
}

/** A device made of plain frames: `send` gets those that the stack sends, and `receive` gives it those that arrive. */
export class FrameDevice implements NetDevice {
  readonly mac: Uint8Array;
  readonly mtu: number;
  readonly capabilities: DeviceCapabilities = {};
  readonly transmitMemory: Uint8Array;
  private readonly send: FrameDeviceOptions["send"];
  private readonly queueBytes: number;
  private client: DeviceClient | undefined;
  private up = true;
  private queue: Uint8Array[] = [];
  private queuedBytes = 0;
  private refused = false;

  constructor({ mac, mtu = 1500, send, queueBytes = 2 ** 20 }: FrameDeviceOptions) {
    this.mac = mac;
    this.mtu = checkInteger("mtu", mtu, 68, 0xffff);
    this.send = send;
    this.queueBytes = checkInteger("queueBytes", queueBytes, 1, 2 ** 30);
    this.transmitMemory = new Uint8Array(Ethernet.HeaderBytes + Ethernet.TagBytes + mtu);
  }

  get linkUp(): boolean {
    return this.up;
  }

  /** Plugs or pulls the cable. It starts plugged. */
  setLink(up: boolean): void {
    if (up === this.up) return;
    this.up = up;
    this.client?.linkChanged(up);
  }

  /** Hands the stack one batch of frames, which it does not keep. */
  receive(...frames: Uint8Array[]): void {
    if (!this.client || !this.up) return;
    for (const frame of frames) this.client.receive(frame, viewOf(frame), 0, frame.length, 0);
    this.client.receiveDone();
  }

  attach(client: DeviceClient): void {
    this.client = client;
  }

  reserve(): number {
    if (this.queuedBytes < this.queueBytes) return 0;
    this.refused = true;
    return -1;
  }

  commit(sizeBytes: number): void {
    if (sizeBytes < Ethernet.MinFrameBytes) this.transmitMemory.fill(0, sizeBytes, Ethernet.MinFrameBytes);
    const frame = this.transmitMemory.slice(0, Math.max(sizeBytes, Ethernet.MinFrameBytes));
    this.queue.push(frame);
    this.queuedBytes += frame.length;
  }

  flush(): void {
    const { queue, refused } = this;
    if (queue.length === 0) return;
    this.queue = [];
    this.queuedBytes = 0;
    this.refused = false;
    if (refused) this.client?.transmitReady();
    for (const frame of queue) if (this.up) this.send(frame);
  }
}
