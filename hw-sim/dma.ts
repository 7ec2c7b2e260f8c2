// The controller as a bus master (§2.3.3, §4.2).

import type { Core } from "./core.ts";
import type { Condition, DmaPurpose } from "./events.ts";

const SLOW_LATENCY_NS = 50_000;

export class Dma {
  /** Why no cycle can be run, if so. */
  obstacle: Condition | undefined;
  /** Transfers must wait for their turn, which `reserve` gives. */
  takesTime = false;
  private readonly state = { freeAtNs: 0 };
  private readonly timed: boolean;

  constructor(private readonly core: Core) {
    core.keep("dma", this.state);
    this.timed = core.timing.dmaLatencyNs > 0 || core.timing.dmaBytesPerSecond < Infinity;
  }

  reconsider(): void {
    const { absence, pci, faults } = this.core;
    const stalled = faults.active["stalled-dma"] ? "dma-stalled" : undefined;
    this.obstacle = absence ?? (pci.busMaster ? stalled : "bus-master-off");
    this.takesTime = this.timed || faults.active["slow-dma"];
  }

  /** Books the bus, which both directions share, and returns how long it is until the transfer is over. */
  reserve(sizeBytes: number): number {
    const { clock, timing, faults } = this.core;
    const nowNs = clock.nowNs();
    const latencyNs = timing.dmaLatencyNs + (faults.active["slow-dma"] ? SLOW_LATENCY_NS : 0);
    const busyNs = Math.ceil(latencyNs + (sizeBytes * 1e9) / timing.dmaBytesPerSecond);
    this.state.freeAtNs = Math.max(this.state.freeAtNs, nowNs) + busyNs;
    return this.state.freeAtNs - nowNs;
  }

  /** The address that two halves make. The 82547 has no high half (§4.1). */
  address(low: number, high: number): number {
    return high === 0 || !this.core.part.dma64 ? low >>> 0 : (low >>> 0) + (high >>> 0) * 2 ** 32;
  }

  peek(address: number, target: Uint8Array, start: number, end: number): boolean {
    return address + end - start <= Number.MAX_SAFE_INTEGER && this.core.bus.read(address, target, start, end);
  }

  /** A master abort reads all ones (PCI 2.3 §3.3.3.1). */
  read(purpose: DmaPurpose, address: number, target: Uint8Array, start: number, end: number): void {
    const aborted = !this.peek(address, target, start, end);
    if (aborted) {
      target.fill(0xff, start, end);
      this.core.pci.noteMasterAbort();
    }
    this.core.emit?.({ type: "dma-read", purpose, address, sizeBytes: end - start, aborted });
  }

  write(purpose: DmaPurpose, address: number, source: Uint8Array, start: number, end: number): void {
    const aborted =
      address + end - start > Number.MAX_SAFE_INTEGER || !this.core.bus.write(address, source, start, end);
    if (aborted) this.core.pci.noteMasterAbort();
    this.core.emit?.({ type: "dma-write", purpose, address, sizeBytes: end - start, aborted });
  }
}
