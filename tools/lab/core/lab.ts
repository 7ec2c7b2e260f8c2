import type { RuleName } from "../../../hw-sim/index.ts";
import type { Bench } from "./bench.ts";
import type { Steps } from "./protocol.ts";
import type { Setup } from "./variation.ts";

export interface LabTest {
  /** As in `3.full-ring`: the lab's number, then a name. */
  readonly id: string;
  /** What a driver that passes does. */
  readonly title: string;
  readonly points: number;
  /** For a failure that names no section of the manual, or has no hint, of its own. */
  readonly section: string;
  readonly hint: string;
  /** The test runs once for each, on a new bench. Default: once, with all left to the seed. */
  readonly setups?: readonly Setup[];
  /** The checker's errors fail every test. These warnings fail this one too. */
  readonly strict?: readonly RuleName[];
  run(bench: Bench): Steps;
}

export interface Lab {
  readonly number: number;
  readonly title: string;
  /** Its file in labs/handouts. */
  readonly handout: string;
  readonly tests: readonly LabTest[];
}
