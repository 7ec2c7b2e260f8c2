// The copper PHY, M88 or IGP (§11, §13.4.7.1).

import {
  Ana,
  Ane,
  Ctrl,
  Gcon,
  Gstatus,
  IgpReg,
  M88Reg,
  Pctrl,
  Phy as PhyId,
  PhyReg,
  Pints,
  Ppconf,
  Ppstat,
  Pscon,
  Psstat,
  Pstatus,
  Reg,
  Speed,
} from "../../drivers/e1000/map/index.ts";
import { bitsIf } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Timer } from "../timer.ts";
import { LINK_MODES, type LinkAbilities, type LinkMode } from "../wire/port.ts";
import { isFullDuplex, modeOf, negotiates, resolveMode, resolvePause, speedOf } from "./negotiation.ts";
import { IGP_GAIN_ADDRESSES, IGP_SHORT_CABLE_GAIN, PHY_REGISTERS } from "./phy-registers.ts";

/** Each mode's bit in ANA, or in GCON shifted up by 16. */
const MODE_BITS: Record<LinkMode, number> = {
  "10half": Ana.HALF_10,
  "10full": Ana.FULL_10,
  "100half": Ana.HALF_100,
  "100full": Ana.FULL_100,
  "1000half": Gcon.HALF_1000 << 16,
  "1000full": Gcon.FULL_1000 << 16,
};
const MODE_CONTROL = Pctrl.AN_ENABLE | Pctrl.SPEED_MSB | Pctrl.SPEED_LSB | Pctrl.FULL_DUPLEX;
/** 10 and 100 Mb/s in both duplexes, negotiation, and the extended registers. */
const PSTATUS_ABILITIES = 0x7901 | Pstatus.AN_ABLE;
const EPSTATUS_1000BASE_T = 0x3000;
const GSTATUS_MASTER_FAULT = 0x8000;
const PLINK_FOUR_CHANNELS = 0xf;
const PLINK_MASTER = 0x1000;
/** How many of the undocumented tuning registers can hold a value at a time. */
const PAGED_REGISTERS = 64;

const forcedMode = (control: number): LinkMode =>
  modeOf(
    bitsIf(control & Pctrl.SPEED_MSB, 2) | bitsIf(control & Pctrl.SPEED_LSB, 1),
    (control & Pctrl.FULL_DUPLEX) !== 0,
  );

export class Phy {
  private readonly state = {
    registers: new Uint16Array(32),
    /** Addresses plus 1, so that 0 marks a free entry. */
    pagedAddresses: new Int32Array(PAGED_REGISTERS),
    pagedValues: new Uint16Array(PAGED_REGISTERS),
    /** PCTRL, and ANA with GCON above it, as they were when negotiation began (§11.1.3). */
    control: 0,
    advertised: 0,
    /** The same of the partner; 0 if it did not negotiate. */
    partnerAdvertised: 0,
    linked: false,
    /** An index into `LINK_MODES`. */
    mode: 0,
    /** CTRL.RFCE and CTRL.TFCE, as negotiated. */
    pause: 0,
    linkWasLost: true,
    pageReceived: false,
    remoteFault: false,
    masterFault: false,
    interruptStatus: 0,
    receiveErrors: 0,
  };
  private readonly negotiation: Timer;
  private readonly isIgp: boolean;

  constructor(private readonly core: Core) {
    core.keep("PHY", this.state);
    this.negotiation = core.timer("negotiation", () => this.resolve());
    this.isIgp = core.part.phy === "igp";
  }

  get loopback(): boolean {
    return (this.state.registers[PhyReg.PCTRL] & Pctrl.LOOPBACK) !== 0;
  }

  /** Frames pass between the wire and the MAC. */
  get carries(): boolean {
    return this.state.linked && !(this.state.registers[PhyReg.PCTRL] & Pctrl.ISOLATE);
  }

  get switchedOff(): boolean {
    const control = this.state.registers[PhyReg.PCTRL];
    return ((control & (Pctrl.POWER_DOWN | Pctrl.ISOLATE)) | (this.core.get(Reg.CTRL) & Ctrl.PHY_RST)) !== 0;
  }

