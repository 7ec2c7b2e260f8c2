// What a run of the grader gives. All of it is plain data, which survives JSON and `postMessage`.

export interface DescriptorSnapshot {
  /** By head and tail. */
  readonly owner: "card" | "driver";
  /** The DD bit. */
  readonly done: boolean;
  /** Its 16 bytes. */
  readonly bytes: readonly number[];
}

export interface RingSnapshot {
  readonly direction: "transmit" | "receive";
  readonly enabled: boolean;
  readonly address: number;
  readonly size: number;
  readonly head: number;
  readonly tail: number;
  /** From index 0. Fewer than `size` if the ring is longer than the labs allow, or leaves memory. */
  readonly descriptors: readonly DescriptorSnapshot[];
}

/** What went wrong. Texts may hold the driver's own words: show them as text. */
export interface Complaint {
  readonly expected: string;
  readonly saw: string;
  /** Of the manual, without `§`. Default: the test's. */
  readonly section?: string;
  /** What to look at. Default: the test's. */
  readonly hint?: string;
  /** In the driver, as in `driver.ts:12`. */
  readonly place?: string;
}

export interface Failure extends Complaint {
  readonly section: string;
  readonly hint: string;
  readonly seed: number;
  /** The card and its surroundings under that seed. Empty if the driver never ran. */
  readonly machine: string;
  /** The rings that had been set up, at the moment of failure. */
  readonly rings: readonly RingSnapshot[];
  /** The driver's last accesses and log lines, oldest first. */
  readonly trace: readonly string[];
}

export interface TestResult {
  readonly lab: number;
  /** As in `3.full-ring`. */
  readonly id: string;
  readonly title: string;
  /** All of `maxPoints` if it passed on every seed, else 0. */
  readonly points: number;
  readonly maxPoints: number;
  readonly failure?: Failure;
  /** What the checker remarked on, at no cost in points. */
  readonly warnings: readonly string[];
}

export interface Score {
  readonly points: number;
  readonly maxPoints: number;
}

export const scoreOf = (results: readonly Score[]): Score => ({
  points: results.reduce((sum, { points }) => sum + points, 0),
  maxPoints: results.reduce((sum, { maxPoints }) => sum + maxPoints, 0),
});
