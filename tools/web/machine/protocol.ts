/** What the page and the machine's worker say to each other. */
import type { Direction, Finding } from "../../../hw-sim/index.ts";
import type { MachineExit } from "../../machines/machine.ts";
import type { Track } from "../../trace/entries.ts";
import type { Snapshot } from "./snapshot.ts";

export interface BootOrder {
  readonly image: Uint8Array;
  readonly commandLine: string;
  readonly memoryMib: number;
}

export type Errand =
  | { readonly kind: "http"; readonly method: string; readonly url: string; readonly body: string }
  | { readonly kind: "ping"; readonly address: string };

export interface CableSettings {
  readonly plugged: boolean;
  readonly lossPercent: number;
  readonly delayMs: number;
}

export type Command =
  | { readonly type: "pause" | "resume" | "step" }
  | { readonly type: "keys"; readonly text: string }
  | { readonly type: "cable"; readonly settings: CableSettings }
  /** It takes the place of one that is still under way. */
  | { readonly type: "send"; readonly id: number; readonly errand: Errand };

export interface HttpAnswer {
  readonly kind: "http";
  readonly status: number;
  readonly reason: string;
  /** Name, value, name, value and so on. */
  readonly headers: readonly string[];
  readonly contentType: string;
  readonly body: Uint8Array;
  /** Why the body stops early, if it does. */
  readonly cutShort?: string;
  readonly elapsedMs: number;
}

export type Answer =
  | HttpAnswer
  | { readonly kind: "ping"; readonly text: string; readonly elapsedMs: number }
  | { readonly kind: "failure"; readonly text: string };

/** One thing that the card saw or did. */
export interface LoggedEvent {
  readonly id: number;
  readonly timeNs: number;
  readonly track: Track;
  readonly title: string;
  readonly detail: string;
  /** How many times in a row it happened, as when a driver polls. */
  readonly count: number;
  /** The jobs that it is a part of. */
  readonly jobs: readonly number[];
  /** The register or the descriptor that it concerns. */
  readonly offset?: number;
  readonly descriptor?: DescriptorPlace;
}

export interface DescriptorPlace {
  readonly ring: Direction;
  readonly index: number;
}

/** A frame at the card's end of the cable. */
export interface LoggedPacket {
  readonly id: number;
  readonly timeNs: number;
  readonly direction: Direction;
  readonly bytes: Uint8Array;
  /** Why the card dropped it, if it did. */
  readonly dropped?: string;
  /** A job is one frame received, or one chain of transmit descriptors, which segmentation can make many frames of. */
  readonly job: number;
}

/** All that has happened since the last one. */
export interface Update {
  readonly events: readonly LoggedEvent[];
  readonly packets: readonly LoggedPacket[];
  /** Events that came faster than they could be logged. */
  readonly skippedEvents: number;
  readonly output: readonly Uint8Array[];
  readonly answers: readonly { readonly id: number; readonly answer: Answer }[];
  /** These two are absent if nothing has changed. */
  readonly snapshot?: Snapshot;
  readonly findings?: readonly Finding[];
}

/** While "seeking", the machine runs until the card's next event. */
export type Pace = "running" | "paused" | "seeking";

export type Report =
  | { readonly type: "update"; readonly update: Update }
  | { readonly type: "pace"; readonly pace: Pace }
  /** The CPU has not halted for a long time, or has at last. */
  | { readonly type: "busy"; readonly isBusy: boolean }
  | { readonly type: "exit"; readonly exit: MachineExit }
  | { readonly type: "failure"; readonly message: string };
