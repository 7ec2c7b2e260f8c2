// IEEE 802.3x PAUSE frames, both ways (§8.7.2 to §8.7.7).

import {
  Ctrl,
  Fcrth,
  Fcrtl,
  FrameLimit,
  Rctl,
  Reg,
  FlowControl as Standard,
  Tctl,
} from "../../drivers/e1000/map/index.ts";
import { bigEndian16, putBigEndian16, putLittleEndian32 } from "../bytes.ts";
import type { Core } from "../core.ts";
import { holdsAddress } from "../receive/filter.ts";
import { Ethernet } from "../receive/headers.ts";
import type { Timer } from "../timer.ts";

const OPCODE = 14;
const PAUSE_TIME = 16;
const SLOT_BYTES = 64;

export type ControlFrame = "pause" | "discarded-pause" | "other";

export class FlowControl {
  private readonly state = { xoffSent: false, xoffRepeated: false, xoffPin: false, xonPin: false, pinXoffSent: false };
  private sending = false;
  private readonly pause: Timer;
  private readonly frame = new Uint8Array(FrameLimit.MIN_BYTES - FrameLimit.FCS_BYTES);

  constructor(private readonly core: Core) {
    core.keep("flow control", this.state);
    this.pause = core.timer("pause", () => core.transmitMac.resume());
    for (const mark of [Reg.FCRTH, Reg.FCRTL]) core.define(mark, { afterWrite: () => this.levelChanged() });
  }

  /** STATUS.TXOFF */
  get paused(): boolean {
    return this.pause.running;
  }

  /** After a reset, and when the link is lost. */
  reset(): void {
    Object.assign(this.state, { xoffSent: false, xoffRepeated: false, pinXoffSent: false });
    this.pause.stop();
  }

  /** Which kind of MAC control frame a sound frame is, if any (§8.7.3, §8.7.4). */
  classify(frame: Uint8Array): ControlFrame | undefined {
    const { core } = this;
    if (!(core.get(Reg.CTRL) & Ctrl.RFCE) || bigEndian16(frame, Ethernet.TYPE) !== core.get(Reg.FCT)) return undefined;
    const toStation = holdsAddress(core, Reg.RAL, frame, 0);
    if (!toStation && !holdsAddress(core, Reg.FCAL, frame, 0)) return undefined;
    if (bigEndian16(frame, OPCODE) !== Standard.PAUSE_OPCODE) return "other";
    return toStation && core.get(Reg.RCTL) & Rctl.DPF ? "discarded-pause" : "pause";
  }

  obey(frame: Uint8Array, kind: ControlFrame): void {
    const { core } = this;
    if (kind === "other") {
      core.statistics.count(Reg.FCRUC);
      return;
    }
    const slots = bigEndian16(frame, PAUSE_TIME);
    core.statistics.count(slots > 0 ? Reg.XOFFRXC : Reg.XONRXC);
    if (core.link.fullDuplex) this.pause.startOrExpire(slots * SLOT_BYTES * core.link.byteNs);
  }

  /** The receive FIFO has filled or drained, its marks have moved, or sending has become possible. A high mark of 0 is none. */
  levelChanged(): void {
    const { core, state } = this;
    const { usedBytes } = core.packetBuffer.receive;
    if (!state.xoffSent) {
      const highBytes = core.get(Reg.FCRTH) & Fcrth.RTH_MASK;
      if (usedBytes < highBytes || highBytes === 0 || !this.maySendUnasked) return;
      state.xoffSent = true;
      state.xoffRepeated = false;
      this.send(core.get(Reg.FCTTV));
    } else if (usedBytes <= (core.get(Reg.FCRTL) & Fcrtl.RTL_MASK) && !this.sending) {
      state.xoffSent = false;
      if (core.get(Reg.FCRTL) & Fcrtl.XONE && this.maySendUnasked) this.send(0);
    }
  }

  /** §8.7.5: the first XOFF may have been lost. */
  overflowed(): void {
    if (!this.state.xoffSent || this.state.xoffRepeated || !this.maySendUnasked) return;
    this.state.xoffRepeated = true;
    this.send(this.core.get(Reg.FCTTV));
  }

  /** §8.7.6 */
  sendRequestedPause(): void {
    const { core } = this;
    if (!(core.get(Reg.TCTL) & Tctl.SWXOFF) || !this.maySend) return;
    core.modify(Reg.TCTL, Tctl.SWXOFF, 0);
    this.send(core.get(Reg.FCTTV));
  }

  /** §8.7.7: one XOFF, and no other until XON has been asserted. */
  drivePin(pin: "xoff" | "xon", high: boolean): void {
    const { core, state } = this;
    const rises = high && !state[`${pin}Pin`];
    state[`${pin}Pin`] = high;
    if (!rises || !(core.get(Reg.FCRTH) & Fcrth.XFCE) || !this.maySendUnasked) return;
    if (pin === "xoff" && !state.pinXoffSent) {
      state.pinXoffSent = true;
      this.send(core.get(Reg.FCTTV));
    } else if (pin === "xon" && !state.xoffPin && state.pinXoffSent) {
      state.pinXoffSent = false;
      if (core.get(Reg.FCRTL) & Fcrtl.XONE) this.send(0);
    }
  }

  /** Being paused does not hold control frames back (IEEE 802.3 annex 31B.1). */
  private get maySend(): boolean {
    const { obstacle } = this.core.transmitMac;
    return !this.sending && (obstacle === undefined || obstacle === "paused");
  }

  private get maySendUnasked(): boolean {
    return (this.core.get(Reg.CTRL) & Ctrl.TFCE) !== 0 && this.maySend;
  }

  private send(slots: number): void {
    const { core, frame } = this;
    putLittleEndian32(frame, 0, core.get(Reg.FCAL));
    putLittleEndian32(frame, 4, core.get(Reg.FCAH));
    putLittleEndian32(frame, Ethernet.SOURCE, core.get(Reg.RAL));
    putLittleEndian32(frame, Ethernet.SOURCE + 4, core.get(Reg.RAH));
    putBigEndian16(frame, Ethernet.TYPE, core.get(Reg.FCT));
    putBigEndian16(frame, OPCODE, Standard.PAUSE_OPCODE);
    putBigEndian16(frame, PAUSE_TIME, slots);
    core.statistics.count(slots > 0 ? Reg.XOFFTXC : Reg.XONTXC);
    this.sending = true;
    try {
      core.link.send(frame, undefined);
    } finally {
      this.sending = false;
    }
  }
}
