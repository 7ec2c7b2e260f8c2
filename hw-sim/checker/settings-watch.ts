// Rules about how registers fit together (§14.3 to §14.6). They may be set in any order, so these are looked at only
// when a frame is about to depend on them.

import {
  Ctrl,
  Dctl,
  Fcrth,
  Fcrtl,
  FlowControl,
  IgpReg,
  Mdic,
  Pba,
  Pctrl,
  PhyReg,
  Ppstat,
  Psstat,
  Rah,
  Rctl,
  Reg,
  RegisterSpace,
  Status,
  Tctl,
  Tipg,
} from "../../drivers/e1000/map/index.ts";
import { fieldOf, formatMac, hex, putLittleEndian32, sameBytes } from "../bytes.ts";
import type { Condition, Direction } from "../events.ts";
import type { RuleName } from "./rules/index.ts";
import type { Scene } from "./scene.ts";

/** These are written all the time, and are no settings. */
const BUSY_REGISTERS: readonly number[] = [Reg.RDT, Reg.TDT, Reg.ICR, Reg.IMS, Reg.IMC, Reg.ITR];
/** §14.5 says 0x40, and Linux writes 0x3f. */
const LEAST_COLLISION_DISTANCE = 0x3f;

export class SettingsWatch {
  private readonly changed = { receive: true, transmit: true };
  /** A PHY register that waits for negotiation to restart. */
  private staleAdvertisement: number | undefined;

  constructor(private readonly scene: Scene) {}

  write(offset: number, value: number): void {
    if (BUSY_REGISTERS.includes(offset)) return;
    this.touch();
    if (offset === Reg.CTRL && value & Ctrl.PHY_RST) this.staleAdvertisement = undefined;
    if (offset !== Reg.MDIC || (value & Mdic.OP_MASK) !== Mdic.OP_WRITE) return;
    const register = fieldOf(value, Mdic.REGADD_MASK);
    const changes = (value & Mdic.DATA_MASK) !== this.scene.card.peekPhy(register);
    if ((register === PhyReg.ANA || register === PhyReg.GCON) && changes) this.staleAdvertisement = register;
    if (register === PhyReg.PCTRL && value & (Pctrl.RESET | Pctrl.RESTART_AN)) this.staleAdvertisement = undefined;
  }

  touch(): void {
    this.changed.receive = true;
    this.changed.transmit = true;
  }

  /** A frame is about to move that way. */
  check(direction: Direction): void {
    if (!this.changed[direction]) return;
    this.changed[direction] = false;
    this.checkLink();
    this.checkVlanType();
    if (direction === "receive") this.checkReceive();
    else this.checkTransmit();
  }

  /** A frame was held or lost while its unit was enabled. */
  stopped(condition: Condition): void {
    if (condition === "link-not-set-up") this.breach(condition, Reg.CTRL, " while the PHY has a link");
    if (condition === "speed-mismatch") this.breach(condition, Reg.CTRL, " forces a speed that is not the link's");
  }

  private breach(rule: RuleName, register: Reg, remark: string, blamed = register): void {
    const { scene } = this;
    scene.report(rule, scene.name(register), `${scene.show(register)}${remark}`, { register: blamed });
  }

  private checkLink(): void {
    const { card } = this.scene;
    const control = card.peek(Reg.CTRL);
    const status = card.peek(Reg.STATUS);
    const phyControl = card.peekPhy(PhyReg.PCTRL);
    const fullDuplex = (status & Status.FD) !== 0;
    const looped = (card.peek(Reg.RCTL) & Rctl.LBM_MASK) === Rctl.LBM_MASK || (phyControl & Pctrl.LOOPBACK) !== 0;
    if (!fullDuplex && looped) this.breach("needs-full-duplex", Reg.STATUS, " is half duplex, in loopback", Reg.CTRL);
    if (!(status & Status.LU) || looped) return;
    if (!fullDuplex && control & Ctrl.TFCE) this.breach("needs-full-duplex", Reg.CTRL, " has TFCE in half duplex");
    if (!fullDuplex && card.part.phy === "igp" && card.peek(Reg.RCTL) & Rctl.LPE) {
      this.breach("needs-full-duplex", Reg.RCTL, " has LPE in half duplex");
    }
    if (control & (Ctrl.RFCE | Ctrl.TFCE)) this.checkFlowControl(control);
    if (status & Status.TBIMODE) return;

    // Register 17 is the status of both kinds of PHY, unless the IGP has been turned to another page.
    const onFirstPage = card.part.phy !== "igp" || card.peekPhy(IgpReg.PPAGE) < 32;
    const phyFullDuplex =
      (card.peekPhy(IgpReg.PPSTAT) & (card.part.phy === "igp" ? Ppstat.FULL_DUPLEX : Psstat.FULL_DUPLEX)) !== 0;
    if (onFirstPage && fullDuplex !== phyFullDuplex)
      this.breach("duplex-mismatch", Reg.CTRL, ` while the PHY runs at ${phyFullDuplex ? "full" : "half"} duplex`);
    const blame = { register: Reg.CTRL };
    if ((phyControl & (Pctrl.AN_ENABLE | Pctrl.SPEED_MSB)) === Pctrl.SPEED_MSB) {
      this.scene.report("forced-gigabit", "PHY", `PHY register 0 = ${hex(phyControl, 4)} forces 1000 Mb/s`, blame);
    }
    const stale = this.staleAdvertisement;
    if (stale !== undefined && phyControl & Pctrl.AN_ENABLE) {
      this.scene.report(
        "negotiation-not-restarted",
        "PHY",
        `PHY register ${stale} = ${hex(card.peekPhy(stale), 4)} has not taken effect`,
        blame,
      );
    }
  }

