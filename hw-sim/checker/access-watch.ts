// Rules about how the card is reached, whichever register it is (§4.1, §13.2).

import { Ctrl, PciConfig, Pmcsr, Reg, RegisterSpace, Wuc } from "../../drivers/e1000/map/index.ts";
import { hex } from "../bytes.ts";
import type { DeviceEvent } from "../events.ts";
import { decodeRegister, registerTable } from "../registers/table.ts";
import type { Scene } from "./scene.ts";

type Access = Extract<DeviceEvent, { type: "register-read" | "register-write" }>;

const RESET_NS = 1000;
const ENDLESS_READS = 100_000;
const POLLED: readonly number[] = [Reg.CTRL, Reg.EECD, Reg.EERD, Reg.MDIC];
const WRITE_ONE: readonly number[] = [Reg.ICR, Reg.ICS, Reg.IMS, Reg.IMC];
/** Ones are harmless here, or have a rule of their own. */
const RESERVED_BITS_EXEMPT: readonly number[] = [
  Reg.ICR,
  Reg.IMC,
  Reg.WUS,
  Reg.EERD,
  Reg.RDBAL,
  Reg.TDBAL,
  Reg.RDLEN,
  Reg.TDLEN,
];
const HEADER_BYTES = 0x40;
const MSI_MULTIPLE_ENABLE = 0x70;

export class AccessWatch {
  private resetNs = -Infinity;
  private poll = { offset: -1, value: 0, reads: 0 };

  constructor(private readonly scene: Scene) {}

  /** True if the access reaches a register as a whole, so that the other rules apply to it. */
  check(access: Access, timeNs: number): boolean {
    const { scene } = this;
    const { offset, sizeBytes, value } = access;
    const writes = access.type === "register-write";
    const register = offset < RegisterSpace.SIZE_BYTES ? registerTable(scene.card.part.family)[offset >> 2] : undefined;
    const report = (rule: Parameters<Scene["report"]>[0], remark: string): false => {
      const name = scene.name(offset & ~3);
      const what = writes ? `write of ${hex(value, 2 * sizeBytes)} to ${name}` : `read of ${name}`;
      scene.report(rule, name, `${what}${remark}`);
      return false;
    };

    if (timeNs < this.resetNs + RESET_NS) report("access-during-reset", `, ${timeNs - this.resetNs} ns after CTRL.RST`);
    if (sizeBytes < 4) return report(writes ? "narrow-write" : "narrow-read", `, ${8 * sizeBytes} bits wide`);
    if (offset & 3) return report("unaligned-access", `, at offset ${hex(offset, 5)}`);
    if (register === undefined) return report("undefined-register", ", where there is no register");
    if (!register.present) {
      return report(
        offset === Reg.EERD && writes ? "eerd-layout" : "absent-register",
        `, which the ${scene.card.part.family} lacks`,
      );
    }
    this.countPoll(access);
    if (!writes)
      return register.definition.access !== "write" || report("write-only-register", ", which is write-only");

    if (register.definition.access === "read") return report("read-only-register", ", which is read-only");
    if (value === 0 && WRITE_ONE.includes(offset)) report("write-one-register", ", which changes nothing");
    if (value & ~register.defined && !RESERVED_BITS_EXEMPT.includes(offset)) {
      report(
        "reserved-bits",
        ` sets reserved bits ${hex(decodeRegister(offset, value, scene.card.partName).reserved, 8)}`,
      );
    }
    if ((offset === Reg.CTRL || offset === Reg.CTRL_DUP) && value & Ctrl.RST) this.resetNs = timeNs;
    return true;
  }

  checkConfigWrite(offset: number, sizeBytes: number, value: number): void {
    const { scene } = this;
    const byteAt = (at: number): number | undefined =>
      at >= offset && at < offset + sizeBytes ? value >>> (8 * (at - offset)) : undefined;
    const what = `write of ${hex(value, 2 * sizeBytes)} at ${hex(offset, 2)} in configuration space`;
    if (offset >= HEADER_BYTES && offset < PciConfig.PM)
      scene.report("configuration-space", "reserved", `${what}, which is reserved`);
    if ((byteAt(PciConfig.MSI_CONTROL) ?? 0) & MSI_MULTIPLE_ENABLE) {
      scene.report("configuration-space", "MSI", `${what} asks for several messages`, { section: "4.1.3.1.3" });
    }
    if (((byteAt(PciConfig.PMCSR) ?? 0) & Pmcsr.POWER_STATE_MASK) !== Pmcsr.D3) return;
    const wakes = scene.card.peek(Reg.WUC) & (Wuc.APME | Wuc.PME_EN) || scene.card.peek(Reg.WUFC);
    if (scene.enabled("transmit"))
      scene.report("sleep-while-running", "transmit", `${what} enters D3 with ${scene.show(Reg.TCTL)}`);
    else if (scene.enabled("receive") && !wakes)
      scene.report("sleep-while-running", "receive", `${what} enters D3 with ${scene.show(Reg.RCTL)}`);
  }

  private countPoll({ type, offset, value }: Access): void {
    const { poll, scene } = this;
    if (type === "register-write") poll.offset = -1;
    else if (!POLLED.includes(offset)) return;
    else if (poll.offset !== offset || poll.value !== value) this.poll = { offset, value, reads: 1 };
    else if (++poll.reads === ENDLESS_READS) {
      scene.report(
        "endless-poll",
        scene.name(offset),
        `${scene.show(offset, value)} at each of ${ENDLESS_READS} reads`,
      );
    }
  }
}
