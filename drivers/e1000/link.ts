// The link: negotiated or forced, copper or fibre, and its flow control (§8.6, §8.7).

import type { Chip } from "./chip.ts";
import {
  Ana,
  Ctrl,
  Fcrtl,
  FlowControl,
  FrameLimit,
  PhyReg,
  Reg,
  Rxcw,
  Speed,
  Status,
  Tctl,
  Txcw,
} from "./map/index.ts";
import { CopperPhy } from "./phy.ts";

/** In slots of 64 byte times: as long as a full receive FIFO takes to arrive, twice over. */
const PAUSE_SLOTS = 0x600;
/** A fibre partner that has not negotiated after this many polls, though its signal is good, is not going to. */
const NEGOTIATION_POLLS = 2;

/** With the FCS. The 82541 and 82547 take longer frames only in full duplex (§13.4.22). */
const IGP_HALF_DUPLEX_BYTES = 2048;

/** The CTRL bits that each `e1000.flow` setting allows. */
const FLOW_BITS = { off: 0, rx: Ctrl.RFCE, tx: Ctrl.TFCE, both: Ctrl.RFCE | Ctrl.TFCE, auto: Ctrl.RFCE | Ctrl.TFCE };
/** What it advertises (§11.8.2). IEEE 802.3 has no way to offer to receive PAUSE frames only. */
const ADVERTISED = { off: 0, rx: Ana.PAUSE | Ana.ASM_DIR, tx: Ana.ASM_DIR, both: Ana.PAUSE | Ana.ASM_DIR };
/** From ANA's two pause bits to TXCW's. */
const TXCW_PAUSE_SHIFT = 3;

/** Table 10-2: which way PAUSE frames may go, as CTRL bits, given the ANA words of both ends. */
export function resolvePause(local: number, partner: number): number {
  if (local & partner & Ana.PAUSE) return Ctrl.RFCE | Ctrl.TFCE;
  if (!(local & partner & Ana.ASM_DIR)) return 0;
  if (local & Ana.PAUSE) return Ctrl.RFCE;
  return partner & Ana.PAUSE ? Ctrl.TFCE : 0;
}

export class Link {
  /** Absent on fibre. */
  readonly phy: CopperPhy | undefined;
  private forced = false;
  private silentPolls = 0;

  constructor(private readonly chip: Chip) {
    const { autoNegotiate, speedMbps, duplex } = chip.options;
    if (chip.part.fibre) {
      if ((speedMbps ?? 1000) !== 1000 || duplex === "half") {
        throw chip.error("a fibre link runs only at 1000 Mb/s, full duplex; drop e1000.speed and e1000.duplex");
      }
      return;
    }
    if (speedMbps === 1000 && duplex === "half") throw chip.error("e1000.speed=1000 needs full duplex");
    if (!autoNegotiate && speedMbps !== 10 && speedMbps !== 100) {
      throw chip.error("e1000.autoneg=off needs e1000.speed=10 or 100: copper must negotiate 1000 Mb/s");
    }
    if (duplex === "half" && this.needsFullDuplex) {
      throw chip.error(`the ${chip.part.name} needs full duplex for an MTU of ${chip.options.mtu}`);
    }
    this.phy = new CopperPhy(chip);
  }

  /** §14.3. XOFF goes out while the FIFO still has room for a frame that the partner has begun. */
  configureFlowControl(receiveFifoBytes: number): void {
    const { chip } = this;
    const wanted = FLOW_BITS[chip.options.flowControl];
    chip.write(Reg.FCAL, wanted ? FlowControl.FCAL : 0);
    chip.write(Reg.FCAH, wanted ? FlowControl.FCAH : 0);
    chip.write(Reg.FCT, wanted ? FlowControl.FCT : 0);
    chip.write(Reg.FCTTV, wanted ? PAUSE_SLOTS : 0);

    const highBytes = Math.max(receiveFifoBytes - 2 * chip.maxFrameBytes, receiveFifoBytes / 2);
    const xon = chip.part.igp || chip.part.family === "82544" ? Fcrtl.XONE : 0; // §13.4.23
    chip.write(Reg.FCRTL, wanted & Ctrl.TFCE ? ((highBytes / 2) & Fcrtl.RTL_MASK) | xon : 0);
    chip.write(Reg.FCRTH, wanted & Ctrl.TFCE ? highBytes & Fcrtl.RTL_MASK : 0);
  }

  /** Returns at once; ICR.LSC tells when the link is up. */
  start(): void {
    const { autoNegotiate, speedMbps = 1000, duplex, flowControl } = this.chip.options;
    const { phy } = this;
    this.forced = false;
    phy?.find();
    if (!autoNegotiate) {
      phy?.force(speedMbps, duplex !== "half");
      this.forceMac(speedMbps, duplex !== "half");
    } else if (phy) {
      phy.negotiate(flowControl === "auto" ? undefined : ADVERTISED[flowControl]);
    } else {
      this.negotiateFibre();
    }
  }

