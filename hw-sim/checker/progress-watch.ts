// Whether frames get through, and if not, why. Most of its rules are about what has not happened when a run ends.

import { Icr, Rctl, Reg, Ring, RxDesc, RxStatus } from "../../drivers/e1000/map/index.ts";
import { formatMac, hex, isBroadcast, sameBytes } from "../bytes.ts";
import { CONDITIONS, type Condition, type DeviceEvent, type Direction } from "../events.ts";
import { CONTROL_REGISTERS, type Scene } from "./scene.ts";

/** Why a frame did not get through. */
export interface Answer {
  readonly condition: Condition;
  readonly section: string;
  /** The condition in words, with the registers that show it. */
  readonly text: string;
}

/** How long a driver may leave something undone before it counts as forgotten. */
const PATIENCE_NS = 100e6;
const STARVATION_NS = 1e9;

/** The registers that show each condition. Those of the ring are added for the ring's conditions. */
const EVIDENCE: Partial<Record<Condition, readonly Reg[]>> = {
  "no-link": [Reg.STATUS, Reg.CTRL],
  "phy-off": [Reg.CTRL],
  "link-in-reset": [Reg.CTRL],
  "link-not-set-up": [Reg.CTRL],
  "speed-mismatch": [Reg.CTRL],
  "receiver-off": [Reg.RCTL],
  "unicast-filter": [Reg.RAL, Reg.RAH],
  "multicast-filter": [Reg.RCTL],
  "broadcast-filter": [Reg.RCTL],
  "vlan-filter": [Reg.RCTL],
  "cfi-filter": [Reg.RCTL],
  oversize: [Reg.RCTL],
  management: [Reg.MANC],
  "transmitter-off": [Reg.TCTL],
  "too-long": [Reg.PBA],
};
const RING_CONDITIONS: readonly Condition[] = [
  "ring-unset",
  "pointer-outside-ring",
  "no-receive-descriptors",
  "no-transmit-descriptors",
  "no-end-of-packet",
];
const RING_EVIDENCE = { receive: [Reg.RDLEN, Reg.RDH, Reg.RDT], transmit: [Reg.TDLEN, Reg.TDH, Reg.TDT] } as const;

export class ProgressWatch {
  private readonly moved = { receive: 0, transmit: 0 };
  /** What stopped the latest frame each way, unless one has got through since. */
  private readonly lastStop: Partial<Record<Direction, Answer>> = {};
  /** The same for frames to this station that a driver was there to take. */
  private ownFrameStop: Answer | undefined;
  private everReceiving = false;
  private receivedSinceReset = false;
  private transmitAsked = false;
  private linkLookedAt = false;
  private refilled = false;
  private starvedNs: number | undefined;
  private assertedNs: number | undefined;
  private delivery: { readonly index: number; readonly timeNs: number } | undefined;

  constructor(private readonly scene: Scene) {}

  observe(event: DeviceEvent, timeNs: number): void {
    switch (event.type) {
      case "register-read":
        if (event.offset === Reg.STATUS || event.offset === Reg.MDIC) this.linkLookedAt = true;
        break;
      case "register-write":
        this.write(event.offset, event.value);
        break;
      case "frame-sent":
      case "frame-delivered": {
        const direction = event.type === "frame-sent" ? "transmit" : "receive";
        this.moved[direction]++;
        this.lastStop[direction] = undefined;
        if (event.type === "frame-delivered") this.delivery = { index: event.index, timeNs };
        break;
      }
      case "frame-received":
        this.receivedSinceReset = true;
        this.checkStarvation(timeNs, false);
        break;
      case "frame-dropped":
        this.dropped(event.direction, event.condition, event.frame, timeNs);
        break;
      case "stall":
        if (event.condition === "no-receive-descriptors") this.starvedNs ??= timeNs;
        break;
      case "interrupt":
        this.assertedNs = event.asserted ? timeNs : undefined;
        break;
      case "reset":
      case "restore":
        this.receivedSinceReset = false;
        this.refilled = false;
        this.starvedNs = undefined;
        this.delivery = undefined;
        this.linkLookedAt ||= event.type === "restore";
        break;
    }
  }

  whyNotSent(): Answer | undefined {
    const condition = this.scene.card.obstacle("transmit");
    const idle = condition === undefined || condition === "no-transmit-descriptors";
    if (idle && (this.lastStop.transmit || this.moved.transmit > 0)) return this.lastStop.transmit;
    return condition && this.answer("transmit", condition);
  }

  whyNotReceived(frame?: Uint8Array): Answer | undefined {
    const { card } = this.scene;
    const condition = card.obstacle("receive", frame);
    if (frame === undefined && this.lastStop.receive && card.peek(Reg.RDFPC) === 0) return this.lastStop.receive;
    return condition && this.answer("receive", condition, frame);
  }

