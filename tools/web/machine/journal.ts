import { CONDITIONS, type DeviceEvent, type E1000 } from "../../../hw-sim/index.ts";
import { describeEvent } from "../../trace/entries.ts";
import { Jobs } from "./jobs.ts";
import type { LoggedEvent, LoggedPacket, Update } from "./protocol.ts";

/** From one `take` to the next. A driver that polls must not crowd out the events of its packets. */
const MOST_EVENTS = 2000;
const MOST_EVENTS_OF_JOBS = 10_000;
const MOST_PACKETS = 2000;

/** Turns a card's events into lines and packets for the page. */
export class Journal {
  private readonly jobs: Jobs;
  private events: LoggedEvent[] = [];
  private packets: LoggedPacket[] = [];
  private skippedEvents = 0;
  private eventCount = 0;
  private packetCount = 0;
  private last: DeviceEvent | undefined;
  private repeats = 0;

  constructor(private readonly card: E1000) {
    this.jobs = new Jobs(card);
  }

  get isEmpty(): boolean {
    return this.events.length === 0;
  }

  /** Whether `event` is a read that finds what the last one did, which only adds to that line's count. */
  isRepeat(event: DeviceEvent): boolean {
    const { last } = this;
    if (event.type !== "register-read" && event.type !== "config-read") return false;
    return last?.type === event.type && last.offset === event.offset && last.value === event.value;
  }

  add(event: DeviceEvent, timeNs: number): void {
    if (this.isRepeat(event)) {
      this.repeats++;
      return;
    }
    this.closeLine();
    const jobs = this.jobs.of(event);
    if ("frame" in event) this.packetCount++;
    if ("frame" in event && this.packets.length < MOST_PACKETS) {
      const isDropped = event.type === "frame-dropped";
      this.packets.push({
        id: this.packetCount,
        timeNs,
        direction: isDropped ? event.direction : event.type === "frame-sent" ? "transmit" : "receive",
        bytes: event.frame.slice(),
        dropped: isDropped ? CONDITIONS[event.condition].text : undefined,
        job: jobs[0],
      });
    }
    if (this.events.length >= (jobs.length > 0 ? MOST_EVENTS_OF_JOBS : MOST_EVENTS)) {
      this.skippedEvents++;
      return;
    }
    const { track, title, detail } = describeEvent(event, this.card.partName);
    const offset = event.type === "register-read" || event.type === "register-write" ? event.offset & ~3 : undefined;
    const descriptor = "ring" in event ? { ring: event.ring, index: event.index } : undefined;
    this.events.push({ id: ++this.eventCount, timeNs, track, title, detail, count: 1, jobs, offset, descriptor });
    this.last = event;
  }

  take(): Pick<Update, "events" | "packets" | "skippedEvents"> {
    this.closeLine();
    const { events, packets, skippedEvents } = this;
    this.events = [];
    this.packets = [];
    this.skippedEvents = 0;
    return { events, packets, skippedEvents };
  }

  private closeLine(): void {
    const line = this.repeats > 0 && this.events.pop();
    if (line) this.events.push({ ...line, count: 1 + this.repeats });
    this.repeats = 0;
    this.last = undefined;
  }
}
