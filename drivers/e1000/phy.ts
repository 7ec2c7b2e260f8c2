// The copper PHY, reached through MDIC (§13.4.7).

import { type Chip, hex } from "./chip.ts";
import { Ana, Gcon, IgpReg, M88Reg, Mdic, Pctrl, Phy, PhyReg, Pscon, Reg } from "./map/index.ts";

const ADDRESSES = 32;
const RESET_POLLS = 500;
/** PPCONT, Table 13-36. */
const IGP_AUTO_MDIX = 0x1000;
const PAUSE_BITS = Ana.PAUSE | Ana.ASM_DIR;
const SPEED_BITS = Ana.HALF_10 | Ana.FULL_10 | Ana.HALF_100 | Ana.FULL_100;
/** Half duplex does not work at 1000 Mb/s (§8.4), and two PHYs that insist on being master never link (Table 13-28). */
const GIGABIT_BITS = Gcon.FULL_1000 | Gcon.HALF_1000 | Gcon.MANUAL_MASTER;
const GIGABIT_FULL = Pctrl.SPEED_MSB | Pctrl.FULL_DUPLEX;

export class CopperPhy {
  private address: number = Phy.ADDRESS;
  private id = 0;

  constructor(private readonly chip: Chip) {}

  /** §14.6: the PHY may be at any address. The internal one is at 1, so the search starts there. */
  find(): void {
    for (let step = 0; step < ADDRESSES; step++) {
      this.address = (Phy.ADDRESS + step) % ADDRESSES;
      const answer = this.transact(Mdic.OP_READ, PhyReg.PID, 0);
      const high = answer & Mdic.DATA_MASK;
      if (answer & Mdic.E || high === 0 || high === 0xffff) continue;
      this.id = ((high << 16) | this.read(PhyReg.EPID)) >>> 0;
      return;
    }
    throw this.chip.error("no PHY answers through MDIC, at any address");
  }

  /**
   * Advertises what the options allow, with `pause` (ANA bits) unless that is undefined. Negotiation takes seconds, so
   * a PHY that is already set up this way is left alone.
   */
  negotiate(pause: number | undefined): void {
    const { speedMbps, duplex } = this.chip.options;
    const allow = (mbps: number, half: number, full: number): number =>
      (speedMbps ?? mbps) !== mbps ? 0 : (duplex === "full" ? 0 : half) | (duplex === "half" ? 0 : full);
    const speeds = allow(10, Ana.HALF_10, Ana.FULL_10) | allow(100, Ana.HALF_100, Ana.FULL_100);
    const gigabit = allow(1000, 0, Gcon.FULL_1000);

    const crossoverChanged = this.setCrossover(true);
    const changes = [
      this.update(PhyReg.ANA, SPEED_BITS | (pause === undefined ? 0 : PAUSE_BITS), speeds | (pause ?? 0)),
      this.update(PhyReg.GCON, GIGABIT_BITS, gigabit),
    ];
    const mode = this.read(PhyReg.PCTRL) & (Pctrl.AN_ENABLE | Pctrl.POWER_DOWN | Pctrl.ISOLATE | Pctrl.LOOPBACK);
    if (crossoverChanged) this.apply(GIGABIT_FULL | Pctrl.AN_ENABLE);
    if (crossoverChanged || changes.includes(true) || mode !== Pctrl.AN_ENABLE) {
      this.write(PhyReg.PCTRL, GIGABIT_FULL | Pctrl.AN_ENABLE | Pctrl.RESTART_AN);
    }
  }

  /** §11.6.2. Automatic crossover does not work at a forced speed. */
  force(speedMbps: number, fullDuplex: boolean): void {
    this.setCrossover(false);
    this.apply((speedMbps === 100 ? Pctrl.SPEED_LSB : 0) | (fullDuplex ? Pctrl.FULL_DUPLEX : 0));
  }

  /** §15.1.3.1 */
  loopBack(): void {
    if (this.isM88) {
      this.setCrossover(false);
      this.apply(GIGABIT_FULL | Pctrl.AN_ENABLE);
      this.apply(GIGABIT_FULL);
    }
    this.write(PhyReg.PCTRL, GIGABIT_FULL | Pctrl.LOOPBACK);
  }

  describe(): string {
    const values = [PhyReg.PCTRL, PhyReg.PSTATUS, PhyReg.ANA, PhyReg.LPA, PhyReg.GCON, PhyReg.GSTATUS].map(
      (register) => `${register}=${hex(this.read(register), 4)}`,
    );
    return `PHY ${hex(this.id)} at address ${this.address}: ${values.join(" ")}`;
  }

  read(register: number): number {
    const answer = this.transact(Mdic.OP_READ, register, 0);
    if (answer & Mdic.E) throw this.chip.error(`MDIC reports an error in reading PHY register ${register}`);
    return answer & Mdic.DATA_MASK;
  }

  private write(register: number, value: number): void {
    this.transact(Mdic.OP_WRITE, register, value);
  }

  private get isM88(): boolean {
    const model = this.id & ~Phy.REVISION_MASK;
    return model === Phy.ID_M88_INTEGRATED || model === Phy.ID_M88_82544;
  }

  /** True if that is a change. Registers from 16 up are each maker's own, so an unknown PHY keeps its setting. */
  private setCrossover(automatic: boolean): boolean {
    if (this.isM88) {
      this.update(M88Reg.PSCON, 0, Pscon.ASSERT_CRS); // In half duplex the MAC expects to sense its own carrier.
      return this.update(M88Reg.PSCON, Pscon.MDI_CROSSOVER_MASK, automatic ? Pscon.MDI_CROSSOVER_MASK : 0);
    }
    if ((this.id & ~Phy.REVISION_MASK) !== Phy.ID_IGP) return false;
    this.write(IgpReg.PPAGE, 0);
    return this.update(IgpReg.PPCONT, IGP_AUTO_MDIX, automatic ? IGP_AUTO_MDIX : 0);
  }

  /**
   * A new mode takes effect at a reset or a restart (Table 13-16). Some IGP PHYs must not be reset through this
   * register (§13.4.1), and the M88's crossover setting waits for a reset.
   */
  private apply(control: number): void {
    this.write(PhyReg.PCTRL, control | (this.chip.part.igp ? Pctrl.RESTART_AN : Pctrl.RESET));
    for (let polls = 1; this.read(PhyReg.PCTRL) & Pctrl.RESET; polls++) {
      if (polls === RESET_POLLS) throw this.chip.error("the PHY's reset does not end: PCTRL bit 15 stays set");
      this.chip.kernel.spinUs(1000);
    }
  }

  /** True if the register had to change. */
  private update(register: number, clear: number, set: number): boolean {
    const old = this.read(register);
    const value = (old & ~clear) | set;
    if (value !== old) this.write(register, value);
    return value !== old;
  }

  private transact(operation: number, register: number, data: number): number {
    this.chip.write(Reg.MDIC, operation | (this.address << Mdic.PHYADD_SHIFT) | (register << Mdic.REGADD_SHIFT) | data);
    return this.chip.waitFor(Reg.MDIC, Mdic.R, Mdic.R, `MDIC.R (PHY register ${register})`);
  }
}
