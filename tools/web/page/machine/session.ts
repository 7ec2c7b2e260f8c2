import { batch, signal } from "@preact/signals";
import { Reg } from "../../../../drivers/e1000/map/index.ts";
import type { Finding } from "../../../../hw-sim/index.ts";
import type { MachineExit } from "../../../machines/machine.ts";
import type * as Protocol from "../../machine/protocol.ts";
import type { Snapshot } from "../../machine/snapshot.ts";
import { complain } from "../shell.ts";
import { History } from "./history.ts";

export const INSPECTOR_TABS = ["Packets", "Events", "Descriptor", "Registers", "Checker"] as const;

/** How long a register stays marked as changed while the machine runs. */
const CHANGE_MS = 2000;
const SLOW_STEP_MS = 400;
/** Enough to hold the line that says where the guest listens. */
const RECENT_CHARACTERS = 200;

/** One boot of one image: its worker, and all that the page knows and shows of it. */
export class Session {
  readonly pace = signal<Protocol.Pace | "starting">("starting");
  /** It steps by itself. */
  readonly isSlow = signal(false);
  readonly isBusy = signal(false);
  readonly exit = signal<MachineExit | undefined>(undefined);
  readonly snapshot = signal<Snapshot | undefined>(undefined);
  readonly changes = signal<ReadonlyMap<number, number>>(new Map());
  readonly findings = signal<readonly Finding[]>([]);
  readonly history = new History();
  readonly events = signal(this.history.events);
  readonly packets = signal(this.history.packets);
  readonly cable = signal<Protocol.CableSettings>({ plugged: true, lossPercent: 0, delayMs: 0 });
  readonly listeningAt = signal<string | undefined>(undefined);
  readonly errand = signal<{ label: string; answer?: Protocol.Answer } | undefined>(undefined);

  readonly tab = signal<(typeof INSPECTOR_TABS)[number]>("Packets");
  readonly chosenPacket = signal<Protocol.LoggedPacket | undefined>(undefined);
  readonly chosenEvent = signal<Protocol.LoggedEvent | undefined>(undefined);
  readonly chosenDescriptor = signal<Protocol.DescriptorPlace | undefined>(undefined);
  readonly chosenRegister = signal<number>(Reg.CTRL);

  /** The date of power-on. */
  readonly epochMs = Date.now();
  private readonly worker = new Worker(MACHINE_WORKER, { type: "module" });
  private readonly timer = setInterval(() => this.tick(), SLOW_STEP_MS);
  private readonly changed = new Map<number, { before: number; atMs: number }>();
  private recentOutput = "";
  private errandCount = 0;

  constructor(
    readonly name: string,
    readonly order: Protocol.BootOrder,
    private readonly print: (bytes: Uint8Array) => void,
  ) {
    this.worker.onmessage = ({ data }) => batch(() => this.receive(data));
    this.worker.onerror = ({ message }) => this.fail(message || "its script did not load");
    this.worker.postMessage(order);
  }

  close(): void {
    this.worker.onmessage = null;
    this.worker.terminate();
    clearInterval(this.timer);
  }

  control(type: "pause" | "resume" | "step" | "slow"): void {
    this.isSlow.value = type === "slow";
    if (type !== "pause") this.chosenEvent.value = undefined;
    this.tell({ type: type === "slow" ? "step" : type });
  }

  type(text: string): void {
    this.tell({ type: "keys", text });
  }

  changeCable(changes: Partial<Protocol.CableSettings>): void {
    this.cable.value = { ...this.cable.value, ...changes };
    this.tell({ type: "cable", settings: this.cable.value });
  }

  send(label: string, errand: Protocol.Errand): void {
    this.errand.value = { label };
    this.chosenPacket.value = undefined;
    this.tell({ type: "send", id: ++this.errandCount, errand });
  }

  showDescriptor(place: Protocol.DescriptorPlace): void {
    this.chosenDescriptor.value = place;
    this.tab.value = "Descriptor";
  }

  showRegister(offset: number): void {
    this.chosenRegister.value = offset;
    this.tab.value = "Registers";
  }

  showPacket(packet: Protocol.LoggedPacket): void {
    this.chosenPacket.value = packet;
    this.tab.value = "Packets";
  }

  private tell(command: Protocol.Command): void {
    this.worker.postMessage(command);
  }

  private fail(message: string): void {
    complain(`The machine cannot run ${this.name}: ${message}`);
    this.exit.value = { status: 70, cause: "crash", message };
    this.close();
  }

  private tick(): void {
    if (this.isSlow.value && this.pace.value === "paused") this.tell({ type: "step" });
    if (this.pace.value !== "running") return;
    const count = this.changed.size;
    for (const [offset, { atMs }] of this.changed)
      if (performance.now() - atMs > CHANGE_MS) this.changed.delete(offset);
    if (this.changed.size < count) this.publishChanges();
  }

  private receive(report: Protocol.Report): void {
    if (report.type === "failure") this.fail(report.message);
    else if (report.type === "pace") this.pace.value = report.pace;
    else if (report.type === "busy") this.isBusy.value = report.isBusy;
    else if (report.type === "update") this.apply(report.update);
    else {
      this.exit.value = report.exit;
      if (report.exit.cause === "crash") complain(`${this.name} has crashed: ${report.exit.message}`);
      this.close();
    }
  }

  private apply(update: Protocol.Update): void {
    this.history.add(update);
    this.events.value = this.history.events;
    this.packets.value = this.history.packets;
    if (update.findings) this.findings.value = update.findings;
    if (update.snapshot) this.takeSnapshot(update.snapshot);
    for (const { id, answer } of update.answers) {
      if (id === this.errandCount && this.errand.value) this.errand.value = { ...this.errand.value, answer };
    }
    for (const bytes of update.output) {
      this.print(bytes);
      if (this.listeningAt.value) continue;
      const text = this.recentOutput + new TextDecoder().decode(bytes);
      this.listeningAt.value = /listening on (http:\/\/[\d.]+:\d+)\s/.exec(text)?.[1];
      this.recentOutput = text.slice(-RECENT_CHARACTERS);
    }
  }

  private takeSnapshot(snapshot: Snapshot): void {
    if (this.pace.value !== "running") this.changed.clear();
    for (const [offset, before] of this.snapshot.value?.registers ?? []) {
      if (snapshot.registers.get(offset) !== before) this.changed.set(offset, { before, atMs: performance.now() });
    }
    this.snapshot.value = snapshot;
    this.publishChanges();
  }

  private publishChanges(): void {
    this.changes.value = new Map([...this.changed].map(([offset, { before }]) => [offset, before]));
  }
}
