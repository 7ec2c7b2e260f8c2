// One card in one machine, on virtual time, with the checker on. Each run of a test gets a new one.

import { Ctrl, PciCommand, PciConfig, Reg, Status } from "../../../drivers/e1000/map/index.ts";
import type { Bar } from "../../../drivers/kernel.ts";
import { Firmware } from "../../../hw-sim/board/firmware.ts";
import { hex } from "../../../hw-sim/bytes.ts";
import {
  Cable,
  Checker,
  type DeviceEvent,
  decodeRegister,
  E1000,
  type Finding,
  type Link,
  RULES,
  type RuleName,
  VirtualClock,
} from "../../../hw-sim/index.ts";
import { Client } from "./client.ts";
import { EventLoop } from "./event-loop.ts";
import { DmaSpace } from "./memory.ts";
import type { Command, Description, PciIdentity, Steps } from "./protocol.ts";
import type { Complaint, RingSnapshot } from "./results.ts";
import { snapshotRing, Trace } from "./snapshot.ts";
import { adviceOnThrow } from "./thrown.ts";
import { type Dice, type Setup, type Variation, vary } from "./variation.ts";

export interface BenchOptions {
  /** Finds the driver's innermost line in a stack trace, as in `driver.ts:12`. */
  readonly locate?: (stack: string) => string | undefined;
  /** The driver runs in another machine, so it is never on this one's stack. */
  readonly remote?: boolean;
  /** Gets each line that the driver logs. */
  readonly onLog?: (line: string) => void;
}

/** Ends a test. The bench holds the reason. */
export class Failed extends Error {}

/** The longest that `start`, or any one call into the driver, may take. */
const PATIENCE_MS = 5000;
/** After this many calls in one turn the driver is waiting in a loop, and each call takes `SLOW_CALL_NS` more. */
const BRISK_CALLS = 5000;
const SLOW_CALL_NS = 100_000;
const TURN_NS = 2000;
/** This many turns with no rest between them are a storm. */
const STORM_TURNS = 2000;
const MOST_FRAMES = 10_000;

export class Bench {
  readonly variation: Variation;
  readonly clock = new VirtualClock();
  readonly loop = new EventLoop(this.clock);
  readonly client = new Client((complaint) => this.complain(complaint));
  readonly memory: DmaSpace;
  readonly card: E1000;
  readonly cable: Cable;
  readonly checker: Checker;
  readonly trace: Trace;
  readonly pci: PciIdentity;

  /** What has reached the far end of the cable. */
  readonly sent: Uint8Array[] = [];
  readonly log: string[] = [];
  readonly counts = { reads: 0, writes: 0, resets: 0, stored: 0, sleep: 0, every: 0, defer: 0, interrupt: 0, turns: 0 };
  /** The first thing that went wrong, with how things stood then. */
  verdict: (Complaint & { readonly rings: RingSnapshot[]; readonly trace: string[] }) | undefined;
  /** Runs just before each of the driver's register accesses. */
  beforeAccess: (() => void) | undefined;
  /** The function that `matches` is being asked about. */
  visitor: PciIdentity | undefined;

  private farEnd: Link | undefined;
  private answer: unknown;
  private thrown: Complaint | undefined;
  private starting = false;
  private lastRead: number | undefined;
  private turn = { startNs: 0, calls: 0 };
  private watching = false;

  /** `strict` names the checker's warnings that count as errors here. */
  constructor(
    readonly dice: Dice,
    readonly setup: Setup,
    private readonly strict: readonly RuleName[],
    readonly options: BenchOptions,
  ) {
    const { clock, loop } = this;
    this.variation = vary(dice, setup);
    const { part, mac, timing, slot, dmaAddress } = this.variation;
    this.memory = new DmaSpace(dmaAddress);
    const setInterrupt = (asserted: boolean): void => {
      loop.asserted = asserted;
    };
    const bus = { read: this.memory.read, write: this.memory.write, setInterrupt };
    this.card = new E1000({ bus, clock, part, mac, timing, eeprom: setup.eeprom });
    const name = `00:${slot.toString(16).padStart(2, "0")}.0`;
    const [vendorId, deviceId] = [PciConfig.VENDOR_ID, PciConfig.DEVICE_ID].map((at) => this.card.peekConfig(at, 2));
    this.pci = { name, functionNumber: 0, vendorId, deviceId, bars: this.playFirmware() };
    this.cable = new Cable(clock, this.card, {
      connect: (link) => {
        this.farEnd = link;
      },
      receive: (frame, damage) => {
        if (!damage && this.sent.length < MOST_FRAMES) this.sent.push(frame.slice());
      },
    });
    this.trace = new Trace(this.card);
    this.checker = new Checker(this.card, { locate: () => this.here(), onFinding: (finding) => this.found(finding) });
    this.card.observe((event) => this.watching && this.observe(event));
  }

