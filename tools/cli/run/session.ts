import { constants } from "node:os";
import { relative, resolve } from "node:path";
import { type Cable, WallClock } from "../../../hw-sim/index.ts";
import { UserError } from "../../errors.ts";
import { type OpenNetwork, openNetwork } from "../../gateway/network.ts";
import { type Machine, type MachineExit, type MachineOptions, startMachine } from "../../machines/index.ts";
import { Recorder } from "../../trace/recorder.ts";
import { say } from "../messages.ts";
import type { RunFlags } from "../run.ts";
import { Announcer } from "./announcer.ts";
import { Guest } from "./guest.ts";
import { Profiler, samplerFor } from "./profiler.ts";
import { Terminal } from "./terminal.ts";
import { Watcher } from "./watcher.ts";

const CHECK_FAILED = 3;
const TIMED_OUT = 124;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** As a shell reports it. */
const statusOf = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** `barewire run`. Resolves to the exit status once everything is closed. */
export async function run(argument: string | undefined, flags: RunFlags): Promise<number> {
  const guest = new Guest(argument, flags);
  const clock = new WallClock();
  let network: OpenNetwork | undefined;
  try {
    network = await openNetwork({ clock, net: flags.net, publish: flags.publish, seed: flags.seed });
    return await new Session(guest, flags, clock, network).run();
  } finally {
    network?.close();
    clock.stop();
  }
}

/** One machine or, with --watch, one after another on the same network, terminal and recordings. */
class Session {
  private readonly terminal = new Terminal({
    onInterrupt: () => this.end(statusOf("SIGINT")),
    onHangUp: () => this.end(statusOf("SIGPIPE")),
  });
  private watcher: Watcher | undefined;
  private announcer: Announcer | undefined;
  private recorder: Recorder | undefined;
  private profiler: Profiler | undefined;
  private machine: Machine | undefined;
  private cables: readonly Cable[] = [];
  private timer: NodeJS.Timeout | undefined;

  private status: number | undefined;
  private wantsBoot = true;
  private wake = (): void => {};

  constructor(
    private readonly guest: Guest,
    private readonly flags: RunFlags,
    private readonly clock: WallClock,
    private readonly network: OpenNetwork,
  ) {}

  async run(): Promise<number> {
    if (this.flags.watch) this.startWatching();
    let errors = 0;
    try {
      while (this.status === undefined) {
        if (this.wantsBoot) await this.boot();
        else await new Promise<void>((wake) => (this.wake = wake));
      }
    } finally {
      clearTimeout(this.timer);
      this.watcher?.close();
      await this.machine?.stop();
      this.terminal.close();
      for (const signal of SIGNALS) process.off(signal, this.onSignal);
      try {
        this.profiler?.close();
      } finally {
        errors = this.recorder?.close().errors ?? 0;
      }
    }
    return errors > 0 ? CHECK_FAILED : this.status;
  }

  private async boot(): Promise<void> {
    this.wantsBoot = false;
    let failed = false;
    try {
      await this.start(await this.guest.build());
    } catch (error) {
      if (!this.watcher || !(error instanceof UserError)) throw error;
      failed = true;
      say(error.message);
      say(this.machine && !this.machine.exit ? "the last build is still running" : "waiting for a change");
    }
    this.watcher?.follow(this.guest.inputs, failed);
  }

  private async start(options: MachineOptions): Promise<void> {
    const { clock, flags } = this;
    const sampler = flags.profile ? await samplerFor(options) : undefined;
    const machine = await startMachine({
      ...options,
      ...sampler?.options,
      clock,
      paused: true,
      watchdog: this.watchdog(),
    });
    const previous = this.machine;
    this.machine = machine;
    await previous?.stop();
    for (const cable of this.cables) cable.remove();

    // Only now, so that a call which cannot boot leaves the last run's recordings as they were.
    this.recorder ??= new Recorder({ pcap: flags.pcap, trace: flags.trace, check: flags.check, clock });
    if (flags.profile) this.profiler ??= new Profiler(flags.profile);
    if (sampler) this.profiler?.follow(sampler);
    this.announcer ??= new Announcer(this.network);
    this.cables = this.network.connect(machine.ports);
    this.recorder.attach(machine, this.cables, { image: options.image, map: options.bundle?.map });
    this.terminal.attach(machine);
    this.announcer.attach(machine);
    if (!previous) this.limitLife();
    machine.exited.then((exit) => machine === this.machine && this.onExit(exit));
    machine.resume();
  }

  /**
   * A guest on `sim` shares this thread, so a loop in it would keep a signal's handler from ever running. With nothing
   * to finish writing, signals are left to end the process; otherwise each turn of the guest pays for a watchdog.
   */
  private get handlesSignals(): boolean {
    const { machine, pcap, trace, check, profile } = this.flags;
    return machine !== "sim" || Boolean(pcap || trace || check || profile);
  }

  private watchdog(): MachineOptions["watchdog"] {
    const { timeout } = this.flags;
    return { breakOnSigint: this.handlesSignals, timeout: timeout && Math.ceil(timeout * 1000) };
  }

  private limitLife(): void {
    const { timeout } = this.flags;
    if (timeout) this.timer = setTimeout(() => this.end(TIMED_OUT, `timed out after ${timeout} s`), timeout * 1000);
    if (this.handlesSignals) for (const signal of SIGNALS) process.once(signal, this.onSignal);
  }

  private startWatching(): void {
    const { pcap, trace, profile } = this.flags;
    const outputs = [pcap, trace, profile].flatMap((file) => (file ? [resolve(file)] : []));
    this.watcher = new Watcher(outputs, (path) => {
      say(`${relative("", path)} has changed`);
      this.wantsBoot = true;
      this.wake();
    });
    this.watcher.follow(this.guest.inputs, false);
  }

  private readonly onSignal = (signal: NodeJS.Signals): void => this.end(statusOf(signal));

  private onExit({ status, cause, message }: MachineExit): void {
    // Nothing here stops the current machine while the session lasts, so that was the watchdog meeting Ctrl-C.
    if (cause === "stop") this.end(statusOf("SIGINT"));
    else if (!this.watcher || cause === "timeout") this.end(status, message);
    else say(`${message ?? `the guest ended with status ${status}`}; waiting for a change`);
  }

  private end(status: number, message?: string): void {
    if (this.status !== undefined) return;
    this.status = status;
    if (message) say(message);
    this.wake();
  }
}
