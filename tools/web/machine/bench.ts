import { Cable, Checker, type DeviceEvent, type Direction, type E1000 } from "../../../hw-sim/index.ts";
import { Gateway } from "../../gateway/index.ts";
import type { Machine } from "../../machines/machine.ts";
import { runErrand } from "./client.ts";
import { Journal } from "./journal.ts";
import type { PausableClock } from "./pausable-clock.ts";
import type { Command, Pace, Report, Update } from "./protocol.ts";
import { captureCard, captureMemory, type RingMemory } from "./snapshot.ts";
import { Tally } from "./tally.ts";

/** Past this, the rest of a burst of events makes one step. */
const MOST_STEPS_AHEAD = 1000;

/**
 * A machine, cabled to a gateway, under the page's control.
 *
 * The card's events come from inside the CPU's instructions, where nothing can wait. So a step runs the machine to the
 * end of the slice that holds the next event, takes a snapshot at each event on the way, and shows those one by one.
 */
export class Bench {
  private readonly card: E1000;
  private readonly gateway: Gateway;
  private readonly cable: Cable;
  private readonly journal: Journal;
  private readonly tally: Tally;
  private readonly checker: Checker;
  private readonly stopObserving: () => void;

  private pace: Pace = "running";
  private readonly stepsAhead: Update[] = [];
  /** The rings at the journal's last event. DMA is reported once it is done, so at the next they may have changed. */
  private memory: Record<Direction, RingMemory> | undefined;
  private output: Uint8Array[] = [];
  private answers: Update["answers"][number][] = [];
  private leds = "";
  private findingCount = 0;
  private cancelErrand = (): void => {};

  /** `machine` runs on `clock`, and has not begun. */
  constructor(
    private readonly machine: Machine,
    private readonly clock: PausableClock,
    private readonly report: (report: Report) => void,
  ) {
    [this.card] = machine.controllers;
    this.journal = new Journal(this.card);
    this.tally = new Tally(this.card);
    // Before the checker, so that a finding comes in the step of its event.
    this.stopObserving = this.card.observe((event, timeNs) => this.observe(event, timeNs));
    this.checker = new Checker(this.card);
    this.gateway = new Gateway({ clock });
    this.cable = new Cable(clock, this.card, this.gateway.port);
    machine.onConsole((bytes) => this.output.push(bytes));
  }

  obey(command: Command): void {
    if (this.machine.exit) return;
    switch (command.type) {
      case "pause":
        this.tick();
        this.setPace("paused");
        break;
      case "resume":
        this.showStepsAhead();
        this.setPace("running");
        break;
      case "step":
        if (this.pace === "running") this.tick();
        this.step();
        break;
      case "keys":
        void this.machine.type(command.text);
        break;
      case "cable": {
        const { plugged, lossPercent, delayMs } = command.settings;
        this.cable.impair({ loss: lossPercent / 100, delayNs: delayMs * 1e6 });
        if (plugged) this.cable.plug();
        else this.cable.pull();
        break;
      }
      case "send":
        this.cancelErrand();
        this.cancelErrand = runErrand(this.gateway, this.clock, command.errand, (answer) =>
          this.answers.push({ id: command.id, answer }),
        );
    }
  }

  /** Reports what is new, unless it has to wait for a step. Call it as often as the page should be drawn. */
  tick(): void {
    if (this.machine.exit) return;
    if (this.pace !== "running" && (this.stepsAhead.length > 0 || !this.journal.isEmpty)) return;
    const update = this.takeUpdate();
    if (update.snapshot || update.output.length > 0 || update.answers.length > 0) this.show(update);
  }

  private observe(event: DeviceEvent, timeNs: number): void {
    const { card, journal } = this;
    const { exit } = this.machine;
    if (exit) {
      // The power is about to go, and the last picture should be of the card as the guest left it.
      this.stopObserving();
      this.checker.finish();
      this.showStepsAhead();
      this.show(this.takeUpdate());
      this.report({ type: "exit", exit });
      this.clock.pause();
      return;
    }
    if (this.pace !== "running" && !journal.isRepeat(event)) {
      if (this.pace === "seeking" && journal.isEmpty) queueMicrotask(() => this.found());
      if (this.stepsAhead.length < MOST_STEPS_AHEAD) {
        if (!journal.isEmpty) this.stepsAhead.push(this.takeUpdate());
        this.memory = { receive: captureMemory(card, "receive"), transmit: captureMemory(card, "transmit") };
      } else this.memory = undefined;
    }
    journal.add(event, timeNs);
    this.tally.observe(event);
  }

  /** Not from inside a slice: that ends by the guest's time, which a pause holds. */
  private found(): void {
    if (this.pace === "seeking" && !this.machine.exit) this.step();
  }

  private step(): void {
    const next = this.stepsAhead.shift() ?? (this.journal.isEmpty ? undefined : this.takeUpdate());
    if (next) this.show(next);
    this.setPace(next ? "paused" : "seeking");
  }

  private showStepsAhead(): void {
    for (const update of this.stepsAhead.splice(0)) this.show(update);
    this.memory = undefined;
  }

  private setPace(pace: Pace): void {
    this.pace = pace;
    for (const part of [this.clock, this.machine]) {
      if (pace === "paused") part.pause();
      else part.resume();
    }
    this.report({ type: "pace", pace });
  }

  private show(update: Update): void {
    this.report({ type: "update", update });
  }

  private takeUpdate(): Update {
    const { card, output, answers, memory } = this;
    const logged = this.journal.take();
    const leds = card.sampleLeds();
    const hasChanged = logged.events.length > 0 || String(leds) !== this.leds;
    const findingCount = this.checker.findings.reduce((sum, { count }) => sum + count, 0);
    const timeNs = memory ? (logged.events.at(-1)?.timeNs ?? this.clock.nowNs()) : this.clock.nowNs();
    const update = {
      ...logged,
      output,
      answers,
      snapshot: hasChanged ? { ...captureCard(card, memory), ...this.tally.state, leds, timeNs } : undefined,
      findings: findingCount === this.findingCount ? undefined : this.checker.findings.map((one) => ({ ...one })),
    };
    this.output = [];
    this.answers = [];
    this.memory = undefined;
    this.leds = String(leds);
    this.findingCount = findingCount;
    return update;
  }
}