  /** §15.1.3.1. Fibre parts loop in the SerDes, by RCTL.LBM. */
  startLoopback(): void {
    const { chip, phy } = this;
    phy?.find();
    phy?.loopBack();
    // The MAC sends only with a link, and an M88 in loopback signals none. STATUS.FD tells nothing once it is forced.
    const noSignal = phy ? !chip.part.igp : !(chip.read(Reg.STATUS) & Status.FD);
    this.forceMac(1000, true);
    if (noSignal) chip.modify(Reg.CTRL, 0, Ctrl.ILOS);
  }

  /** Sets what the MAC cannot learn by itself about a link that has come up with this STATUS. */
  adopt(status: number): void {
    const { chip, phy } = this;
    const fullDuplex = (status & Status.FD) !== 0;
    const slotBytes = !fullDuplex && this.speedMbps(status) === 1000 ? 0x200 : 0x40; // §14.5
    chip.modify(Reg.TCTL, Tctl.COLD_MASK, slotBytes << Tctl.COLD_SHIFT);
    if (!fullDuplex && this.needsFullDuplex) {
      chip.log(`the link is half duplex, where the ${chip.part.name} loses frames over 2 KiB; lower e1000.mtu`);
    }
    if (!phy || this.forced) return;

    // §8.6.2.1. Half duplex has no PAUSE frames (§8.7.5).
    const agreed = fullDuplex ? resolvePause(phy.read(PhyReg.ANA), phy.read(PhyReg.LPA)) : 0;
    chip.modify(Reg.CTRL, Ctrl.RFCE | Ctrl.TFCE, agreed & FLOW_BITS[chip.options.flowControl]);
  }

  /** §8.6.1.5: forces a fibre link whose partner does not negotiate, and negotiates again once it does. */
  poll(up: boolean): void {
    const { chip } = this;
    if (this.phy || !chip.options.autoNegotiate || (up && !this.forced)) return;
    const silent = this.partnerIsSilent();
    if (this.forced) {
      if (!silent) this.negotiateFibre();
    } else {
      this.silentPolls = silent ? this.silentPolls + 1 : 0;
      if (this.silentPolls >= NEGOTIATION_POLLS) this.forceMac(1000, true);
    }
  }

  describe(status: number): string {
    if (!(status & Status.LU)) return "link down";
    return `link up, ${this.speedMbps(status)} Mb/s, ${status & Status.FD ? "full" : "half"} duplex`;
  }

  private get needsFullDuplex(): boolean {
    return this.chip.part.igp && this.chip.maxFrameBytes + FrameLimit.FCS_BYTES > IGP_HALF_DUPLEX_BYTES;
  }

  /** There is light on the fibre, and no sign of negotiation in it. */
  private partnerIsSilent(): boolean {
    const { chip } = this;
    // The 82544's RXCW is not valid while it negotiates (§13.4.14). Its optics pull SDP1 low when they see light.
    if (chip.part.family === "82544" && !this.forced) return !(chip.read(Reg.CTRL) & Ctrl.SDP1_DATA);
    chip.read(Reg.RXCW); // SYNCHRONIZE latches low.
    return (chip.read(Reg.RXCW) & (Rxcw.SYNCHRONIZE | Rxcw.RX_CONFIG)) === Rxcw.SYNCHRONIZE;
  }

  private speedMbps(status: number): number {
    return this.phy ? [10, 100, 1000, 1000][(status & Status.SPEED_MASK) >> Status.SPEED_SHIFT] : 1000;
  }

  /** §8.6.1.3. The MAC negotiates, and sets duplex and flow control itself. */
  private negotiateFibre(): void {
    const { flowControl } = this.chip.options;
    const pause = ADVERTISED[flowControl === "auto" ? "both" : flowControl] >> TXCW_PAUSE_SHIFT;
    this.forced = false;
    this.silentPolls = 0;
    // The EEPROM may have set ANE already, and then only the end of a link reset sends the new word (§14.3).
    this.chip.modify(Reg.CTRL, 0, Ctrl.LRST);
    this.chip.write(Reg.TXCW, Txcw.ANE | Txcw.FD | pause);
    this.chip.modify(Reg.CTRL, Ctrl.LRST, 0);
  }

  /** Tables 8-5 and 8-9. With nothing negotiated, flow control is on only if it was asked for. */
  private forceMac(speedMbps: number, fullDuplex: boolean): void {
    const { chip } = this;
    const { flowControl } = chip.options;
    let control = Ctrl.SLU;
    if (fullDuplex) control |= Ctrl.FD | (flowControl === "auto" ? 0 : FLOW_BITS[flowControl]);
    if (this.phy) control |= Ctrl.FRCSPD | Ctrl.FRCDPLX;
    else chip.write(Reg.TXCW, 0);
    const speed = speedMbps === 1000 ? Speed.MBPS_1000 : speedMbps === 100 ? Speed.MBPS_100 : Speed.MBPS_10;
    chip.modify(Reg.CTRL, Ctrl.SPEED_MASK | Ctrl.FD | Ctrl.RFCE | Ctrl.TFCE, control | (speed << Ctrl.SPEED_SHIFT));
    this.forced = true;
  }
}
