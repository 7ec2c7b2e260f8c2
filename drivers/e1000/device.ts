// A running card, as the stack sees it, and its way back from each fault.

import type { DeviceCapabilities, DeviceClient, NetDevice } from "../../net/device.ts";
import type { Card } from "./card.ts";
import { ALL_ONES, type Chip } from "./chip.ts";
import { Interrupts } from "./interrupts.ts";
import { Reg, Status } from "./map/index.ts";
import { powerUp, setBusMaster, sleepUntilWoken } from "./power.ts";
import { logReport } from "./report.ts";
import { SEGMENTATION_BYTES } from "./transmit.ts";
import { WATCHDOG_PERIOD_MS, Watchdog } from "./watchdog.ts";

/** The two halves of start-up, which recovery repeats. */
export interface StartUp {
  reset(chip: Chip): Promise<void>;
  initialize(card: Card): void;
}

/** Resets in a row, with no frame sent or received after them, before the card is given up. */
const MAX_FRUITLESS_RESETS = 5;
/** At line rate, a 32-bit packet counter is full in 48 minutes. */
const STATISTICS_TICKS = 600;
/** `stop` waits this long for queued frames to leave, and a step more for the last transfer to end. */
const STOP_WAIT_US = 100_000;
const STOP_STEP_US = 500;
const LINK_BITS = Status.LU | Status.FD | Status.SPEED_MASK;

export class E1000Device implements NetDevice {
  readonly mac: Uint8Array;
  readonly mtu: number;
  linkUp = false;
  readonly capabilities: DeviceCapabilities;
  readonly transmitMemory: Uint8Array;
  readonly reserve: NetDevice["reserve"];
  readonly commit: NetDevice["commit"];
  readonly flush: NetDevice["flush"];
  readonly setVlans: NetDevice["setVlans"];

  private state: "running" | "resetting" | "failed" | "stopped" = "running";
  private readonly interrupts: Interrupts;
  private readonly watchdog: Watchdog;
  private readonly subscriptions: (() => void)[];
  /** STATUS's LINK_BITS as last acted on, 0 for a link that is down, or -1 if that is out of date. */
  private linkStatus = -1;
  private ticks = 0;
  private fruitlessResets = 0;
  private workAtLastReset = -1;
  private readonly events = { linkLosses: 0, resets: 0 };

  /** The card must be initialized. */
  constructor(
    private readonly card: Card,
    private readonly startUp: StartUp,
  ) {
    const { chip, transmitter, filters } = card;
    const { offloads } = chip;
    this.mac = card.mac;
    this.mtu = chip.options.mtu;
    this.capabilities = {
      transmitChecksum: offloads.transmitChecksum,
      // Not over IPv6, where the card would count the IP header into the payload length (§3.5.9).
      segmentationBytesIpv4: offloads.segmentation ? SEGMENTATION_BYTES : undefined,
      scatterGather: offloads.scatterGather,
      vlanInsertion: offloads.vlan,
    };
    this.transmitMemory = transmitter.ring.frames;
    this.reserve = transmitter.reserve;
    this.commit = transmitter.commit;
    this.flush = transmitter.flush;
    this.setVlans = offloads.vlan ? (ids) => filters.setVlans(ids) : undefined;

    this.watchdog = new Watchdog(card);
    this.interrupts = new Interrupts(card, () => this.adoptLink());
    this.subscriptions = [chip.pci.onInterrupt(this.interrupts.handle)];
    this.subscriptions.push(chip.kernel.every(WATCHDOG_PERIOD_MS, () => this.tick()));
    this.enterService();
  }

  attach(client: DeviceClient): void {
    this.interrupts.client = client;
  }

  setMulticast(addresses: readonly Uint8Array[]): void {
    this.card.filters.setMulticast(addresses);
  }

  setPromiscuous(enabled: boolean): void {
    this.card.filters.setPromiscuous(enabled);
  }

  counters(): Record<string, number> {
    const { statistics, receiver, transmitter } = this.card;
    if (this.state === "running") statistics.collect();
    return {
      ...statistics.totals,
      ...receiver.counters,
      ...transmitter.counters,
      ...this.interrupts.counters,
      ...this.events,
      interruptRateLimit: this.interrupts.throttle.rate,
    };
  }

