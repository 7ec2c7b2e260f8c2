import { decodePacket } from "../../../capture/index.ts";
import type { LoggedEvent, LoggedPacket, Update } from "../../machine/protocol.ts";

export const MOST_EVENTS = 20_000;
export const MOST_PACKETS = 5000;
const MOST_EVENTS_PER_JOB = 200;
/** Jobs whose frames have not come yet, or never will, are kept beside those of the packets. */
const MOST_JOBS = MOST_PACKETS + 1000;

const appended = <Item>(items: readonly Item[], more: readonly Item[], most: number): readonly Item[] =>
  more.length === 0 ? items : items.concat(more).slice(-most);

/** The newest events and packets. A packet's own events last as long as it does. */
export class History {
  /** Each is a new array whenever it has changed. */
  events: readonly LoggedEvent[] = [];
  packets: readonly LoggedPacket[] = [];
  skippedEvents = 0;
  private readonly byJob = new Map<number, LoggedEvent[]>();
  private readonly summaries = new WeakMap<LoggedPacket, string>();

  add({ events, packets, skippedEvents }: Update): void {
    this.events = appended(this.events, events, MOST_EVENTS);
    this.packets = appended(this.packets, packets, MOST_PACKETS);
    this.skippedEvents += skippedEvents;
    for (const event of events) {
      for (const job of event.jobs) {
        const own = this.byJob.get(job) ?? [];
        if (own.length < MOST_EVENTS_PER_JOB) own.push(event);
        this.byJob.set(job, own);
      }
    }
    for (const job of this.byJob.keys()) {
      if (this.byJob.size <= MOST_JOBS) break;
      this.byJob.delete(job);
    }
  }

  eventsOf({ job }: LoggedPacket): readonly LoggedEvent[] {
    return this.byJob.get(job) ?? [];
  }

  /** The first packet that `event` was on behalf of. */
  packetOf({ jobs, timeNs, track }: LoggedEvent): LoggedPacket | undefined {
    const own = this.packets.filter(({ job }) => jobs.includes(job));
    return own.find((packet) => track === "frame" && packet.timeNs === timeNs) ?? own[0];
  }

  summaryOf(packet: LoggedPacket): string {
    const summary = this.summaries.get(packet) ?? decodePacket(packet.bytes).summary;
    this.summaries.set(packet, summary);
    return summary;
  }
}
