// From the wire into the receive FIFO (§3.2.1 to §3.2.3).

import { Ctrl, FrameLimit, Icr, Rctl, Reg, Rxcsum, RxError, RxStatus, Speed } from "../../drivers/e1000/map/index.ts";
import { bigEndian16, FrameBuffer, putLittleEndian32 } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Condition } from "../events.ts";
import type { ControlFrame } from "../link/flow-control.ts";
import { frameCheckSequence } from "../wire/fcs.ts";
import type { FrameDamage } from "../wire/port.ts";
import { verifyChecksums } from "./checksums.ts";
import { addressRefusal, isForManagement, isTagged, type Match, matchAddress, vlanRefusal } from "./filter.ts";
import { Ethernet } from "./headers.ts";

/** The bit that each kind of damage sets (Table 3-3), and its counter. One `onLine` counts frames for others too. */
const DAMAGE: Record<FrameDamage["kind"], { readonly error: RxError; readonly counter: Reg; readonly onLine?: true }> =
  {
    crc: { error: RxError.CE, counter: Reg.CRCERRS },
    alignment: { error: RxError.CE, counter: Reg.ALGNERRC },
    symbol: { error: RxError.SE, counter: Reg.SYMERRS, onLine: true },
    sequence: { error: RxError.SEQ, counter: Reg.SEC, onLine: true },
    data: { error: RxError.RXE, counter: Reg.RXERRC },
    "carrier-extension": { error: RxError.CXE, counter: Reg.CEXTERR, onLine: true },
  };

/** §13.7.39 */
const MOST_MANAGEMENT_BYTES = 200;

/** A frame's two notes in the FIFO: its last descriptor's last 32 bits, and the packet checksum. */
export const enum Note {
  STATUS_ERRORS_SPECIAL = 0,
  PACKET_CHECKSUM = 1,
}

export class ReceiveMac {
  private readonly rewritten = new FrameBuffer();
  /** What `accept` last put in the FIFO, still in one piece. */
  stored: Uint8Array | undefined;

  constructor(private readonly core: Core) {}

  /** What `accept` would say to a sound frame. It changes nothing. */
  refusal(frame: Uint8Array): Condition | undefined {
    const { core } = this;
    if (isForManagement(core, frame)) return "management";
    const control = core.flowControl.classify(frame);
    if (this.match(frame, control) === undefined) return control ? "mac-control" : addressRefusal(frame);
    const refusal = vlanRefusal(core, frame) ?? this.sizeRefusal(frame.length + FrameLimit.FCS_BYTES);
    if (refusal !== undefined && !(refusal === "undersize" && core.get(Reg.RCTL) & Rctl.SBP)) return refusal;
    return this.hasRoom(frame.length) ? undefined : "overrun";
  }

  /** Puts the frame in the FIFO, or says why not. `starved` is that the controller owns no descriptor. */
  accept(frame: Uint8Array, damage: FrameDamage | undefined, starved: boolean): Condition | undefined {
    const { core } = this;
    const { statistics } = core;
    const sizeBytes = frame.length + FrameLimit.FCS_BYTES;
    statistics.countArrival(sizeBytes);
    if (damage !== undefined) this.countLineError(this.kindOf(damage));
    if (frame.length < Ethernet.HEADER_BYTES) return "undersize";
    const wrongSize = this.sizeRefusal(sizeBytes);
    const sound = damage === undefined && wrongSize === undefined;
    if (sound && isForManagement(core, frame)) {
      statistics.count(Reg.MGTPRC);
      if (sizeBytes > MOST_MANAGEMENT_BYTES) statistics.count(Reg.MGTPDC);
      return "management";
    }

    const control = sound ? core.flowControl.classify(frame) : undefined;
    if (control !== undefined) core.flowControl.obey(frame, control);
    const match = this.match(frame, control);
    if (match === undefined) return control ? "mac-control" : addressRefusal(frame);
    const refusal = vlanRefusal(core, frame);
    if (refusal !== undefined) return refusal;

    if (!sound) {
      this.countBad(wrongSize, damage);
      if (wrongSize === "oversize" || !(core.get(Reg.RCTL) & Rctl.SBP)) return wrongSize ?? "damaged";
    }
    if (!this.store(frame, damage, match)) {
      statistics.count(Reg.MPC);
      core.interrupts.raise(Icr.RXO);
      return "overrun";
    }
    if (control === "pause") return undefined;
    if (sound) statistics.countGoodReceived(frame, sizeBytes, match === "broadcast");
    if (starved) statistics.count(Reg.RNBC);
    return undefined;
  }

