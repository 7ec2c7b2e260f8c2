// The link as the MAC sees it: which medium, whether it is up, how fast, and loopback (§8.6, §13.4.2, §15.1.3).

import { Ctrl, CtrlExt, FrameLimit, Icr, Manc, Rctl, Reg, Speed, Status, Wuc } from "../../drivers/e1000/map/index.ts";
import { bitsIf, fieldOf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Condition, ResetKind } from "../events.ts";
import { loadFromEeprom } from "../nvm/auto-load.ts";
import { BUS_MODES } from "../pci-configuration.ts";
import type { FrameDamage, Link, LinkAbilities } from "../wire/port.ts";
import { isFullDuplex, modeOf, speedOf } from "./negotiation.ts";

/** By `Speed`. */
const BYTE_NS: readonly number[] = [800, 80, 8];
const PAUSE_BITS = Ctrl.RFCE | Ctrl.TFCE;

export class MacLink {
  private readonly state = {
    up: false,
    fullDuplex: true,
    speed: Speed.MBPS_1000 as number,
    /** STATUS.ASDV */
    sensedSpeed: 0,
    powered: false,
    hadPartner: false,
  };
  private cable: Link | undefined;
  /** The abilities that the partner was last told of. */
  private announced = "null";
  private loopback = false;
  /** Why the transmitter must wait, if it must. */
  transmitObstacle: Condition | undefined = "no-link";
  /** Why frames would not cross the wire whole, though the MAC may believe in its link. */
  lineFault: Condition | undefined = "no-link";

  constructor(private readonly core: Core) {
    core.keep("link", this.state);
    core.define(Reg.STATUS, { peek: () => this.status });
    core.define(Reg.CTRL_EXT, {
      peek: (stored) => core.pins.overlayExtendedControl(stored),
      afterWrite: (written, old) => {
        if (written & CtrlExt.ASDCHK) this.state.sensedSpeed = speedOf(core.phy.mode);
        if (written & CtrlExt.EE_RST) loadFromEeprom(core, false);
        const restarts =
          (core.get(Reg.CTRL_EXT) ^ old) & CtrlExt.LINK_MODE_MASK || (written & CtrlExt.EE_RST && this.onTbi);
        if (restarts) this.renegotiate();
        else this.update();
        core.pins.sampleInterruptInputs();
      },
    });
  }

  get up(): boolean {
    return this.state.up;
  }

  get fullDuplex(): boolean {
    return this.state.fullDuplex;
  }

  get speed(): Speed {
    return this.state.speed;
  }

  get byteNs(): number {
    return BYTE_NS[this.state.speed];
  }

  /** §11.4.2: asleep, the line is kept up only for wake-up or management. */
  get powered(): boolean {
    return this.state.powered;
  }

  /** STATUS.TBIMODE. A part without LINK_MODE takes it from a pin (§8.2.1). */
  get onTbi(): boolean {
    const { core } = this;
    return core.definedBits(Reg.CTRL_EXT) & CtrlExt.LINK_MODE_SERDES
      ? (core.get(Reg.CTRL_EXT) & CtrlExt.LINK_MODE_SERDES) !== 0
      : core.part.media !== "copper";
  }

  get partner(): LinkAbilities | null {
    return this.connected ? (this.cable?.partner ?? null) : null;
  }

  get abilities(): LinkAbilities | null {
    if (!this.connected) return null;
    return this.onTbi ? this.core.tbi.abilities : this.core.phy.abilities;
  }

  get receiveObstacle(): Condition | undefined {
    return this.loopback ? "loopback" : this.lineFault;
  }

  connect(cable: Link | undefined): void {
    this.cable = cable;
    this.partnerChanged();
  }

  partnerChanged(): void {
    this.restart(false);
  }

  /** Starts negotiation over, at both ends. */
  renegotiate(): void {
    this.restart(true);
  }

  reset(kind: ResetKind): void {
    // The link goes down with the rest, and ICR does not tell of it.
    const wasUp = this.state.up;
    this.state.up = false;
    this.state.powered = this.needsPower;
    if (wasUp) this.report();
    if (kind !== "software") this.core.phy.reset(true);
    else if (this.onTbi || JSON.stringify(this.abilities) !== this.announced) this.renegotiate();
    else this.update();
  }

  /** CTRL has been written. */
  controlChanged(old: number): void {
    const { core } = this;
    const changed = core.get(Reg.CTRL) ^ old;
    // Table 8-3: what hardware has negotiated is read-only.
    if (this.onTbi && core.tbi.negotiated) core.modify(Reg.CTRL, PAUSE_BITS, old & PAUSE_BITS);
    if (changed & Ctrl.PHY_RST && !this.onTbi) core.phy.reset(true);
    else if (changed & Ctrl.LRST && this.onTbi) this.renegotiate();
    else this.update();
  }

  /** The function has entered or left D0a, or else what should wake it may have changed. */
  powerChanged(stateChanged: boolean): void {
    const { state, needsPower } = this;
    const changesSpeed = stateChanged && needsPower && !this.onTbi && this.core.get(Reg.CTRL) & Ctrl.EN_PHY_PWR_MGMT;
    if (needsPower === state.powered && !changesSpeed) return;
    state.powered = needsPower;
    this.renegotiate();
  }

