import { Icr, Reg, Ring, TxCmd, TxDesc } from "../../../drivers/e1000/map/index.ts";
import type { DeviceEvent, Direction, E1000 } from "../../../hw-sim/index.ts";
import { formatOf, MOST_DESCRIPTORS, ringPlace } from "./snapshot.ts";

const RECEIVE_CAUSES = Icr.RXT0 | Icr.RXDMT0 | Icr.SRPD;
const TRANSMIT_CAUSES = Icr.TXDW | Icr.TXQE | Icr.TXD_LOW;
/** An event is put down to so many jobs at most: the newest. */
const MOST_JOBS = 256;

const newest = (jobs: Iterable<number | undefined>): number[] =>
  [...new Set(jobs)].filter((job) => job !== undefined).slice(-MOST_JOBS);

/** Follows each frame through the card, by its descriptors, to tell which frames an event is on behalf of. */
export class Jobs {
  private count = 0;
  /** The job that each descriptor belongs to, or last did. */
  private owners: Record<Direction, number[]> = { receive: [], transmit: [] };
  /** Received frames that are still in the FIFO, oldest first. */
  private queued: number[] = [];
  /** The chain that the card is working on, and the one that the driver has begun and not ended. */
  private sending: number | undefined;
  private unfinished: number | undefined;
  /** Jobs that wait for their RXT0 or TXDW. */
  private unannounced: Record<Direction, number[]> = { receive: [], transmit: [] };
  /** The causes that each job has in ICR. */
  private latched = new Map<number, number>();
  private interrupting: number[] = [];

  constructor(private readonly card: E1000) {}

  /** Call it for every event, in order. */
  of(event: DeviceEvent): number[] {
    switch (event.type) {
      case "frame-received":
        this.queued.push(++this.count);
        return [this.count];
      case "frame-sent":
        return [this.sending ?? ++this.count];
      case "frame-dropped":
        return [(event.direction === "transmit" && this.sending) || ++this.count];
      case "frame-delivered":
        return this.expectCause("receive", this.queued.shift());
      case "descriptor-use":
        if (event.ring === "transmit") this.sending = this.owners.transmit[event.index];
        else this.owners.receive[event.index] = this.queued[0];
        return newest([this.owners[event.ring][event.index]]);
      case "descriptor-fetch":
        return event.ring === "transmit" ? newest([this.owners.transmit[event.index]]) : [];
      case "descriptor-write-back":
        if (event.ring === "transmit") return this.expectCause("transmit", this.owners.transmit[event.index]);
        return newest([this.owners.receive[event.index]]);
      case "dma-read":
      case "dma-write":
        return this.ofTransfer(event);
      case "stall":
        return event.direction === "receive" ? this.queued.slice(0, 1) : [];
      case "interrupt-cause":
        return this.ofCauses(event.causes);
      case "interrupt":
        if (event.asserted) this.interrupting = this.withCauses(event.causes);
        return this.interrupting;
      case "register-read":
        return event.offset === Reg.ICR ? this.acknowledge(-1) : [];
      case "register-write":
        if (event.offset === Reg.ICR) return this.acknowledge(event.value);
        if (event.offset === Reg.TDT) return this.handOver(event.value);
        return event.offset === Reg.RDT ? this.giveBack(event.value) : [];
      case "reset":
        this.queued = [];
        this.owners = { receive: [], transmit: [] };
        this.unannounced = { receive: [], transmit: [] };
        this.sending = this.unfinished = undefined;
        this.latched.clear();
        return [];
      default:
        return [];
    }
  }

  private expectCause(ring: Direction, job: number | undefined): number[] {
    this.unannounced[ring] = newest([...this.unannounced[ring], job]);
    return newest([job]);
  }

  private ofTransfer(event: Extract<DeviceEvent, { purpose: string }>): number[] {
    if (event.purpose === "msi") return this.withCauses(this.card.peek(Reg.IMS));
    if (event.purpose === "receive-data") return this.queued.slice(0, 1);
    if (event.purpose === "transmit-data") return newest([this.sending]);
    const ring = event.purpose === "receive-descriptor" ? "receive" : "transmit";
    // Receive descriptors are fetched ahead of any frame.
    if (ring === "receive" && event.type === "dma-read") return [];
    const first = Math.floor((event.address - ringPlace(this.card, ring).address) / Ring.DESCRIPTOR_BYTES);
    return newest(this.owners[ring].slice(first, first + Math.ceil(event.sizeBytes / Ring.DESCRIPTOR_BYTES)));
  }

  private ofCauses(causes: number): number[] {
    const jobs = newest([
      ...(causes & Icr.RXT0 ? this.unannounced.receive.splice(0) : []),
      ...(causes & Icr.TXDW ? this.unannounced.transmit.splice(0) : []),
      causes & RECEIVE_CAUSES & ~Icr.RXT0 ? this.unannounced.receive.at(-1) : undefined,
      causes & TRANSMIT_CAUSES & ~Icr.TXDW ? this.sending : undefined,
    ]);
    for (const job of jobs) this.latched.set(job, (this.latched.get(job) ?? 0) | causes);
    for (const job of this.latched.keys()) {
      if (this.latched.size <= MOST_JOBS) break;
      this.latched.delete(job);
    }
    return jobs;
  }

  private withCauses(causes: number): number[] {
    return [...this.latched].flatMap(([job, own]) => (own & causes ? [job] : []));
  }

  /** A masked cause is cleared with the others, but is not why the driver looked. */
  private acknowledge(causes: number): number[] {
    const jobs = this.withCauses(causes & (this.card.peek(Reg.IMS) || -1));
    for (const [job, own] of this.latched) {
      if (own & ~causes) this.latched.set(job, own & ~causes);
      else this.latched.delete(job);
    }
    return jobs;
  }

  /** The indexes that a write to a tail register passes over. */
  private passed(ring: Direction, from: number, to: number): number[] {
    const { size } = ringPlace(this.card, ring);
    if (from >= size || to >= size) return [];
    const length = Math.min((to - from + size) % size, MOST_DESCRIPTORS);
    return Array.from({ length }, (_, step) => (from + step) % size);
  }

  private handOver(tail: number): number[] {
    const { address } = ringPlace(this.card, "transmit");
    const descriptor = new Uint8Array(Ring.DESCRIPTOR_BYTES);
    const jobs = this.passed("transmit", this.card.peek(Reg.TDT), tail).map((index) => {
      const job = this.unfinished ?? ++this.count;
      this.card.peekMemory(address + index * Ring.DESCRIPTOR_BYTES, descriptor);
      const ends = formatOf("transmit", descriptor) !== "context" && descriptor[TxDesc.CMD] & TxCmd.EOP;
      this.unfinished = ends ? undefined : job;
      this.owners.transmit[index] = job;
      return job;
    });
    return newest(jobs);
  }

  /** Most drivers leave the tail on the descriptor that they have just emptied, so that one counts too. */
  private giveBack(tail: number): number[] {
    const { receive } = this.owners;
    const indexes = [...this.passed("receive", this.card.peek(Reg.RDT), tail), tail];
    const jobs = newest(indexes.map((index) => receive[index]));
    for (const index of indexes) delete receive[index];
    return jobs;
  }
}