  stop(): void {
    if (this.state === "stopped") return;
    const { chip, transmitter } = this.card;
    const running = this.state === "running" && chip.read(Reg.STATUS) !== ALL_ONES;
    if (running) {
      transmitter.flush();
      for (let waitedUs = 0; this.linkUp && transmitter.pending > 0 && waitedUs < STOP_WAIT_US; ) {
        chip.kernel.spinUs(STOP_STEP_US);
        waitedUs += STOP_STEP_US;
        transmitter.reclaim();
      }
      chip.kernel.spinUs(STOP_STEP_US); // DD means that a frame is in the FIFO, not that it has left.
      this.leaveService();
      if (chip.options.wakeEvents) chip.write(Reg.TCTL, 0);
      else chip.disableUnits();
    }
    this.retire("stopped");
    if (running && chip.options.wakeEvents) {
      this.card.filters.prepareWakeUp();
      sleepUntilWoken(chip);
    }
    chip.kernel.spinUs(STOP_STEP_US);
    chip.kernel.defer(this.card.free); // The caller may be inside `receive`, with a frame in hand.
  }

  private enterService(): void {
    this.state = "running";
    this.interrupts.start();
    this.adoptLink(); // The link may be up already, and then no interrupt says so.
    if (this.card.chip.options.debug && this.state === "running") logReport(this.card);
  }

  private leaveService(): void {
    this.card.statistics.collect();
    this.interrupts.stop();
    this.card.receiver.halt();
    this.card.transmitter.halt();
    this.card.filters.suspend();
  }

  /** For good. Without bus mastering the card cannot reach memory, whatever state it is in. */
  private retire(state: "failed" | "stopped"): void {
    if (this.state === "running") this.leaveService();
    this.state = state;
    this.linkUp = false;
    setBusMaster(this.card.chip, false);
    for (const cancel of this.subscriptions.splice(0)) cancel();
  }

  private fail(error: unknown): void {
    const wasUp = this.linkUp;
    this.retire("failed");
    this.card.transmitter.discard();
    this.card.chip.logError(error, "the interface is down for good");
    if (wasUp) this.interrupts.client.linkChanged(false);
  }

  /** STATUS may read as before though the link has been away, and has come back with other flow control. */
  private adoptLink(): void {
    this.linkStatus = -1;
    this.checkStatus();
  }

  /** Follows the link, notices a card that is gone, and returns STATUS. */
  private checkStatus(): number {
    const { chip, link } = this.card;
    const status = chip.read(Reg.STATUS);
    if (status === ALL_ONES) {
      this.fail(chip.error("the card is gone: STATUS reads all ones"));
      return status;
    }
    const up = (status & Status.LU) !== 0;
    const linkStatus = up ? status & LINK_BITS : 0;
    if (linkStatus === this.linkStatus) return status;
    this.linkStatus = linkStatus;
    try {
      if (up) link.adopt(status);
    } catch (error) {
      chip.logError(error, "going on without flow control");
    }
    if (up === this.linkUp) return status;

    this.linkUp = up;
    if (!up) this.events.linkLosses++;
    if (this.events.linkLosses > 0 || chip.options.debug) chip.log(link.describe(status));
    this.interrupts.client.linkChanged(up);
    return status;
  }

  private tick(): void {
    if (this.state !== "running") return;
    const status = this.checkStatus();
    if (this.state !== "running") return;
    const { link, receiver, statistics } = this.card;
    const fault = this.watchdog.diagnose(status, this.interrupts.counters.receiveOverruns);
    if (fault) {
      void this.recover(fault);
      return;
    }
    link.poll(this.linkUp);
    if (++this.ticks % STATISTICS_TICKS === 0) statistics.collect();
    this.interrupts.throttle.adapt(receiver.taken);
    this.interrupts.service();
  }

  /** The device, its memory and its filters stay as they are, so to the stack a reset is a few lost frames. */
  private async recover(fault: string): Promise<void> {
    const { chip, receiver, transmitter } = this.card;
    if (chip.options.debug) logReport(this.card);
    const work = receiver.taken + transmitter.finished;
    this.fruitlessResets = work === this.workAtLastReset ? this.fruitlessResets + 1 : 0;
    this.workAtLastReset = work;
    if (this.fruitlessResets >= MAX_FRUITLESS_RESETS) {
      this.fail(chip.error(`${fault}, and ${MAX_FRUITLESS_RESETS} resets have not helped`));
      return;
    }

    chip.log(`${fault}; resetting the card`);
    this.events.resets++;
    this.leaveService();
    this.state = "resetting";
    try {
      await powerUp(chip);
      await this.startUp.reset(chip);
      if (this.state !== "resetting") return;
      this.startUp.initialize(this.card);
    } catch (error) {
      if (this.state === "resetting") this.fail(error);
      return;
    }
    this.enterService();
    this.interrupts.service();
  }
}