  /** Saved state has been put back. Its link goes on as it was, unless the far end has come or gone since. */
  restored(): void {
    if (this.state.hadPartner !== (this.partner !== null)) this.restart(false);
    else this.update();
    this.announce(false);
  }

  /** Works out the link from CTRL and the medium (Tables 8-3 to 8-9), and tells of a change. */
  update(): void {
    const { core, state, onTbi } = this;
    const { phy, tbi } = core;
    const control = core.get(Reg.CTRL);
    const lineSpeed = onTbi ? Speed.MBPS_1000 : speedOf(phy.mode);
    const forcesSpeed = !onTbi && (control & Ctrl.FRCSPD || core.get(Reg.CTRL_EXT) & CtrlExt.SPD_BYPS);
    state.speed = forcesSpeed ? Math.min(fieldOf(control, Ctrl.SPEED_MASK), Speed.MBPS_1000) : lineSpeed;
    if (onTbi) state.fullDuplex = tbi.fullDuplex;
    else state.fullDuplex = control & Ctrl.FRCDPLX ? (control & Ctrl.FD) !== 0 : isFullDuplex(phy.mode);
    const up = onTbi ? tbi.linked : (control & Ctrl.SLU) !== 0 && phy.linkSignal === !(control & Ctrl.ILOS);

    this.loopback = phy.loopback || (core.get(Reg.RCTL) & Rctl.LBM_MASK) === Rctl.LBM_MASK;
    if (!(onTbi ? tbi.linked : phy.carries)) this.lineFault = this.silence;
    else if (!up) this.lineFault = "link-not-set-up";
    else this.lineFault = state.speed === lineSpeed ? undefined : "speed-mismatch";
    this.transmitObstacle = up || this.loopback ? undefined : this.lineFault;
    if (this.loopback) this.lineFault = undefined;

    if (up !== state.up) {
      state.up = up;
      if (up) state.sensedSpeed = onTbi ? 0 : lineSpeed;
      else core.flowControl.reset();
      this.report();
      core.interrupts.raise(Icr.LSC);
      core.wakeUp.linkChanged();
    }
    core.transmitMac.resume();
  }

  send(frame: Uint8Array, damage: FrameDamage | undefined): void {
    const { core, lineFault: condition } = this;
    core.statistics.countDeparture(frame.length + FrameLimit.FCS_BYTES);
    core.pins.noteActivity();
    if (condition !== undefined) {
      if (!this.onTbi && !core.phy.carries) core.statistics.count(Reg.TNCRS);
      core.emit?.({ type: "frame-dropped", direction: "transmit", frame, condition });
      return;
    }
    core.emit?.({ type: "frame-sent", frame, damage });
    if (this.loopback) core.receiver.receive(frame, damage);
    else this.cable?.send(frame, damage);
  }

  receive(frame: Uint8Array, damage: FrameDamage | undefined): void {
    const { core, receiveObstacle } = this;
    if (receiveObstacle !== undefined) {
      core.emit?.({ type: "frame-dropped", direction: "receive", frame, condition: core.absence ?? receiveObstacle });
      return;
    }
    if (damage?.kind === "symbol" && this.onTbi) core.tbi.noteInvalidSymbol();
    else if (damage?.kind === "symbol" || damage?.kind === "data") core.phy.noteReceiveError();
    core.receiver.receive(frame, damage);
  }

  /** The MAC is set to the medium that the board has, and nothing has come between it and the cable. */
  private get connected(): boolean {
    const { part, faults } = this.core;
    return (
      this.onTbi === (part.media !== "copper") && !faults.active["cable-pull"] && !faults.active["surprise-removal"]
    );
  }

  /** Why the medium has no link. */
  private get silence(): Condition {
    if (this.onTbi) return this.core.get(Reg.CTRL) & Ctrl.LRST ? "link-in-reset" : "no-link";
    return this.core.phy.switchedOff ? "phy-off" : "no-link";
  }

  private get needsPower(): boolean {
    const { core } = this;
    return (
      core.pci.awake ||
      (core.get(Reg.WUC) & (Wuc.APME | Wuc.PME_EN)) !== 0 ||
      (core.get(Reg.MANC) & Manc.SMBUS_EN) !== 0
    );
  }

  private get status(): number {
    const { core, state } = this;
    return (
      bitsIf(state.fullDuplex, Status.FD) |
      bitsIf(state.up, Status.LU) |
      (core.port << Status.FUNCTION_ID_SHIFT) |
      bitsIf(core.flowControl.paused, Status.TXOFF) |
      bitsIf(this.onTbi, Status.TBIMODE) |
      (state.speed << Status.SPEED_SHIFT) |
      (state.sensedSpeed << Status.ASDV_SHIFT) |
      bitsIf(!core.part.csa, BUS_MODES[core.busMode])
    );
  }

  private restart(tellPartner: boolean): void {
    this.state.hadPartner = this.partner !== null;
    this.core.phy.restart();
    this.core.tbi.restart();
    this.update();
    this.announce(tellPartner);
  }

  /** An end that only follows its partner's restart stays silent, or the two would restart each other for ever. */
  private announce(always: boolean): void {
    const abilities = JSON.stringify(this.abilities);
    if (!always && abilities === this.announced) return;
    this.announced = abilities;
    this.cable?.announce();
  }

  private report(): void {
    const { up, speed, fullDuplex } = this.state;
    this.core.emit?.({ type: "link", up, mode: modeOf(speed, fullDuplex) });
  }
}
