import { Checker, type E1000, type Finding, formatFinding } from "../../hw-sim/index.ts";
import { UserError } from "../errors.ts";
import type { Machine } from "../machines/index.ts";
import { type GuestCode, locator } from "./place.ts";

export interface CheckListener {
  onFinding(port: number, finding: Finding, line: string): void;
  /** Something for the user that is no finding. */
  onNote(note: string): void;
}

/** The checker on every port of one machine, for the whole of its run. */
export class MachineCheck {
  private readonly checkers: Checker[] = [];
  private readonly endings: (() => void)[] = [];

  constructor(machine: Machine, code: GuestCode, listener: CheckListener) {
    if (machine.kind === "qemu") {
      throw new UserError("the checker watches hw-sim, and qemu has a device of its own; use v86 or sim");
    }
    const locate = locator(machine, code);
    for (const [port, controller] of machine.controllers.entries()) {
      const label = machine.controllers.length > 1 ? ` [port ${port}]` : "";
      const note = (text: string): void => listener.onNote(text + label);
      // First, so that it ends the check before the checker sees the power go, which wipes the evidence.
      const moved = watchFrames(controller, () => machine.exit && end());
      const checker = new Checker(controller, {
        locate,
        onFinding: (finding) => listener.onFinding(port, finding, formatFinding(finding) + label),
      });
      let ended = false;
      const end = (): void => {
        if (ended) return;
        ended = true;
        const rules = checker.finish().map(({ rule }) => rule);
        // Silence is a finding only where the driver asked for something. Otherwise it is still worth an answer.
        const unsent = moved.sent || rules.includes("nothing-sent") ? undefined : checker.whyNotSent();
        const unreceived = moved.received || rules.includes("nothing-received") ? undefined : checker.whyNotReceived();
        if (unsent) note(`no frame was sent: ${unsent.text} (§${unsent.section})`);
        if (unreceived) note(`no frame was received: ${unreceived.text} (§${unreceived.section})`);
      };
      this.checkers.push(checker);
      this.endings.push(end);
    }
  }

  /** By port. */
  checker(port: number): Checker {
    return this.checkers[port];
  }

  get findings(): Finding[] {
    return this.checkers.flatMap(({ findings }) => findings);
  }

  /** Adds what only the end of a run can show. A machine that ends does this by itself. */
  finish(): void {
    for (const end of this.endings) end();
  }
}

function watchFrames(controller: E1000, onReset: () => void): { sent: boolean; received: boolean } {
  const moved = { sent: false, received: false };
  controller.observe(({ type }) => {
    if (type === "frame-sent") moved.sent = true;
    else if (type === "frame-delivered") moved.received = true;
    else if (type === "reset") onReset();
  });
  return moved;
}

/** The last line of a check, where repeats are counted. */
export function summarize(findings: readonly Finding[]): string {
  if (findings.length === 0) return "the checker found nothing wrong";
  const counted = (["error", "warning"] as const).flatMap((severity) => {
    const ofKind = findings.filter((finding) => finding.severity === severity);
    const times = new Map<string, number>();
    for (const { rule, count } of ofKind) times.set(rule, (times.get(rule) ?? 0) + count);
    const names = [...times].map(([rule, count]) => (count > 1 ? `${rule} ${count} times` : rule));
    return ofKind.length === 0
      ? []
      : [`${ofKind.length} ${severity}${ofKind.length > 1 ? "s" : ""} (${names.join(", ")})`];
  });
  return `the checker found ${counted.join(" and ")}; barewire explain ${findings[0].rule} says more`;
}