  /** What it tells the MAC. In loopback the M88 shows no link, which is why §15.1.3.1 inverts the signal. */
  get linkSignal(): boolean {
    const { registers, linked } = this.state;
    if (this.loopback) return this.isIgp;
    const forcedGood = this.isIgp
      ? registers[IgpReg.PPCONF] & Ppconf.FORCE_LINK
      : registers[M88Reg.PSCON] & Pscon.FORCE_LINK_GOOD;
    return linked || (forcedGood !== 0 && speedOf(this.mode) !== Speed.MBPS_1000);
  }

  get mode(): LinkMode {
    const { linked, control, mode, registers } = this.state;
    if (this.loopback) return forcedMode(registers[PhyReg.PCTRL]);
    return linked || control & Pctrl.AN_ENABLE ? LINK_MODES[mode] : forcedMode(control);
  }

  get interrupting(): boolean {
    return !this.isIgp && (this.state.interruptStatus & this.state.registers[M88Reg.PINTE]) !== 0;
  }

  get abilities(): LinkAbilities | null {
    const { core, state } = this;
    const silenced = this.isIgp && state.registers[IgpReg.PPCONF] & Ppconf.TRANSMIT_DISABLE;
    if (state.registers[PhyReg.PCTRL] & (Pctrl.POWER_DOWN | Pctrl.LOOPBACK) || silenced) return null;
    if (core.get(Reg.CTRL) & Ctrl.PHY_RST || !core.link.powered) return null;
    const autoNegotiation = (state.control & Pctrl.AN_ENABLE) !== 0;
    return {
      autoNegotiation,
      modes: autoNegotiation
        ? LINK_MODES.filter((mode) => state.advertised & MODE_BITS[mode])
        : [forcedMode(state.control)],
      pause: (state.advertised & Ana.PAUSE) !== 0,
      asymmetricPause: (state.advertised & Ana.ASM_DIR) !== 0,
      remoteFault: (state.advertised & Ana.REMOTE_FAULT) !== 0,
      master:
        state.advertised & (Gcon.MANUAL_MASTER << 16) ? (state.advertised & (Gcon.MASTER << 16)) !== 0 : undefined,
    };
  }

  /** A hardware reset sets all registers; one through PCTRL keeps the settings. */
  reset(hardware: boolean): void {
    const { state } = this;
    for (let number = 0; number < state.registers.length; number++) {
      const { reset = 0, retained = 0 } = PHY_REGISTERS[this.core.part.phy][number] ?? {};
      const kept = hardware ? 0 : retained;
      state.registers[number] = (state.registers[number] & kept) | (reset & ~kept);
    }
    if (hardware) {
      state.pagedAddresses.fill(0);
      state.mode = 0;
    }
    this.dropLink();
    Object.assign(state, {
      interruptStatus: 0,
      receiveErrors: 0,
      pageReceived: false,
      remoteFault: false,
      masterFault: false,
    });
    this.core.link.renegotiate();
  }

  /** Drops the link, takes up the settings, and looks for the partner. */
  restart(): void {
    const { core, state } = this;
    this.dropLink();
    state.control = state.registers[PhyReg.PCTRL] & MODE_CONTROL;
    // §11.4.3: asleep, it saves power by not offering 1000 Mb/s.
    const saving = !core.pci.awake && core.get(Reg.CTRL) & Ctrl.EN_PHY_PWR_MGMT;
    state.advertised = state.registers[PhyReg.ANA] | (saving ? 0 : state.registers[PhyReg.GCON] << 16);
    if (!core.link.onTbi && core.link.partner && this.abilities) this.negotiation.start(core.timing.negotiationNs);
  }

  noteReceiveError(): void {
    this.state.receiveErrors = Math.min(this.state.receiveErrors + 1, 0xffff);
    this.interrupt(Pints.SYMBOL_ERROR);
  }

