// Rules for receive descriptors (§3.2.2, §3.2.6).

import { FrameLimit, Rctl, RxDesc, RxStatus } from "../../drivers/e1000/map/index.ts";
import { receiveBufferBytes } from "../receive/receiver.ts";
import { type Descriptor, type DescriptorRules, showDescriptor } from "./descriptors.ts";
import { checkBuffer } from "./ring-watch.ts";
import type { Scene } from "./scene.ts";

const bucketOf = (address: number): number => Math.floor(address / FrameLimit.LONG_BYTES);

export class ReceiveWatch implements DescriptorRules {
  /** The card's buffers, by stretch of memory, so that neighbours are quick to find. */
  private readonly buffers = new Map<number, Set<Descriptor>>();

  constructor(private readonly scene: Scene) {}

  handedOver(batch: readonly Descriptor[], control: number): void {
    const { scene } = this;
    // Linux allocates for the longest frame that RCTL admits, not for BSIZE, and that is enough.
    const frameBytes =
      (control & Rctl.LPE ? FrameLimit.LONG_BYTES : FrameLimit.STANDARD_BYTES) -
      (control & Rctl.SECRC ? FrameLimit.FCS_BYTES : 0);
    const sizeBytes = Math.min(receiveBufferBytes(control), frameBytes);
    for (const descriptor of batch) {
      const show = (): string => showDescriptor("receive", descriptor);
      if (descriptor.bytes[RxDesc.STATUS] & RxStatus.DD)
        scene.report("receive-done-not-cleared", "receive", `${show()} is handed over with DD`);
      if (descriptor.address === 0) {
        scene.report("null-buffer", "receive", `${show()} has no buffer`);
      } else if (checkBuffer(scene, "receive", descriptor, sizeBytes)) {
        const other = this.overlapping(descriptor.address, sizeBytes);
        if (other === undefined) {
          const bucket = bucketOf(descriptor.address);
          this.buffers.set(bucket, (this.buffers.get(bucket) ?? new Set<Descriptor>()).add(descriptor));
        } else {
          const distance = Math.abs(other.address - descriptor.address);
          scene.report(
            "buffers-overlap",
            "receive",
            `${show()} points ${distance} bytes from descriptor ${other.index}'s buffer, and a frame may fill ${sizeBytes}`,
          );
        }
      }
    }
  }

  used(descriptor: Descriptor): void {
    const bucket = bucketOf(descriptor.address);
    const neighbours = this.buffers.get(bucket);
    if (neighbours?.delete(descriptor) && neighbours.size === 0) this.buffers.delete(bucket);
  }

  forget(): void {
    this.buffers.clear();
  }

  private overlapping(address: number, sizeBytes: number): Descriptor | undefined {
    for (let bucket = bucketOf(address - sizeBytes); bucket <= bucketOf(address + sizeBytes); bucket++) {
      for (const other of this.buffers.get(bucket) ?? [])
        if (Math.abs(other.address - address) < sizeBytes) return other;
    }
    return undefined;
  }
}
