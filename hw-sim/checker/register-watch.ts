// Rules about the values that single registers are given, and their order.

import {
  Ctrl,
  CtrlExt,
  Dctl,
  Eecd,
  EepromChecksum,
  Eerd,
  EerdWide,
  Ledctl,
  Mdic,
  PciConfig,
  Pctrl,
  PhyReg,
  Rah,
  Rctl,
  Rdtr,
  Reg,
  RegisterSpace,
  Ring,
  Status,
  Tctl,
  Wufc,
} from "../../drivers/e1000/map/index.ts";
import { fieldOf, hex, littleEndian16, sameBytes } from "../bytes.ts";
import type { RuleName } from "./rules/index.ts";
import type { Scene } from "./scene.ts";

/** The least that an MDIC or EERD command takes. */
const COMMAND_NS = 25_000;
const PHY_RESET_NS = 3000;
const PHY_RESET_82546_NS = 10e6;
const MOST_THRESHOLD_DESCRIPTORS = 31;
const MOST_BURST_BYTES = 4096;
const HIGH_HALVES: readonly number[] = [Reg.GORCH, Reg.GOTCH, Reg.TORH, Reg.TOTH];
const READ_ONLY_IN_PHY: readonly number[] = [
  PhyReg.PSTATUS,
  PhyReg.PID,
  PhyReg.EPID,
  PhyReg.LPA,
  PhyReg.ANE,
  PhyReg.LPN,
  PhyReg.GSTATUS,
  PhyReg.EPSTATUS,
];
/** Where a driver that takes EERD for the wide kind puts the address. */
const EERD_RESERVED = 0xfe & ~Eerd.DONE;

export class RegisterWatch {
  /** When MDIC and EERD were last given a command whose end software has not looked for. */
  private readonly commandsNs = new Map<number, number>();
  private readonly lowHalvesRead = new Set<number>();
  /** An interrupt has been acknowledged, and IMC has not been written since. */
  private acknowledgedUnmasked = false;
  private phyResetNs = -Infinity;
  private readonly eepromAtStart: Uint8Array;

  constructor(private readonly scene: Scene) {
    this.eepromAtStart = scene.card.eeprom.slice(0, 2 * EepromChecksum.WORDS);
  }

  read(offset: number): void {
    const { scene } = this;
    if (offset === Reg.MDIC || offset === Reg.EERD) this.commandsNs.delete(offset);
    if (offset === Reg.ICR && scene.card.part.csa && scene.card.peek(Reg.ICR) & scene.card.peek(Reg.IMS)) {
      if (this.acknowledgedUnmasked)
        scene.report(
          "mask-not-cycled",
          "ICR",
          `${scene.show(offset)} is read, with no write to IMC since the last interrupt`,
        );
      this.acknowledgedUnmasked = true;
    }
    if (HIGH_HALVES.includes(offset + 4)) this.lowHalvesRead.add(offset);
    if (HIGH_HALVES.includes(offset) && !this.lowHalvesRead.delete(offset - 4)) {
      scene.report(
        "counter-order",
        scene.name(offset),
        `${scene.show(offset)} is read before ${scene.name(offset - 4)}`,
      );
    }
  }

