import { randomFillSync } from "node:crypto";
import { inspect } from "node:util";
import { Board } from "../../../hw-sim/board/board.ts";
import { LocalClock } from "../../../hw-sim/board/local-clock.ts";
import { type ClockEvent, type E1000, seededRandom, VirtualClock, WallClock } from "../../../hw-sim/index.ts";
import { CONSOLE_IRQ } from "../../../kernel/platform.ts";
import type { MakeExtras } from "../../runtime/sim-extras.ts";
import { BaseMachine } from "../base.ts";
import { type CommonOptions, DEFAULT_MEMORY_MIB, STOPPED } from "../machine.ts";
import { TypedInput } from "../typed-input.ts";
import { GuestMemory } from "./memory.ts";
import { createPlatform } from "./platform.ts";
import { Realm, type SimBundle, type Watchdog } from "./realm.ts";
import { Rejections } from "./rejections.ts";

export interface SimOptions extends CommonOptions {
  /** What `Date.now()` is at the clock's zero. Default: the real time, or on a `VirtualClock` the start of 2025. */
  readonly epochMs?: number;
  /** The bus address at which DMA memory starts. From 2 ** 32 up, it shows a driver that drops an address's high half. */
  readonly dmaAddress?: number;
  /** The guest shares the host's thread, so only a watchdog can end a loop in it. Each costs some 0.1 ms a turn. */
  readonly watchdog?: Watchdog;
}

const VIRTUAL_EPOCH_MS = Date.UTC(2025, 0, 1);
/** So that virtual time passes for a guest that is never idle. */
const TURN_COST_NS = 1000;

/** Thrown through guest code to unwind it once the machine has ended. */
const POWER_OFF = Object.freeze({ message: "the machine has ended" });

/** The bundle on V8: no CPU, and for a motherboard only a PCI bus, an interrupt controller and a console. */
export class SimMachine extends BaseMachine {
  readonly kind = "sim";
  readonly controllers: readonly E1000[];
  readonly ports: readonly E1000[];

  private readonly clock: LocalClock;
  private readonly bootNs: number;
  private readonly realm = new Realm();
  private readonly rejections: Rejections;
  private readonly input = new TypedInput();
  private readonly watchdog: Watchdog | undefined;
  /** Until it has been evaluated. */
  private bundle: SimBundle | undefined;
  private turn: ((irqLines: number) => number) | undefined;

  private assertedLines = 0;
  private unmaskedLines = 0;
  private firedLines = 0;

  private paused: boolean;
  private inGuest = false;
  /** When the guest has asked to run, if no interrupt comes first. */
  private wantedNs = 0;
  private nextTurn: ClockEvent | undefined;
  private nextTurnNs = Infinity;

  constructor(bundle: SimBundle, options: SimOptions, makeExtras?: MakeExtras) {
    super();
    const outerClock = options.clock ?? new WallClock();
    const isVirtual = outerClock instanceof VirtualClock;
    const clock = new LocalClock(outerClock);
    this.clock = clock;
    this.bootNs = clock.nowNs();
    this.bundle = bundle;
    this.paused = options.paused ?? false;
    this.watchdog = options.watchdog;

    const memory = new GuestMemory(options.dmaAddress ?? 0);
    const host = { read: memory.read, write: memory.write, setLine: this.setLine.bind(this) };
    const board = new Board(host, clock, options.cards ?? [{}]);
    this.ports = this.controllers = board.controllers;

    const seed = options.seed ?? (isVirtual ? 1 : undefined);
    const random = seed === undefined ? Math.random : seededRandom(seed);
    const epochMs = options.epochMs ?? (isVirtual ? VIRTUAL_EPOCH_MS : Date.now() - this.bootNs / 1e6);
    const platform = createPlatform({
      globals: this.realm.globals,
      commandLine: options.commandLine ?? "",
      assets: bundle.assets ?? new Uint8Array(0),
      clock,
      bootNs: this.bootNs,
      bus: board.bus,
      memory,
      memoryBytes: (options.memoryMib ?? DEFAULT_MEMORY_MIB) * 2 ** 20,
      run: (turn, onRejection) => {
        if (this.turn) return false;
        this.turn = turn;
        this.rejections.tracker = onRejection;
        return true;
      },
      unmask: (line) => {
        this.unmaskedLines |= 1 << line;
        this.takeInterrupts();
      },
      exit: (status) => {
        this.end({ status, cause: "exit" });
        throw POWER_OFF;
      },
      checkPower: () => {
        if (this.exit) throw POWER_OFF;
      },
      print: (bytes) => this.print(bytes),
      readConsole: () => {
        const byte = this.input.take();
        this.setLine(CONSOLE_IRQ, !this.input.isEmpty);
        return byte;
      },
      fillRandom(bytes) {
        if (seed === undefined) randomFillSync(bytes);
        else for (let index = 0; index < bytes.length; index++) bytes[index] = random() * 256;
        return seed === undefined;
      },
    });
    this.realm.define({ __platform: platform });
    if (makeExtras) this.realm.define({ __extras: makeExtras(this.realm.globals, platform) });
    this.realm.virtualize(() => Math.floor(epochMs + this.bootNs / 1e6 + platform.nowMs()), random);
    this.rejections = new Rejections(this.realm);
    this.scheduleTurn();
  }

