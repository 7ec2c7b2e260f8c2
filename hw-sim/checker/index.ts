import { FrameLimit, Reg } from "../../drivers/e1000/map/index.ts";
import { hex } from "../bytes.ts";
import type { E1000 } from "../e1000.ts";
import type { DeviceEvent, Direction } from "../events.ts";
import { AccessWatch } from "./access-watch.ts";
import { type Answer, ProgressWatch } from "./progress-watch.ts";
import { ReceiveWatch } from "./receive-watch.ts";
import { RegisterWatch } from "./register-watch.ts";
import { RingWatch, TAIL_REGISTERS } from "./ring-watch.ts";
import { type CheckerOptions, type Finding, Scene } from "./scene.ts";
import { SettingsWatch } from "./settings-watch.ts";
import { TransmitWatch } from "./transmit-watch.ts";

/** A finding as one line, which starts with `error` or `warning`. */
export function formatFinding({ severity, rule, message, section, advice, place, count }: Finding): string {
  const repeats = count > 1 ? ` (${count} times)` : "";
  return `${severity} ${rule}: ${message} (§${section}). ${advice}${place ? ` At ${place}.` : ""}${repeats}`;
}

/** Watches a controller's bus and rings for what the manual forbids. It changes nothing. */
export class Checker {
  private readonly scene: Scene;
  private readonly access: AccessWatch;
  private readonly registers: RegisterWatch;
  private readonly settings: SettingsWatch;
  private readonly packets: TransmitWatch;
  private readonly rings: Record<Direction, RingWatch>;
  private readonly progress: ProgressWatch;
  private stopObserving: (() => void) | undefined;

  constructor(controller: E1000, options: CheckerOptions = {}) {
    const scene = new Scene(controller, options);
    this.scene = scene;
    this.access = new AccessWatch(scene);
    this.registers = new RegisterWatch(scene);
    this.settings = new SettingsWatch(scene);
    this.packets = new TransmitWatch(scene);
    this.rings = {
      receive: new RingWatch(scene, "receive", new ReceiveWatch(scene)),
      transmit: new RingWatch(scene, "transmit", this.packets),
    };
    this.progress = new ProgressWatch(scene);
    this.stopObserving = controller.observe((event, timeNs) => this.observe(event, timeNs));
  }

  /** In the order in which they first happened. */
  get findings(): readonly Finding[] {
    return this.scene.findings;
  }

  /** How many of the findings are errors. */
  get errorCount(): number {
    return this.findings.filter(({ severity }) => severity === "error").length;
  }

  /** What holds the transmitter now, or stopped the latest frame. Undefined if frames are leaving. */
  whyNotSent(): Answer | undefined {
    return this.progress.whyNotSent();
  }

  /** What would stop `frame` now or, without one, what stopped the latest. Undefined if nothing. */
  whyNotReceived(frame?: Uint8Array): Answer | undefined {
    return this.progress.whyNotReceived(frame);
  }

  /** Stops watching, adds what only the end of a run can show, and returns all findings. */
  finish(): readonly Finding[] {
    if (this.stopObserving) {
      this.stopObserving();
      this.stopObserving = undefined;
      if (this.scene.enabled("receive")) this.settings.check("receive");
      this.registers.finish();
      this.progress.finish();
    }
    return this.findings;
  }

  private observe(event: DeviceEvent, timeNs: number): void {
    const { scene, settings } = this;
    switch (event.type) {
      case "register-read":
      case "register-write":
        if (!this.access.check(event, timeNs)) return;
        if (event.type === "register-write")
          this.write(event.offset === Reg.CTRL_DUP ? Reg.CTRL : event.offset, event.value, timeNs);
        else for (const watch of [this.registers, this.rings.receive, this.rings.transmit]) watch.read(event.offset);
        break;
      case "io-address":
        if (event.sizeBytes < 4)
          scene.report(
            "narrow-write",
            "IOADDR",
            `write of ${hex(event.value)} to IOADDR, ${8 * event.sizeBytes} bits wide`,
            { section: "13.2.2.1" },
          );
        break;
      case "config-write":
        this.access.checkConfigWrite(event.offset, event.sizeBytes, event.value);
        break;
      case "not-decoded":
        scene.report(
          "decoding-off",
          event.window,
          `access to ${event.window} address ${hex(event.address)} while the card does not decode it`,
        );
        break;
      case "flash-write":
        this.registers.flashWrite(event.offset);
        break;
      case "descriptor-use":
        this.rings[event.ring].use(event.index);
        break;
      case "dma-read":
      case "dma-write":
        if (event.purpose === "transmit-data") this.packets.dataRead(event.address + event.sizeBytes);
        if (event.aborted) this.aborted(event);
        break;
      case "frame-sent":
        this.checkSent(event);
        break;
      case "frame-received":
        settings.check("receive");
        break;
      case "frame-dropped":
      case "stall":
        if (!scene.enabled(event.direction)) break;
        settings.stopped(event.condition);
        if (event.type === "frame-dropped") settings.check(event.direction);
        break;
      case "link":
        settings.touch();
        break;
      case "reset":
      case "restore":
        if (event.type === "restore" || event.kind === "power") scene.startOver(event.type === "reset");
        this.packets.resetContexts(event.type === "reset");
        this.rings.receive.forget();
        this.rings.transmit.forget();
        break;
    }
    this.progress.observe(event, timeNs);
  }

  private write(offset: number, value: number, timeNs: number): void {
    this.scene.noteWrite(offset);
    this.registers.write(offset, value, timeNs);
    this.settings.write(offset, value);
    this.rings.receive.write(offset, value);
    this.rings.transmit.write(offset, value);
  }

  /** Memory that was there when the tail moved may have been freed since. */
  private aborted({ purpose, address, sizeBytes }: Extract<DeviceEvent, { type: "dma-read" | "dma-write" }>): void {
    if (purpose === "msi") return;
    const direction = purpose.startsWith("receive") ? "receive" : "transmit";
    const message = `the card found no memory for ${sizeBytes} bytes of ${purpose.replace("-", " ")} at ${hex(address, 8)}`;
    this.scene.report(purpose.endsWith("data") ? "buffer-address" : "ring-address", direction, message, {
      register: TAIL_REGISTERS[direction],
    });
  }

  private checkSent({ frame, damage }: Extract<DeviceEvent, { type: "frame-sent" }>): void {
    const { scene } = this;
    const sizeBytes = frame.length + FrameLimit.FCS_BYTES;
    this.settings.check("transmit");
    if (damage) {
      scene.report(
        "bad-fcs",
        "transmit",
        `a packet of ${sizeBytes} bytes was sent without IFCS, and ends in ${hex(damage.fcs ?? 0, 8)}`,
        { register: Reg.TDT },
      );
    } else if (sizeBytes < FrameLimit.MIN_BYTES) {
      scene.report("runt-frame", "transmit", `a frame of ${sizeBytes} bytes was sent, with ${scene.show(Reg.TCTL)}`, {
        register: Reg.TDT,
      });
    }
  }
}