  write(offset: number, value: number, timeNs: number): void {
    const { scene } = this;
    const { card } = scene;
    const breach = (rule: RuleName, broken: boolean | number, remark: string, section?: string): void => {
      if (broken) scene.report(rule, scene.name(offset), `${scene.show(offset, value)}${remark}`, { section });
    };
    switch (offset) {
      case Reg.CTRL: {
        breach(
          "reserved-value",
          value & Ctrl.FRCSPD && fieldOf(value, Ctrl.SPEED_MASK) === 3,
          " forces SPEED 3",
          "13.4.1",
        );
        const held = card.peek(offset) & Ctrl.PHY_RST;
        const heldNs = timeNs - this.phyResetNs;
        if (!held) this.phyResetNs = timeNs;
        const leastNs = card.part.family === "82546" ? PHY_RESET_82546_NS : PHY_RESET_NS;
        breach(
          "phy-reset-too-short",
          held && !(value & Ctrl.PHY_RST) && heldNs < leastNs,
          ` ends PHY_RST after ${heldNs} ns`,
        );
        break;
      }
      case Reg.CTRL_EXT:
        breach("reserved-value", fieldOf(value, CtrlExt.LINK_MODE_MASK) === 1, " has LINK_MODE 1", "13.4.6");
        breach(
          "eeprom-reload-while-enabled",
          value & CtrlExt.EE_RST && (scene.enabled("receive") || scene.enabled("transmit")),
          " while a unit runs",
        );
        break;
      case Reg.EECD: {
        const clocks = value & Eecd.SK && !(card.peek(offset) & Eecd.SK);
        breach(
          "eeprom-without-grant",
          clocks && card.part.family !== "82544" && !(value & Eecd.EE_REQ && card.peek(offset) & Eecd.EE_GNT),
          " clocks the EEPROM without EE_GNT",
        );
        const enable = value & Eecd.FWE_MASK;
        // The 82541 and 82547 need both bits to erase their flash (§13.4.5).
        breach(
          "flash-enable-value",
          enable === 0 || (enable === Eecd.FWE_MASK && card.part.phy !== "igp"),
          ` has FWE ${enable >> Eecd.FWE_SHIFT}`,
        );
        break;
      }
      case Reg.EERD: {
        if (!(value & Eerd.START)) break;
        const wide = card.part.phy === "igp";
        const address = fieldOf(value, wide ? EerdWide.ADDR_MASK : Eerd.ADDR_MASK);
        breach(
          "eerd-layout",
          !wide && value & EERD_RESERVED,
          " has its address at bit 2, where this part has it at bit 8",
        );
        breach(
          "eerd-layout",
          address >= card.part.eeprom.words,
          ` asks for word ${hex(address)} of ${card.part.eeprom.words}`,
        );
        breach("eerd-while-granted", card.peek(Reg.EECD) & Eecd.EE_REQ, " while EECD.EE_REQ is set");
        breach("command-not-awaited", this.overtakes(offset, timeNs), " before the last read has ended", "13.4.4");
        break;
      }
      case Reg.MDIC: {
        const operation = value & Mdic.OP_MASK;
        breach(
          "mdic-command",
          operation !== Mdic.OP_READ && operation !== Mdic.OP_WRITE,
          ` has OP ${operation >> Mdic.OP_SHIFT}`,
        );
        breach("mdic-command", value & (Mdic.R | Mdic.E), " has R or E set");
        breach("command-not-awaited", this.overtakes(offset, timeNs), " before the last command has ended");
        if (operation !== Mdic.OP_WRITE) break;
        const number = fieldOf(value, Mdic.REGADD_MASK);
        breach("read-only-register", READ_ONLY_IN_PHY.includes(number), ` writes PHY register ${number}`, "13.4.7.1");
        breach("phy-soft-reset", card.part.csa && number === PhyReg.PCTRL && value & Pctrl.RESET, " resets the PHY");
        break;
      }
      case Reg.IMC:
        this.acknowledgedUnmasked = false;
        break;
      case Reg.TCTL:
        breach(
          "needs-full-duplex",
          value & Tctl.SWXOFF && !(card.peek(Reg.STATUS) & Status.FD),
          " has SWXOFF in half duplex",
          "13.4.33",
        );
        break;
      case Reg.RCTL: {
        const loopback = fieldOf(value, Rctl.LBM_MASK);
        breach("reserved-value", loopback === 1 || loopback === 2, ` has LBM ${loopback}`, "13.4.22");
        breach("reserved-value", fieldOf(value, Rctl.RDMTS_MASK) === 3, " has RDMTS 3", "13.4.22");
        breach("reserved-value", value & Rctl.BSEX && !(value & Rctl.BSIZE_MASK), " has BSEX with BSIZE 0", "13.4.22");
        break;
      }
      case Reg.PBA: {
        const { receiveBufferStepKib, packetBufferKib } = card.part;
        const kib = value & 0xffff;
        breach(
          "packet-buffer-size",
          kib === 0 || kib % receiveBufferStepKib !== 0 || kib >= packetBufferKib,
          ` gives ${kib} of ${packetBufferKib} KiB to receiving`,
        );
        break;
      }
      case Reg.RXDCTL: {
        const most = Math.max(
          ...[Dctl.PTHRESH_MASK, Dctl.HTHRESH_MASK, Dctl.WTHRESH_MASK].map((mask) => fieldOf(value, mask)),
        );
        const descriptors = (most * (4 * card.peekConfig(PciConfig.CACHE_LINE_SIZE, 1) || 32)) / Ring.DESCRIPTOR_BYTES;
        breach(
          "threshold-range",
          !(value & Dctl.GRAN) && descriptors > MOST_THRESHOLD_DESCRIPTORS,
          ` has a threshold of ${descriptors} descriptors`,
        );
        break;
      }
      case Reg.TSPMT:
        breach("threshold-range", (value & 0xffff) > MOST_BURST_BYTES, ` has TSMT ${value & 0xffff}`, "13.4.45");
        break;
      case Reg.RDTR:
        breach("receive-delay-used", value & Rdtr.DELAY_MASK && card.part.family !== "82544", " delays interrupts");
        break;
      case Reg.LEDCTL: {
        const both = Ledctl.IVRT | Ledctl.BLINK;
        breach(
          "led-invert-and-blink",
          [0, 8, 16, 24].some((shift) => ((value >> shift) & both) === both),
          " has IVRT with BLINK",
        );
        break;
      }
      case Reg.TXCW:
        breach("txcw-on-copper", value !== 0 && !(card.peek(Reg.STATUS) & Status.TBIMODE), " while the PHY is in use");
        break;
      default:
        this.writeTable(offset, value);
    }
  }