  peek(number: number): number {
    const { state } = this;
    const { phyId } = this.core.part;
    const address = this.pagedAddress(number);
    if (address !== undefined) {
      const initial = this.isIgp && IGP_GAIN_ADDRESSES.includes(address) ? IGP_SHORT_CABLE_GAIN : 0;
      return state.pagedValues[state.pagedAddresses.indexOf(address + 1)] ?? initial;
    }
    const negotiated = state.partnerAdvertised !== 0;
    switch (number) {
      case PhyReg.PSTATUS:
        return (
          PSTATUS_ABILITIES |
          bitsIf(!this.isIgp, Pstatus.PREAMBLE_SUPPRESSION) |
          bitsIf(this.linkSignal && !state.linkWasLost, Pstatus.LINK) |
          bitsIf(state.remoteFault, Pstatus.REMOTE_FAULT) |
          bitsIf(state.linked && state.control & Pctrl.AN_ENABLE, Pstatus.AN_COMPLETE)
        );
      case PhyReg.PID:
        return phyId >>> 16;
      case PhyReg.EPID:
        return phyId & 0xffff;
      case PhyReg.LPA:
        // After parallel detection it shows the one technology that was found (IEEE 802.3 §28.2.4.1.4).
        return negotiated
          ? state.partnerAdvertised & 0xffff
          : bitsIf(state.linked && state.control & Pctrl.AN_ENABLE, MODE_BITS[this.mode] & 0xffff);
      case PhyReg.ANE:
        return (
          Ane.NEXT_PAGE_ABLE | bitsIf(negotiated, Ane.PARTNER_AN_ABLE) | bitsIf(state.pageReceived, Ane.PAGE_RECEIVED)
        );
      case PhyReg.GSTATUS:
        return (
          ((state.partnerAdvertised >>> 16) << 2) |
          bitsIf(state.masterFault, GSTATUS_MASTER_FAULT) |
          bitsIf(this.gigabit, Gstatus.LOCAL_RECEIVER_OK | Gstatus.REMOTE_RECEIVER_OK) |
          bitsIf(this.master, Gstatus.MASTER)
        );
      case PhyReg.EPSTATUS:
        return EPSTATUS_1000BASE_T;
      default:
        return (this.isIgp ? this.peekIgp(number) : this.peekM88(number)) ?? state.registers[number];
    }
  }

  /** `peek`, after which latched bits let go (Table 13-15). */
  read(number: number): number {
    const { state } = this;
    const value = this.peek(number);
    if (number === PhyReg.PSTATUS) Object.assign(state, { linkWasLost: false, remoteFault: false });
    if (number === PhyReg.GSTATUS) state.masterFault = false;
    if (number === PhyReg.ANE) state.pageReceived = false;
    if (number === M88Reg.PINTS) state.interruptStatus = 0;
    if (number === M88Reg.PREC) state.receiveErrors = 0;
    return value;
  }

  write(number: number, value: number): void {
    const { core, state } = this;
    const address = this.pagedAddress(number);
    if (address !== undefined) {
      const known = state.pagedAddresses.indexOf(address + 1);
      const entry = known >= 0 ? known : state.pagedAddresses.indexOf(0);
      if (entry < 0) return;
      state.pagedAddresses[entry] = address + 1;
      state.pagedValues[entry] = value;
      return;
    }
    const writable = PHY_REGISTERS[core.part.phy][number]?.writable ?? 0;
    const changed = (state.registers[number] ^ value) & writable;
    state.registers[number] ^= changed;
    if (number === PhyReg.PCTRL && value & Pctrl.RESET) {
      this.reset(false);
      return;
    }
    // Linux forces the IGP's speed without the restart that Table 13-16 asks for, and that works.
    const atOnce = Pctrl.POWER_DOWN | Pctrl.LOOPBACK | bitsIf(this.isIgp, MODE_CONTROL);
    const restarts = number === PhyReg.PCTRL && (value & Pctrl.RESTART_AN || changed & atOnce);
    if (restarts || (this.isIgp && number === IgpReg.PPCONF && changed & Ppconf.TRANSMIT_DISABLE))
      core.link.renegotiate();
    else core.link.update();
    core.pins.sampleInterruptInputs();
  }

  private get gigabit(): boolean {
    return this.state.linked && speedOf(this.mode) === Speed.MBPS_1000;
  }

  /** Where neither end has a wish, this one is the slave. */
  private get master(): boolean {
    return this.gigabit && (this.abilities?.master ?? this.core.link.partner?.master === false);
  }

  /** Where a register number leads outside the first page: through the M88's window, or by the IGP's page select. */
  private pagedAddress(number: number): number | undefined {
    const { registers } = this.state;
    if (!this.isIgp) return number === M88Reg.R30AW ? registers[M88Reg.R30PS] : undefined;
    const page = registers[IgpReg.PPAGE] & ~31;
    return page !== 0 && number > PhyReg.EPSTATUS && number !== IgpReg.PPAGE ? page | number : undefined;
  }