  get linkUp(): boolean {
    return (this.card.peek(Reg.STATUS) & Status.LU) !== 0;
  }

  /** Writes a register before the driver comes, as the system that ran before it might have. */
  leaveBehind(register: number, value: number): void {
    const command = this.card.peekConfig(PciConfig.COMMAND, 2);
    this.card.writeConfig(PciConfig.COMMAND, 2, command | PciCommand.MEMORY);
    this.card.writeMemory(this.variation.barAddress + register, 4, value);
    this.card.writeConfig(PciConfig.COMMAND, 2, command);
    this.clock.advance(1e6);
  }

  /** A frame comes in over the cable. */
  arrive(frame: Uint8Array): void {
    this.farEnd?.send(frame);
  }

  /** As in `RCTL = 0x00008002`. */
  show(register: number): string {
    return `${decodeRegister(register, 0, this.card.partName).name} = ${hex(this.card.peek(register), 8)}`;
  }

  /** Notes a failure from inside one of the driver's calls. The test ends when that has returned. */
  complain(complaint: Complaint): void {
    if (this.verdict) return;
    const rings = [snapshotRing(this.card, "transmit"), snapshotRing(this.card, "receive")];
    const trace = this.trace.lines();
    this.verdict = { place: this.here(), ...complaint, rings: rings.filter(({ size }) => size > 0), trace };
  }

  fail(complaint: Complaint): never {
    this.complain(complaint);
    throw new Failed();
  }

  expect(holds: boolean, expected: string, saw: string, more?: Partial<Complaint>): void {
    if (!holds) this.fail({ expected, saw, ...more });
  }

  *load(): Steps {
    this.clock.advance(10e6); // The machine has been on for a while, so the PHY has its link.
    this.watching = true;
    const expected = "the module ends with `export default { name, matches, start }`";
    const hint = "Keep the last lines of the starter's driver.ts.";
    this.expect((yield* this.ask({ do: "load" })) === true, expected, "it exports no such object", { hint });
  }

  *matches(pci: PciIdentity): Steps<boolean> {
    this.visitor = pci;
    const answer = yield* this.ask({ do: "match", pci });
    this.visitor = undefined;
    return answer === true;
  }

  /** Loads and starts the driver. Gives what `start` threw, if it did. */
  *tryStart(): Steps<Complaint | undefined> {
    yield* this.load();
    if (!(yield* this.matches(this.pci))) this.fail(unmatched(this.pci));
    this.starting = true;
    yield* this.ask({ do: "start", pci: this.pci });
    const ended = yield* this.until(PATIENCE_MS, () => this.answer !== undefined || this.thrown !== undefined);
    this.starting = false;
    this.expect(ended, `start() ends within ${PATIENCE_MS / 1000} s`, "it is still waiting", {
      hint: "Give every wait a time limit, and throw when it is over. Do not wait for the link.",
    });
    const hint = "Return the Card from start().";
    if (!this.thrown) this.expect(this.answer === true, "start() gives a NetDevice", "it gave none", { hint });
    return this.thrown;
  }

  /** Starts the driver, and attaches the client. */
  *start(): Steps {
    const thrown = yield* this.tryStart();
    if (thrown) this.fail({ ...thrown, expected: "start() succeeds" });
    yield* this.command({ do: "attach" });
  }

  *describe(): Steps<Description> {
    const said = Object(yield* this.ask({ do: "describe" }));
    const mac = Array.isArray(said.mac) ? said.mac.slice(0, 16).map(Number) : [];
    return { ...said, mac, capabilities: Object(said.capabilities) };
  }

  *command(command: Command): Steps {
    this.turn = { startNs: this.clock.nowNs(), calls: 0 };
    this.counts.turns++;
    yield command;
    if (this.verdict) throw new Failed();
    this.clock.advance(TURN_NS);
  }

  /** Runs the machine until `done`, for at most `durationMs`. False if the time ran out. */
  *until(durationMs: number, done: () => boolean): Steps<boolean> {
    const { clock, loop } = this;
    const endNs = clock.nowNs() + durationMs * 1e6;
    for (let restless = 0; ; ) {
      if (this.verdict) throw new Failed();
      if (done()) return true;
      if (clock.nowNs() >= endNs) return false;
      const callback = loop.next();
      if (!callback) {
        restless = 0;
        clock.advanceTo(Math.min(clock.nextEventNs(), endNs));
        continue;
      }
      if (++restless > STORM_TURNS) this.fail(this.storm());
      if (callback.kind === "interrupt") this.trace.add("interrupt");
      this.counts[callback.kind]++;
      yield* this.command({ do: "call", id: callback.id });
    }
  }

  *run(durationMs: number): Steps {
    yield* this.until(durationMs, () => false);
  }

