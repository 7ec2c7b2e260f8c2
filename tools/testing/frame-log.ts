import { inspect } from "node:util";
import { decodePacket, type FieldValue, type Packet } from "../capture/index.ts";

/** A frame that crossed a guest's cable, decoded. */
export interface Frame extends Packet {
  readonly timeMs: number;
  /** "out" for what the guest sent. */
  readonly direction: "in" | "out";
}

/**
 * Which frames are meant: those with these values under Wireshark's field names, those whose summary matches, those
 * with exactly these bytes (and any padding), or those that a function accepts.
 */
export type FrameMatch = Readonly<Record<string, FieldValue>> | RegExp | Uint8Array | ((frame: Frame) => boolean);

const KEPT_FRAMES = 4096;
const MIN_FRAME_BYTES = 60;
const ROUTINE = /^ARP (probe|announcement)|^ICMPv6 (:: >|.* (router solicitation|.*listener))/;

/** It is used again for a later frame, so that a bulk transfer makes no garbage. */
interface Entry {
  room: Uint8Array;
  sizeBytes: number;
  timeMs: number;
  direction: Frame["direction"];
  frame: Frame | undefined;
  /** An expectation has been met by it, or by a later frame. */
  passed: boolean;
}

/** Decoding waits until someone looks. */
function decoded(entry: Entry): Frame {
  const { room, sizeBytes, timeMs, direction } = entry;
  entry.frame ??= { ...decodePacket(room.slice(0, sizeBytes)), timeMs, direction };
  return entry.frame;
}

/** The latest frames of one guest, and who waits for more. */
export class FrameLog {
  private readonly ring: Entry[] = [];
  private next = 0;
  private readonly watchers = new Set<(entry: Entry) => void>();

  /** Expectations are about frames of the `watched` direction. `onMet` is called when one has been met. */
  constructor(
    private readonly watched: Frame["direction"],
    private readonly onMet: () => void,
  ) {}

  add(bytes: Uint8Array, timeMs: number, direction: Frame["direction"]): void {
    let entry = this.ring[this.next];
    if (entry) {
      if (entry.room.length < bytes.length) entry.room = new Uint8Array(bytes.length);
      entry.room.set(bytes);
      entry.sizeBytes = bytes.length;
      entry.timeMs = timeMs;
      entry.direction = direction;
      entry.frame = undefined;
      entry.passed = false;
    } else {
      entry = {
        room: new Uint8Array(bytes),
        sizeBytes: bytes.length,
        timeMs,
        direction,
        frame: undefined,
        passed: false,
      };
      this.ring.push(entry);
    }
    this.next = (this.next + 1) % KEPT_FRAMES;
    if (direction === this.watched && this.watchers.size > 0) for (const watcher of this.watchers) watcher(entry);
  }

  last(count = KEPT_FRAMES): Frame[] {
    return this.entries.slice(-count).map(decoded);
  }

  /** The last frames but for those that every host sends by itself, which would crowd out the test's own. */
  lastOfNote(count: number): Frame[] {
    const recent = this.last(20 * count);
    const ofNote = recent.filter(({ summary, problems }) => problems.length > 0 || !ROUTINE.test(summary));
    return (ofNote.length > 0 ? ofNote : recent).slice(-count);
  }

  /** The first match after the last one, or with `fromNow` among frames still to come. */
  find(match: FrameMatch, signal: AbortSignal, fromNow = false): Promise<Frame> {
    return new Promise((resolve, reject) => {
      const earlier = fromNow ? undefined : this.unpassed().find((entry) => matches(decoded(entry), match));
      if (earlier) return resolve(this.pass(earlier));
      const watcher = (entry: Entry): void => {
        try {
          if (!matches(decoded(entry), match)) return;
          resolve(this.pass(entry));
        } catch (error) {
          // The test's own function threw. That must not unwind through the device that is sending.
          reject(error);
        }
        this.watchers.delete(watcher);
        this.onMet();
      };
      this.watchers.add(watcher);
      signal.addEventListener("abort", () => this.watchers.delete(watcher));
    });
  }

  /** Of the frames that might have matched, the one that came nearest, and how it differs. */
  nearest(match: FrameMatch): string[] {
    if (typeof match === "function" || match instanceof RegExp) return [];
    const wanted = match instanceof Uint8Array ? decodePacket(match).fields : match;
    let best: { frame: Frame; differences: string[] } | undefined;
    for (const frame of this.unpassed().map(decoded)) {
      const differences = differencesFrom(wanted, frame);
      if (!best || differences.length <= best.differences.length) best = { frame, differences };
    }
    return best ? [describeFrame(best.frame), ...best.differences.map((text) => `  ${text}`)] : [];
  }

  /** Oldest first. */
  private get entries(): Entry[] {
    return [...this.ring.slice(this.next), ...this.ring.slice(0, this.next)];
  }

  private unpassed(): Entry[] {
    return this.entries.filter((entry) => entry.direction === this.watched && !entry.passed);
  }

  private pass(met: Entry): Frame {
    const { entries } = this;
    for (let index = entries.lastIndexOf(met); index >= 0 && !entries[index].passed; index--)
      entries[index].passed = true;
    return decoded(met);
  }
}

function differencesFrom(wanted: Packet["fields"], { fields }: Frame): string[] {
  // A layer that is absent counts as false.
  const differing = Object.entries(wanted).filter(([name, value]) => (fields[name] ?? false) !== value);
  return differing.map(([name, value]) => {
    const found = fields[name] === undefined ? "absent" : inspect(fields[name]);
    return `${name} is ${found}, not ${inspect(value)}`;
  });
}

function matches(frame: Frame, match: FrameMatch): boolean {
  if (typeof match === "function") return match(frame);
  if (match instanceof RegExp) return frame.summary.search(match) >= 0;
  if (!(match instanceof Uint8Array)) return differencesFrom(match, frame).length === 0;
  const fits = frame.bytes.length <= Math.max(match.length, MIN_FRAME_BYTES);
  return fits && match.every((byte, index) => frame.bytes[index] === byte);
}

export function describeMatch(match: FrameMatch): string {
  if (typeof match === "function") return `a frame that passes ${String(match).replace(/\s+/g, " ").slice(0, 200)}`;
  if (match instanceof Uint8Array) return `the frame ${decodePacket(match).summary}`;
  return `a frame ${match instanceof RegExp ? "like" : "with"} ${inspect(match, { breakLength: Infinity })}`;
}

export const describeFrame = ({ timeMs, direction, summary }: Frame): string =>
  `${timeMs.toFixed(3).padStart(10)} ms ${direction.padEnd(3)} ${summary}`;
