/** The positions [start, end). */
export interface Range {
  readonly start: number;
  readonly end: number;
}

const MAX_RANGES = 256;

/**
 * Which data has come out of order. The bytes themselves lie in the receive buffer, where they will belong. The range
 * that changed last is first, which is the order that SACK reports them in (RFC 2018 §4).
 */
export class Reassembly {
  ranges: Range[] = [];
  /** The position after the furthest byte. */
  end = 0;

  /** The first part of [start, end) that is here already, if any is. */
  firstHeld(start: number, end: number): Range | null {
    let first: Range | null = null;
    for (const range of this.ranges) {
      if (range.start < end && range.end > start && (first === null || range.start < first.start)) first = range;
    }
    return first === null ? null : { start: Math.max(start, first.start), end: Math.min(end, first.end) };
  }

  /** False if that would make one range too many. */
  add(start: number, end: number): boolean {
    const merged = { start, end };
    const ranges = [merged];
    for (const range of this.ranges) {
      if (range.end < start || range.start > end) ranges.push(range);
      else {
        if (range.start < merged.start) merged.start = range.start;
        if (range.end > merged.end) merged.end = range.end;
      }
    }
    if (ranges.length > MAX_RANGES) return false;
    this.ranges = ranges;
    if (end > this.end) this.end = end;
    return true;
  }

  /** Data is now in order up to `position`. Forgets the ranges that this reaches, and returns where order ends. */
  advance(position: number): number {
    let inOrder = position;
    this.ranges = this.ranges.filter((range) => {
      if (range.start > position) return true;
      if (range.end > inOrder) inOrder = range.end;
      return false;
    });
    return inOrder;
  }
}