  pause(): void {
    this.paused = true;
    this.nextTurn?.cancel();
    this.nextTurnNs = Infinity;
  }

  resume(): void {
    this.paused = false;
    this.scheduleTurn();
  }

  protected takeInput(bytes: Uint8Array): Promise<void> {
    const taken = this.input.add(bytes);
    this.setLine(CONSOLE_IRQ, true);
    return taken;
  }

  protected release(): void {
    this.clock.stop();
    this.rejections.release();
    this.input.discard();
    for (const controller of this.controllers) controller.reset("power");
  }

  private setLine(line: number, asserted: boolean): void {
    if (asserted) this.assertedLines |= 1 << line;
    else this.assertedLines &= ~(1 << line);
    this.takeInterrupts();
  }

  /** What the C runtime's interrupt stub does: mask the line and record it. */
  private takeInterrupts(): void {
    const lines = this.assertedLines & this.unmaskedLines;
    if (lines === 0) return;
    this.firedLines |= lines;
    this.unmaskedLines &= ~lines;
    this.scheduleTurn();
  }

  private scheduleTurn(): void {
    if (this.inGuest || this.paused || this.exit) return;
    const nowNs = this.clock.nowNs();
    const dueNs = Math.max(nowNs + TURN_COST_NS, this.firedLines === 0 ? this.wantedNs : 0);
    if (dueNs >= this.nextTurnNs) return;
    this.nextTurn?.cancel();
    this.nextTurnNs = dueNs;
    this.nextTurn = this.clock.schedule(dueNs - nowNs, this.takeTurn);
  }

  private readonly takeTurn = (): void => {
    this.nextTurn = undefined;
    this.nextTurnNs = Infinity;
    this.inGuest = true;
    try {
      this.rejections.during(this.runGuest);
      // With no loop to run, the program is over.
      if (!this.turn) this.end({ status: 0, cause: "exit" });
    } catch (error) {
      this.fail(error);
    }
    this.inGuest = false;
    this.scheduleTurn();
  };

  private readonly runGuest = (): void => {
    const { bundle } = this;
    this.bundle = undefined;
    if (bundle) this.realm.load(bundle, this.watchdog);
    else this.realm.enter(this.callTurn, this.watchdog);
  };

  private readonly callTurn = (): void => {
    const { firedLines, turn } = this;
    this.firedLines = 0;
    this.wantedNs = this.bootNs + Math.ceil(Number(turn?.(firedLines)) * 1e6 || 0);
  };

  private fail(error: unknown): void {
    if (this.exit) return;
    const { code, stack } = Object(error) as Partial<NodeJS.ErrnoException>;
    if (code === "ERR_SCRIPT_EXECUTION_INTERRUPTED") this.end(STOPPED);
    else if (code === "ERR_SCRIPT_EXECUTION_TIMEOUT") {
      const message = `the guest ran for ${this.watchdog?.timeout} ms without returning to its event loop`;
      this.end({ status: 124, cause: "timeout", message });
    } else {
      this.print(new TextEncoder().encode(`${stack ?? inspect(error)}\n`));
      this.end({ status: 1, cause: "exit" });
    }
  }
}