  private checkVlanType(): void {
    const { card } = this.scene;
    if (!this.scene.neverWritten(Reg.VET)) return;
    const remark = " uses VLANs, and VET has never been written";
    if (card.peek(Reg.CTRL) & Ctrl.VME) this.breach("vlan-type-unset", Reg.CTRL, remark);
    else if (card.peek(Reg.RCTL) & Rctl.VFE) this.breach("vlan-type-unset", Reg.RCTL, remark);
  }

  private checkFlowControl(control: number): void {
    const { card } = this.scene;
    const standard = [
      [Reg.FCAL, FlowControl.FCAL],
      [Reg.FCAH, FlowControl.FCAH],
      [Reg.FCT, FlowControl.FCT],
    ] as const;
    const [wrong] = standard.find(([register, value]) => card.peek(register) !== value) ?? [];
    if (wrong !== undefined) this.breach("flow-control-unset", wrong, " with flow control on", Reg.CTRL);
    if (!(control & Ctrl.TFCE)) return;
    const highBytes = card.peek(Reg.FCRTH) & Fcrth.RTH_MASK;
    const lowBytes = card.peek(Reg.FCRTL) & Fcrtl.RTL_MASK;
    const fifoBytes = 1024 * (card.peek(Reg.PBA) & Pba.RXA_MASK);
    if (highBytes > 0 && card.peek(Reg.FCTTV) === 0)
      this.breach("flow-control-unset", Reg.FCTTV, " makes each XOFF an XON", Reg.CTRL);
    if (highBytes > fifoBytes || (highBytes > 0 && lowBytes >= highBytes)) {
      this.breach(
        "flow-control-thresholds",
        Reg.FCRTH,
        ` with a low mark of ${lowBytes} and a FIFO of ${fifoBytes} bytes`,
        Reg.CTRL,
      );
    }
  }

  private checkTransmit(): void {
    const { card } = this.scene;
    const control = card.peek(Reg.TCTL);
    if (!(card.peek(Reg.TIPG) & Tipg.IPGT_MASK)) this.breach("gap-unset", Reg.TIPG, " when sending starts", Reg.TCTL);
    const neverRetries = !(control & Tctl.CT_MASK) && !(card.peek(Reg.STATUS) & Status.FD);
    if (fieldOf(control, Tctl.COLD_MASK) < LEAST_COLLISION_DISTANCE || neverRetries) {
      this.breach(
        "collision-settings",
        Reg.TCTL,
        ` has COLD ${hex(fieldOf(control, Tctl.COLD_MASK))} and CT ${hex(fieldOf(control, Tctl.CT_MASK))}`,
      );
    }
    const thresholds = card.peek(Reg.TXDCTL);
    if (fieldOf(thresholds, Dctl.WTHRESH_MASK) > (thresholds & Dctl.GRAN ? 1 : 0) && card.peek(Reg.TIDV) === 0) {
      this.breach("write-back-never-flushed", Reg.TXDCTL, " with TIDV 0", Reg.TCTL);
    }
  }

  private checkReceive(): void {
    const { scene } = this;
    const control = scene.card.peek(Reg.RCTL);
    if (!(control & Rctl.UPE)) this.checkAddress();
    if (!(control & (Rctl.BAM | Rctl.MPE))) this.breach("broadcasts-off", Reg.RCTL, " has BAM clear");
    const tables = [...(control & Rctl.MPE ? [] : [Reg.MTA]), ...(control & Rctl.VFE ? [Reg.VFTA] : [])];
    for (const table of tables) {
      const offsets = Array.from({ length: RegisterSpace.MTA_ENTRIES }, (_, entry) => table + 4 * entry);
      const unset = offsets.find((offset) => scene.neverWritten(offset));
      if (unset === undefined) continue;
      scene.report("table-not-cleared", scene.name(table), `${scene.name(unset)} has never been written`, {
        register: Reg.RCTL,
      });
    }
  }

  private checkAddress(): void {
    const { scene } = this;
    const { card } = scene;
    const entry = new Uint8Array(8);
    putLittleEndian32(entry, 0, card.peek(Reg.RAL));
    putLittleEndian32(entry, 4, card.peek(Reg.RAH));
    const address = entry.subarray(0, 6);
    if (scene.neverWritten(Reg.RAL) || scene.neverWritten(Reg.RAH)) {
      scene.report("address-unset", "RAL", "RAL[0] and RAH[0] have not both been written", { register: Reg.RCTL });
    } else if (!(card.peek(Reg.RAH) & Rah.AV)) {
      this.breach("address-not-valid", Reg.RAH, " has AV clear");
    } else if (!sameBytes(address, card.mac) && sameBytes(address.toSorted(), card.mac.toSorted())) {
      this.breach(
        "address-byte-order",
        Reg.RAL,
        ` makes the address ${formatMac(address)}, not ${formatMac(card.mac)}`,
        Reg.RAH,
      );
    }
  }
}