  private peekM88(number: number): number | undefined {
    const { state } = this;
    if (number === M88Reg.PINTS) return state.interruptStatus;
    if (number === M88Reg.PREC) return state.receiveErrors;
    if (number === M88Reg.PGSTAT) return bitsIf(this.interrupting && this.core.part.phyId === PhyId.ID_M88_82544, 1);
    if (number !== M88Reg.PSSTAT) return undefined;
    const resolved = state.linked || !(state.control & Pctrl.AN_ENABLE);
    const mode = (speedOf(this.mode) << Psstat.SPEED_SHIFT) | bitsIf(isFullDuplex(this.mode), Psstat.FULL_DUPLEX);
    return (
      bitsIf(resolved, Psstat.RESOLVED | mode) |
      bitsIf(this.linkSignal, Psstat.LINK) |
      bitsIf(state.pageReceived, Psstat.PAGE_RECEIVED) |
      bitsIf(state.pause & Ctrl.RFCE, Psstat.RECEIVE_PAUSE) |
      bitsIf(state.pause & Ctrl.TFCE, Psstat.TRANSMIT_PAUSE)
    );
  }

  private peekIgp(number: number): number | undefined {
    if (number === IgpReg.PLINK) return bitsIf(this.gigabit, PLINK_FOUR_CHANNELS) | bitsIf(this.master, PLINK_MASTER);
    if (number !== IgpReg.PPSTAT) return undefined;
    const mode =
      ((speedOf(this.mode) + 1) << Ppstat.DATA_RATE_SHIFT) | bitsIf(isFullDuplex(this.mode), Ppstat.FULL_DUPLEX);
    return bitsIf(this.linkSignal, Ppstat.LINK | mode);
  }

  private dropLink(): void {
    const wasLinked = this.state.linked;
    this.negotiation.stop();
    Object.assign(this.state, { linked: false, partnerAdvertised: 0, pause: 0 });
    if (!wasLinked) return;
    this.state.linkWasLost = true;
    this.interrupt(Pints.LINK_CHANGED);
  }

  private resolve(): void {
    const { core, state, abilities } = this;
    const { partner } = core.link;
    if (!abilities || !partner) return;
    if (negotiates(abilities) && negotiates(partner)) {
      const flags =
        Ana.SELECTOR_802_3 |
        Ana.ACKNOWLEDGE |
        bitsIf(partner.pause, Ana.PAUSE) |
        bitsIf(partner.asymmetricPause, Ana.ASM_DIR) |
        bitsIf(partner.remoteFault === true, Ana.REMOTE_FAULT);
      state.remoteFault ||= partner.remoteFault === true;
      state.partnerAdvertised = partner.modes.reduce((bits, mode) => bits | MODE_BITS[mode], flags);
      state.pageReceived = true;
      this.interrupt(Pints.PAGE_RECEIVED);
    }
    const mode = resolveMode(abilities, partner);
    // IEEE 802.3 §40.5.2: two ends that insist on the same role cannot train.
    const rivals = mode?.startsWith("1000") && abilities.master !== undefined && abilities.master === partner.master;
    if (mode === undefined || rivals) {
      state.masterFault ||= rivals === true;
      this.interrupt(Pints.AN_ERROR);
      return;
    }
    const old = LINK_MODES[state.mode];
    state.linked = true;
    state.mode = LINK_MODES.indexOf(mode);
    state.pause = bitsIf(state.partnerAdvertised !== 0 && isFullDuplex(mode), resolvePause(abilities, partner));
    this.interrupt(
      Pints.LINK_CHANGED |
        bitsIf(abilities.autoNegotiation, Pints.AN_COMPLETED) |
        bitsIf(speedOf(mode) !== speedOf(old), Pints.SPEED_CHANGED) |
        bitsIf(isFullDuplex(mode) !== isFullDuplex(old), Pints.DUPLEX_CHANGED),
    );
    core.link.update();
  }

  private interrupt(events: number): void {
    this.state.interruptStatus |= events;
    this.core.pins.sampleInterruptInputs();
  }
}