  /** The address filters, with what §8.7.4 adds for MAC control frames. */
  private match(frame: Uint8Array, control: ControlFrame | undefined): Match | undefined {
    if (control === "discarded-pause") return undefined;
    const match = matchAddress(this.core, frame);
    return match ?? (control === "other" && this.core.get(Reg.RCTL) & Rctl.PMCF ? "exact" : undefined);
  }

  private sizeRefusal(sizeBytes: number): "undersize" | "oversize" | undefined {
    if (sizeBytes < FrameLimit.MIN_BYTES) return "undersize";
    const mostBytes = this.core.get(Reg.RCTL) & Rctl.LPE ? FrameLimit.LONG_BYTES : FrameLimit.STANDARD_BYTES;
    return sizeBytes > mostBytes ? "oversize" : undefined;
  }

  private hasRoom(sizeBytes: number): boolean {
    return this.core.packetBuffer.receive.fits(sizeBytes) && !this.core.faults.active.overrun;
  }

  private countBad(wrongSize: Condition | undefined, damage: FrameDamage | undefined): void {
    const { statistics } = this.core;
    if (wrongSize !== undefined) statistics.count(Reg.RLEC);
    if (wrongSize === "undersize") statistics.count(damage ? Reg.RFC : Reg.RUC);
    else if (wrongSize === "oversize") statistics.count(damage ? Reg.RJC : Reg.ROC);
    if (damage === undefined || wrongSize === "undersize") return;
    const { counter, onLine } = DAMAGE[this.kindOf(damage)];
    if (!onLine) statistics.count(counter);
  }

  private countLineError(kind: FrameDamage["kind"]): void {
    if (DAMAGE[kind].onLine) this.core.statistics.count(DAMAGE[kind].counter);
    if (kind === "sequence") this.core.interrupts.raise(Icr.RXSEQ);
  }

  /**
   * Only a fibre link has symbols and delimiters, only gigabit has carrier extension, and only 10 and 100 Mb/s move half
   * bytes. Elsewhere such damage shows as its nearest kin.
   */
  private kindOf({ kind }: FrameDamage): FrameDamage["kind"] {
    const { onTbi, speed } = this.core.link;
    if (kind === "symbol" || kind === "sequence") return onTbi ? kind : "data";
    if (kind === "carrier-extension") return speed === Speed.MBPS_1000 ? kind : "data";
    return kind === "alignment" && speed === Speed.MBPS_1000 ? "crc" : kind;
  }

  private store(frame: Uint8Array, damage: FrameDamage | undefined, match: Match): boolean {
    const { core } = this;
    const strip = (core.get(Reg.CTRL) & Ctrl.VME) !== 0 && isTagged(core, frame);
    const keepFcs = !(core.get(Reg.RCTL) & Rctl.SECRC);
    const stored = strip || keepFcs ? this.rewrite(frame, damage, strip, keepFcs) : frame;
    if (!this.hasRoom(stored.length)) return false;

    const checksumControl = core.get(Reg.RXCSUM);
    let status = RxStatus.DD | RxStatus.EOP | verifyChecksums(frame, checksumControl, core.get(Reg.VET));
    if (match === "hash" || match === "promiscuous") status |= RxStatus.PIF;
    if (strip) status |= RxStatus.VP | (bigEndian16(frame, Ethernet.TAG_CONTROL) << 16);
    if (damage) {
      const { error } = DAMAGE[this.kindOf(damage)];
      status |= (error === RxError.CXE && !core.part.carrierExtensionBit ? RxError.RXE : error) << 8;
    }
    const fifo = core.packetBuffer.receive;
    fifo.push(stored, status);
    this.stored = stored;
    if (core.part.packetChecksum) fifo.noteChecksum(stored, checksumControl & Rxcsum.PCSS_MASK);
    core.pins.noteActivity();
    core.emit?.({ type: "frame-received", frame });
    return true;
  }

  /** The FCS stays the one that came, also when the tag that it covered is stripped. */
  private rewrite(frame: Uint8Array, damage: FrameDamage | undefined, strip: boolean, keepFcs: boolean): Uint8Array {
    const { bytes } = this.rewritten;
    let end = frame.length;
    bytes.set(frame);
    if (strip) {
      bytes.copyWithin(Ethernet.TYPE, Ethernet.TYPE + Ethernet.TAG_BYTES, end);
      end -= Ethernet.TAG_BYTES;
    }
    if (keepFcs) {
      putLittleEndian32(bytes, end, damage ? (damage.fcs ?? ~frameCheckSequence(frame)) : frameCheckSequence(frame));
      end += FrameLimit.FCS_BYTES;
    }
    return this.rewritten.first(end);
  }
}