  finish(): void {
    const { scene } = this;
    const { card } = scene;
    const nowNs = card.clock.nowNs();
    const unmasked = card.peek(Reg.IMS);
    this.checkStarvation(nowNs, true);
    if (unmasked & Icr.RXT0 && !(card.peek(Reg.ICR) & Icr.RXT0)) this.checkLeftFrames(nowNs);
    if (nowNs - (this.assertedNs ?? nowNs) >= PATIENCE_NS) {
      scene.report(
        "interrupt-not-acknowledged",
        "ICR",
        `${scene.show(Reg.ICR)} has kept the line asserted to the end`,
        { register: Reg.IMS },
      );
    }
    if (unmasked & Icr.LSC && !this.linkLookedAt) {
      scene.report("status-never-read", "STATUS", `${scene.show(Reg.IMS)} has LSC, and STATUS has never been read`, {
        register: Reg.IMS,
      });
    }
    const waiting = card.peek(Reg.RDFPC) > 0 && scene.enabled("receive") && card.obstacle("receive") !== "dma-stalled";
    this.reportSilence("transmit", this.transmitAsked ? this.whyNotSent() : undefined);
    this.reportSilence("receive", waiting ? this.whyNotReceived() : this.ownFrameStop);
  }

  private reportSilence(direction: Direction, answer: Answer | undefined): void {
    if (this.moved[direction] > 0 || answer === undefined) return;
    const [rule, start] =
      direction === "receive"
        ? (["nothing-received", "no frame was received"] as const)
        : (["nothing-sent", "no frame was sent"] as const);
    this.scene.report(rule, direction, `${start}: ${answer.text}`, {
      register: CONTROL_REGISTERS[direction],
      section: answer.section,
    });
  }

  private write(offset: number, value: number): void {
    const { scene } = this;
    if (offset === Reg.TDT && value !== scene.card.peek(Reg.TDT)) this.transmitAsked = true;
    if (offset === Reg.RDT && value !== scene.card.peek(Reg.RDT)) {
      this.starvedNs = undefined;
      this.refilled = this.delivery !== undefined;
    }
    if (offset !== Reg.RCTL || !(value & Rctl.EN) || scene.enabled("receive")) return;
    if (this.receivedSinceReset)
      scene.report(
        "receiver-reenabled",
        "RCTL",
        `${scene.show(offset, value)} with no reset since frames were received`,
      );
    // What was lost while the driver started is no fault of its own.
    this.everReceiving = true;
    this.ownFrameStop = undefined;
  }

  private dropped(direction: Direction, condition: Condition, frame: Uint8Array, timeNs: number): void {
    const { scene } = this;
    const answer = this.answer(direction, condition, frame);
    this.lastStop[direction] = answer;
    if (direction === "transmit") return;
    if (condition === "overrun") this.checkStarvation(timeNs, false);
    const own = isBroadcast(frame) || sameBytes(frame.subarray(0, 6), scene.card.mac);
    const expected = this.everReceiving ? scene.enabled("receive") : !scene.neverWritten(Reg.RDT);
    if (own && expected && condition !== "no-link") this.ownFrameStop = answer;
  }

  private answer(direction: Direction, condition: Condition, frame?: Uint8Array): Answer {
    const { section, text } = CONDITIONS[condition];
    const registers = RING_CONDITIONS.includes(condition) ? RING_EVIDENCE[direction] : (EVIDENCE[condition] ?? []);
    const evidence = registers.map((register) => this.scene.show(register));
    if (frame && frame.length >= 6) evidence.unshift(`${frame.length} bytes to ${formatMac(frame.subarray(0, 6))}`);
    return { condition, section, text: evidence.length > 0 ? `${text} (${evidence.join(", ")})` : text };
  }

  /** Under load a ring runs dry now and then. It is a fault if that lasts, or if nothing has ever been given back. */
  private checkStarvation(nowNs: number, ending: boolean): void {
    const { scene, starvedNs } = this;
    if (starvedNs === undefined || scene.card.obstacle("receive") !== "no-receive-descriptors") return;
    if (nowNs - starvedNs < (ending ? PATIENCE_NS : STARVATION_NS) && !(ending && !this.refilled)) return;
    const message = `RDH = RDT = ${scene.card.peek(Reg.RDT)} for ${Math.round((nowNs - starvedNs) / 1e6)} ms, with ${scene.card.peek(Reg.RDFPC)} frames waiting`;
    scene.report("receive-ring-starved", "receive", message, { register: Reg.RDT });
  }

  private checkLeftFrames(nowNs: number): void {
    const { scene, delivery } = this;
    const { card } = scene;
    if (delivery === undefined || nowNs - delivery.timeNs < PATIENCE_NS || !scene.enabled("receive")) return;
    const bytes = new Uint8Array(Ring.DESCRIPTOR_BYTES);
    const address = card.peek(Reg.RDBAL) + card.peek(Reg.RDBAH) * 2 ** 32 + delivery.index * Ring.DESCRIPTOR_BYTES;
    // A driver that has taken it has cleared its status, or has moved the tail up to it.
    if (
      card.peek(Reg.RDT) === delivery.index ||
      !card.peekMemory(address, bytes) ||
      !(bytes[RxDesc.STATUS] & RxStatus.DD)
    )
      return;
    const message = `receive descriptor ${delivery.index} still has status ${hex(bytes[RxDesc.STATUS], 2)}, with ${scene.show(Reg.ICR)}`;
    scene.report("frames-left-in-ring", "receive", message, { register: Reg.RDT });
  }
}
