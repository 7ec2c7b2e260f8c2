import type { Rack } from "./rack.ts";

export const enum Mark {
  Sacked = 1,
  /** Waits to be sent again. Sending it takes the mark off. */
  Lost = 2,
  Retransmitted = 4,
}

/** The positions [start, end), which were sent together and have fared alike. It may be many segments. */
export class Run {
  start = 0;
  end = 0;
  sentMs = 0;
  /** Counts transmissions, so that their order is known even when the clock has not moved between them. */
  order = 0;
  /** `Mark` bits. */
  marks = 0;
  next: Run | null = null;
}

/** The runs are bounded by the data that they describe, so neither tiny writes nor tiny SACK blocks can inflate them. */
const enum Bound {
  FreeRuns = 64,
  BytesPerRun = 256,
}

/** What has been sent and not acknowledged, from SND.UNA to SND.NXT without gaps (RFC 6675 §3, RFC 8985 §5.2). */
export class Scoreboard {
  head: Run | null = null;
  tail: Run | null = null;
  sackedBytes = 0;
  lostBytes = 0;
  private runs = 0;
  /** That of the last transmission. */
  order = 0;
  private spare: Run | null = null;

  /** Records the first transmission of [start, end). */
  append(start: number, end: number, nowMs: number): void {
    const tail = this.tail;
    if (tail !== null && tail.marks === 0 && ((tail.sentMs === nowMs && tail.order === this.order) || this.isFull())) {
      tail.end = end;
      tail.sentMs = nowMs;
      tail.order = this.order;
      return;
    }
    const run = this.spare ?? new Run();
    this.spare = run.next;
    this.runs++;
    run.start = start;
    run.end = end;
    run.sentMs = nowMs;
    run.order = ++this.order;
    run.marks = 0;
    run.next = null;
    if (tail === null) this.head = run;
    else tail.next = run;
    this.tail = run;
  }

  /** Records that `run` has been sent again. */
  resend(run: Run, nowMs: number): void {
    if (run.marks & Mark.Lost) this.lostBytes -= run.end - run.start;
    run.marks = Mark.Retransmitted;
    run.sentMs = nowMs;
    run.order = ++this.order;
  }

  /**
   * Forgets what lies before `ack`. Returns when the oldest of it was sent; or -1 if that would time the round trip
   * wrongly, because some was sent twice (Karn's rule, RFC 6298 §3) or had arrived long before.
   */
  acknowledge(ack: number, rack: Rack | null): number {
    let run = this.head;
    let sentMs = run === null ? -1 : run.sentMs;
    while (run !== null && run.start < ack) {
      const end = ack < run.end ? ack : run.end;
      const marks = run.marks;
      if (marks !== 0) {
        sentMs = -1;
        if (marks & Mark.Sacked) this.sackedBytes -= end - run.start;
        else if (marks & Mark.Lost) this.lostBytes -= end - run.start;
      }
      if (rack !== null && !(marks & Mark.Sacked)) rack.delivered(run, end);
      if (end < run.end) {
        run.start = end;
        break;
      }
      const next = run.next;
      // An idle connection keeps one spare run.
      run.next = next === null ? null : this.spare;
      this.spare = run;
      this.runs--;
      run = next;
    }
    this.head = run;
    if (run === null) this.tail = null;
    return sentMs;
  }

  /** Takes in a SACK block. */
  sack(start: number, end: number, rack: Rack): void {
    let before: Run | null = null;
    for (let run = this.head; run !== null && run.start <= end; before = run, run = run.next) {
      if (!(run.marks & Mark.Sacked)) {
        if (run.end <= start || run.start === end) continue;
        if ((run.start < start || run.end > end) && this.isFull()) continue;
        if (run.start < start) {
          this.split(run, start);
          continue;
        }
        this.split(run, end);
        rack.delivered(run, run.end);
        if (run.marks & Mark.Lost) this.lostBytes -= run.end - run.start;
        this.sackedBytes += run.end - run.start;
        run.marks = Mark.Sacked;
      }
      // Joining neighbours keeps every walk as short as the number of holes.
      if (before !== null && before.marks & Mark.Sacked) {
        this.joinNext(before, run);
        run = before;
      }
    }
  }

  /** Ends `run` at `position` and returns the rest of it; or, if `position` is not inside, returns `run` as it is. */
  split(run: Run, position: number): Run {
    if (position <= run.start || position >= run.end) return run;
    const rest = new Run();
    rest.start = position;
    rest.end = run.end;
    rest.sentMs = run.sentMs;
    rest.order = run.order;
    rest.marks = run.marks;
    rest.next = run.next;
    run.end = position;
    run.next = rest;
    if (this.tail === run) this.tail = rest;
    this.runs++;
    return rest;
  }

  /** Extends `run`, which is lost, over the lost runs after it, up to `position`: small writes go again as one. */
  gatherLost(run: Run, position: number): void {
    for (let next = run.next; next !== null && next.marks & Mark.Lost && run.end < position; next = run.next) {
      this.split(next, position);
      run.marks |= next.marks;
      this.joinNext(run, next);
    }
  }

  markLost(run: Run): void {
    if (run.marks & (Mark.Sacked | Mark.Lost)) return;
    run.marks |= Mark.Lost;
    this.lostBytes += run.end - run.start;
  }

  /** Marks each run that is longer than `sizeBytes`, and not known to have arrived. */
  markLostOver(sizeBytes: number): void {
    for (let run = this.head; run !== null; run = run.next) if (run.end - run.start > sizeBytes) this.markLost(run);
  }

  /** Takes back every mark of loss. */
  forgetLosses(): void {
    for (let run = this.head; run !== null; run = run.next) run.marks &= ~Mark.Lost;
    this.lostBytes = 0;
  }

  /** The receiver has thrown away data that it had reported (RFC 2018 §8). */
  forgetSacks(): void {
    for (let run = this.head; run !== null; run = run.next) if (run.marks & Mark.Sacked) run.marks = Mark.Retransmitted;
    this.sackedBytes = 0;
  }

  private joinNext(run: Run, next: Run): void {
    run.end = next.end;
    run.next = next.next;
    if (this.tail === next) this.tail = run;
    this.runs--;
  }

  private isFull(): boolean {
    const flightBytes = (this.tail as Run).end - (this.head as Run).start;
    return this.runs >= Bound.FreeRuns + flightBytes / Bound.BytesPerRun;
  }
}