  flashWrite(offset: number): void {
    const { scene } = this;
    if ((scene.card.peek(Reg.EECD) & Eecd.FWE_MASK) === Eecd.FWE_ENABLED) return;
    scene.report(
      "flash-write-disabled",
      "flash",
      `write at ${hex(offset, 5)} in the flash with ${scene.show(Reg.EECD)}`,
    );
  }

  finish(): void {
    const bytes = this.scene.card.eeprom.subarray(0, this.eepromAtStart.length);
    if (sameBytes(bytes, this.eepromAtStart)) return;
    let sum = 0;
    for (let at = 0; at < bytes.length; at += 2) sum = (sum + littleEndian16(bytes, at)) & 0xffff;
    if (sum === EepromChecksum.SUM) return;
    this.scene.report("eeprom-checksum", "EEPROM", `the EEPROM's words now add up to ${hex(sum, 4)}`, {
      register: Reg.EECD,
    });
  }

  private overtakes(offset: number, timeNs: number): boolean {
    const lastNs = this.commandsNs.get(offset) ?? -Infinity;
    this.commandsNs.set(offset, timeNs);
    return timeNs < lastNs + COMMAND_NS;
  }

  private writeTable(offset: number, value: number): void {
    const { scene } = this;
    const { card } = scene;
    const within = (first: Reg, sizeBytes: number): boolean => offset >= first && offset < first + sizeBytes;
    if (within(Reg.RAL, RegisterSpace.RA_ENTRIES * RegisterSpace.RA_STRIDE)) {
      if (offset & 4) {
        if (value & Rah.AV && (value & Rah.AS_MASK) > Rah.AS_SOURCE) {
          scene.report("reserved-value", "RAH", `${scene.show(offset, value)} has AS above 1`, { section: "13.5.3" });
        }
      } else if (card.peek(offset + 4) & Rah.AV && value !== card.peek(offset) && scene.enabled("receive")) {
        scene.report(
          "address-write-order",
          "RAL",
          `${scene.show(offset, value)} while ${scene.show(offset + 4)} has AV`,
        );
      }
    } else if (within(Reg.FFLT, 0x20) || within(Reg.FFMT, 0xc00)) {
      if (!(card.peek(Reg.WUFC) & Wufc.FLX_MASK)) return;
      scene.report(
        "filter-changed-while-enabled",
        "WUFC",
        `${scene.show(offset, value)} while ${scene.show(Reg.WUFC)}`,
      );
    } else if (
      ((within(Reg.RDFH, 0x28) || offset >= Reg.PBM) && scene.enabled("receive")) ||
      ((within(Reg.TDFH, 0x28) || offset >= Reg.PBM) && scene.enabled("transmit"))
    ) {
      scene.report("diagnostic-write", "FIFO", `${scene.show(offset, value)} while the unit runs`);
    }
  }
}
