// The LEDs (§10), and the software-definable pins with their interrupts (§13.4.1, §13.4.6).

import { Ctrl, CtrlExt, Icr, Ledctl, LedMode, Reg, Speed, Status } from "../drivers/e1000/map/index.ts";
import { bitsIf } from "./bytes.ts";
import type { Core } from "./core.ts";

/** Each pin's bits. Its level from outside is kept under its `data` bit; the two registers' do not overlap. */
const PINS = {
  0: { register: Reg.CTRL, data: Ctrl.SDP0_DATA, output: Ctrl.SDP0_IODIR, enable: 0, cause: 0 },
  1: { register: Reg.CTRL, data: Ctrl.SDP1_DATA, output: Ctrl.SDP1_IODIR, enable: 0, cause: 0 },
  4: { register: Reg.CTRL_EXT, data: CtrlExt.SDP4_DATA, output: CtrlExt.SDP4_IODIR, enable: 0x1, cause: Icr.GPI_SDP4 },
  6: {
    register: Reg.CTRL_EXT,
    data: CtrlExt.SDP6_DATA,
    output: CtrlExt.SDP6_IODIR,
    enable: CtrlExt.SDP6_GPIEN,
    cause: Icr.GPI_SDP6,
  },
  7: {
    register: Reg.CTRL_EXT,
    data: CtrlExt.SDP7_DATA,
    output: CtrlExt.SDP7_IODIR,
    enable: CtrlExt.SDP7_GPIEN,
    cause: Icr.GPI_SDP7,
  },
} as const;

/** The number of a software-definable pin. The 82541 and 82547 call the last two SDP2 and SDP3. */
export type SoftwarePin = 0 | 1 | 4 | 6 | 7;

/** What the 82544, which has no LEDCTL, shows (§5.6.29). */
const FIXED_LEDS = 0x07068302;
const BLINK_NS = 200e6;

export class Pins {
  private readonly state = { inputs: 0 };
  private activity = false;
  private collision = false;
  private readonly blinkStartNs = [-Infinity, -Infinity, -Infinity, -Infinity];

  constructor(private readonly core: Core) {
    core.keep("pins", this.state);
  }

  noteActivity(): void {
    this.activity = true;
  }

  noteCollision(): void {
    this.collision = true;
  }

  drive(pin: SoftwarePin, high: boolean): void {
    if (!Object.hasOwn(PINS, pin))
      throw new RangeError(`there are pins ${Object.keys(PINS).join(", ")}, xoff and xon, not ${pin}`);
    this.state.inputs = (this.state.inputs & ~PINS[pin].data) | bitsIf(high, PINS[pin].data);
    this.sampleInterruptInputs();
  }

  /** On fibre boards, SDP1 is the optics' signal detect. */
  overlayControl(stored: number): number {
    const { part, link } = this.core;
    const { inputs } = this.state;
    const detect = bitsIf((link.partner !== null) === part.signalDetectHigh, Ctrl.SDP1_DATA);
    return this.overlay(Reg.CTRL, stored, part.media === "fiber" ? (inputs & ~Ctrl.SDP1_DATA) | detect : inputs);
  }

  overlayExtendedControl(stored: number): number {
    const value =
      this.overlay(Reg.CTRL_EXT, stored, this.state.inputs) | bitsIf(this.core.phy.interrupting, CtrlExt.PHYINT);
    return value & this.core.definedBits(Reg.CTRL_EXT);
  }

  /** These causes go by level: they come back for as long as their source is high. */
  sampleInterruptInputs(): void {
    const { core } = this;
    const control = core.get(Reg.CTRL_EXT);
    if (!(control & CtrlExt.GPI_EN_MASK)) return;
    let causes = bitsIf(control & CtrlExt.PHYINT_EN && core.phy.interrupting, Icr.PHYINT);
    for (const { data, output, enable, cause } of Object.values(PINS)) {
      if (control & enable && !(control & output) && this.state.inputs & data) causes |= cause;
    }
    core.interrupts.raise(causes & core.definedBits(Reg.ICR) & ~core.get(Reg.ICR));
  }

  sampleLeds(): boolean[] {
    const { core, blinkStartNs } = this;
    const nowNs = core.clock.nowNs();
    const control = core.definedBits(Reg.LEDCTL) ? core.get(Reg.LEDCTL) : FIXED_LEDS;
    const lit = blinkStartNs.map((startNs, led) => {
      const setting = control >>> (8 * led);
      const mode: LedMode = setting & Ledctl.MODE_MASK;
      if (!(setting & Ledctl.BLINK)) return this.source(mode) === !(setting & Ledctl.IVRT);
      // §10.1.3: a blink is 200 ms on and 200 ms off; LINK/ACTIVITY blinks the other way round.
      const winks = mode === LedMode.LINK_ACTIVITY;
      const asserted = this.source(winks ? LedMode.ACTIVITY : mode) === !(setting & Ledctl.IVRT);
      if (asserted && nowNs >= startNs + 2 * BLINK_NS) blinkStartNs[led] = nowNs;
      const inBlink = nowNs < blinkStartNs[led] + BLINK_NS;
      return winks ? core.link.up && !inBlink : inBlink;
    });
    this.activity = false;
    this.collision = false;
    return lit;
  }

  private overlay(register: Reg, stored: number, inputs: number): number {
    let value = stored;
    for (const pin of Object.values(PINS)) {
      if (pin.register === register && !(stored & pin.output)) value = (value & ~pin.data) | (inputs & pin.data);
    }
    return value;
  }

  /** Table 13-61 */
  private source(mode: LedMode): boolean {
    const { up, speed } = this.core.link;
    const status = this.core.peek(Reg.STATUS);
    const pciX = (status & Status.PCIX_MODE) !== 0;
    const sources: Record<LedMode, boolean> = {
      [LedMode.LINK_10_1000]: up && speed !== Speed.MBPS_100,
      [LedMode.LINK_100_1000]: up && speed !== Speed.MBPS_10,
      [LedMode.LINK_UP]: up,
      [LedMode.ACTIVITY]: up && this.activity,
      [LedMode.LINK_ACTIVITY]: up && !this.activity,
      [LedMode.LINK_10]: up && speed === Speed.MBPS_10,
      [LedMode.LINK_100]: up && speed === Speed.MBPS_100,
      [LedMode.LINK_1000]: up && speed === Speed.MBPS_1000,
      [LedMode.PCIX_MODE]: pciX,
      [LedMode.FULL_DUPLEX]: (status & Status.FD) !== 0,
      [LedMode.COLLISION]: this.collision,
      [LedMode.BUS_SPEED]: pciX ? this.core.busMode === "pci-x-133" : (status & Status.PCI66) !== 0,
      [LedMode.BUS_SIZE]: (status & Status.BUS64) !== 0,
      [LedMode.PAUSED]: (status & Status.TXOFF) !== 0,
      [LedMode.LED_ON]: true,
      [LedMode.LED_OFF]: false,
    };
    return sources[mode];
  }
}
