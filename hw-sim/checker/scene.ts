import { Rctl, Reg, Tctl } from "../../drivers/e1000/map/index.ts";
import { hex } from "../bytes.ts";
import type { E1000 } from "../e1000.ts";
import type { Direction } from "../events.ts";
import { decodeRegister } from "../registers/table.ts";
import { RULES, type Rule, type RuleName } from "./rules/index.ts";

/** A rule that was broken. The message and the place are those of the first time. */
export interface Finding {
  readonly severity: Rule["severity"];
  readonly rule: RuleName;
  /** What was seen, with the register or descriptor and its value. */
  readonly message: string;
  readonly section: string;
  readonly advice: string;
  /** Where the guest was, as `CheckerOptions.locate` put it. */
  readonly place: string | undefined;
  readonly timeNs: number;
  /** How often it has happened so far. */
  count: number;
}

/** How a checker finds the guest, and who hears of its findings. */
export interface CheckerOptions {
  /** Says where the guest is. It is called only from inside one of the guest's accesses, and seldom. */
  readonly locate?: () => string | undefined;
  /** Called for each new finding, not for repeats. */
  readonly onFinding?: (finding: Finding) => void;
}

interface Blame {
  /** The finding is not about the access under way, but about the last write to this register. */
  readonly register?: Reg;
  readonly section?: string;
}

/** Further subjects of one rule are counted as repeats of the last. */
const SUBJECTS_PER_RULE = 16;
/** Finding the place is dear, so it is kept only for these registers, and only for their first writes. */
const BLAMED: readonly number[] = [Reg.CTRL, Reg.RCTL, Reg.TCTL, Reg.RAH, Reg.IMS, Reg.RDT, Reg.TDT, Reg.EECD];
const PLACES_PER_REGISTER = 32;

export const CONTROL_REGISTERS = { receive: Reg.RCTL, transmit: Reg.TCTL } as const;

/** What all parts of the checker share: the controller, what software has written, and the findings. */
export class Scene {
  readonly findings: Finding[] = [];
  private readonly bySubject = new Map<RuleName, Map<string, Finding>>();
  private readonly places = new Map<number, { place: string | undefined; writes: number }>();
  /** The offsets that have been written since power-on, or undefined if the checker has not seen all of that time. */
  private written: Set<number> | undefined = new Set();

  constructor(
    readonly card: E1000,
    private readonly options: CheckerOptions,
  ) {
    if (this.enabled("receive") || this.enabled("transmit")) this.written = undefined;
  }

  /** Findings of one rule with the same `subject` are repeats. */
  report(rule: RuleName, subject: string, message: string, { register, section }: Blame = {}): void {
    const subjects = this.bySubject.get(rule) ?? new Map<string, Finding>();
    this.bySubject.set(rule, subjects);
    const earlier =
      subjects.size < SUBJECTS_PER_RULE
        ? subjects.get(subject)
        : (subjects.get(subject) ?? [...subjects.values()].at(-1));
    if (earlier) {
      earlier.count++;
      return;
    }
    const { severity, advice } = RULES[rule];
    const place = register === undefined ? this.options.locate?.() : this.places.get(register)?.place;
    const timeNs = this.card.clock.nowNs();
    const finding = {
      severity,
      rule,
      message,
      section: section ?? RULES[rule].section,
      advice,
      place,
      timeNs,
      count: 1,
    };
    subjects.set(subject, finding);
    this.findings.push(finding);
    this.options.onFinding?.(finding);
  }

  noteWrite(offset: number): void {
    this.written?.add(offset);
    if (!BLAMED.includes(offset)) return;
    const writes = this.places.get(offset)?.writes ?? 0;
    if (writes < PLACES_PER_REGISTER) this.places.set(offset, { place: this.options.locate?.(), writes: writes + 1 });
  }

  neverWritten(offset: number): boolean {
    return this.written?.has(offset) === false;
  }

  /** `known` is false after a restore, whose past the checker has not seen. */
  startOver(known: boolean): void {
    this.written = known ? new Set() : undefined;
  }

  enabled(direction: Direction): boolean {
    return (this.card.peek(CONTROL_REGISTERS[direction]) & (direction === "receive" ? Rctl.EN : Tctl.EN)) !== 0;
  }

  name(offset: number): string {
    return decodeRegister(offset, 0, this.card.partName).name;
  }

  /** As in `RCTL = 0x00008002`. */
  show(offset: number, value = this.card.peek(offset)): string {
    return `${this.name(offset)} = ${hex(value >>> 0, 8)}`;
  }
}