  /** Lets time pass inside one of the driver's calls. */
  spend(durationNs: number): void {
    const { clock, turn } = this;
    clock.advance(durationNs + (++turn.calls > BRISK_CALLS ? SLOW_CALL_NS : 0));
    if (clock.nowNs() - turn.startNs > PATIENCE_MS * 1e6) {
      this.complain({
        expected: "every wait has a limit",
        saw: `one call into the driver has kept the CPU for ${PATIENCE_MS / 1000} s`,
        hint: "Check that you wait for the right bit on this part, and throw when the time is up.",
      });
    }
    // Gets the driver out of its loop.
    if (this.verdict && turn.calls > BRISK_CALLS) throw new RangeError("the test has ended");
  }

  answered(answer: unknown): void {
    this.answer = answer;
  }

  threw(text: string, stack: string): void {
    const place = this.options.locate?.(stack);
    const advice = adviceOnThrow(text, this.starting ? this.lastRead : undefined);
    const complaint = { expected: "the driver throws nothing", saw: `it threw ${text}`, place, ...advice };
    if (this.starting && this.answer === undefined) this.thrown ??= complaint;
    else this.complain(complaint);
  }

  private *ask(command: Command): Steps<unknown> {
    this.answer = undefined;
    yield* this.command(command);
    return this.answer;
  }

  private here(): string | undefined {
    return this.options.remote ? undefined : this.options.locate?.(new Error().stack ?? "");
  }

  private storm(): Complaint {
    const expected = "the CPU can rest when there is nothing to do";
    if (!this.loop.asserted) {
      const hint = "Defer more work only when some is left, and poll with kernel.every.";
      return { expected, saw: `the driver has had ${STORM_TURNS} turns in a row`, hint };
    }
    const saw = `the handler ran ${STORM_TURNS} times and the line is still asserted, with ${this.show(Reg.ICR)}`;
    return { expected, saw, section: "13.4.17", hint: "The line stays asserted until the handler reads ICR." };
  }

  private found({ severity, rule, message, section, advice, place }: Finding): void {
    if (severity === "warning" && !this.strict.includes(rule)) return;
    const hint = `${RULES[rule].text} ${advice}`;
    this.complain({ expected: `no breach of the checker's rule ${rule}`, saw: message, section, hint, place });
  }

  private observe(event: DeviceEvent): void {
    const { counts, trace } = this;
    if (event.type === "register-read" || event.type === "register-write") {
      const verb = event.type === "register-read" ? "read" : "write";
      counts[`${verb}s`]++;
      if (verb === "read") this.lastRead = event.offset;
      trace.add({ verb, offset: event.offset, value: event.value });
      if (verb === "read" || !(this.card.peek(Reg.CTRL) & Ctrl.RST)) return;
      this.complain({
        expected: "no write to a register until the reset has finished",
        saw: `a write to ${decodeRegister(event.offset, 0, this.card.partName).name} while CTRL.RST is still set`,
        section: "14.7",
        hint: "The card drops such a write. After setting CTRL.RST, wait a microsecond, then until the bit reads 0.",
      });
    } else if (event.type === "reset") {
      counts.resets++;
    } else if (event.type === "frame-delivered") {
      counts.stored++;
      trace.add(`the card stores ${event.sizeBytes} bytes by receive descriptor ${event.index}`);
    } else if (event.type === "frame-sent") {
      trace.add(`the card sends ${event.frame.length} bytes`);
    } else if (event.type === "frame-dropped") {
      trace.add(`the card drops a frame: ${event.condition}`);
    }
  }

  /** Assigns the BARs and the line. Decoding is left off, as UEFI leaves it for a card that it does not boot from. */
  private playFirmware(): (Bar | undefined)[] {
    const { card } = this;
    const { barAddress, ioPort, interruptLine } = this.variation;
    new Firmware().configure(card, interruptLine, { memoryAddress: barAddress, ioPort });
    card.writeConfig(PciConfig.COMMAND, 2, PciCommand.SERR | PciCommand.PARITY_RESPONSE);
    return Array.from({ length: 6 }, (_, number) => {
      const offset = PciConfig.BAR0 + 4 * number;
      const value = card.peekConfig(offset, 4);
      if (value === 0) return undefined;
      const addressBits = value & 1 ? ~0x3 : ~0xf;
      card.writeConfig(offset, 4, 0xffff_ffff);
      const sizeBytes = -(card.peekConfig(offset, 4) & addressBits);
      card.writeConfig(offset, 4, value);
      return { kind: value & 1 ? "io" : "memory", address: (value & addressBits) >>> 0, sizeBytes };
    });
  }
}

export const idsOf = ({ vendorId, deviceId }: PciIdentity): string =>
  `vendor ${hex(vendorId, 4)}, device ${hex(deviceId, 4)}`;

export const unmatched = (pci: PciIdentity): Complaint => ({
  expected: "matches(pci) is true for the card",
  saw: `it is false for ${idsOf(pci)}`,
  section: "5.2",
  hint: "Start here: read handouts/1-find-the-card.md, and write matches() in driver.ts.",
});
