// Rules for transmit descriptors, and the packets that they make up (§3.3, §3.5, §3.6).

import {
  Ctrl,
  FrameLimit,
  Pba,
  Popts,
  Reg,
  Special,
  Tctl,
  TuCmd,
  TxCmd,
  TxContext,
  TxDesc,
  TxStatus,
  TxWord,
} from "../../drivers/e1000/map/index.ts";
import { bigEndian16, littleEndian16, littleEndian32 } from "../bytes.ts";
import { Ipv4, Ipv6 } from "../receive/headers.ts";
import { dataBytesOf, FIFO_MARGIN_BYTES } from "../transmit/assembler.ts";
import { headerBytesOf, payloadBytesOf, segmentBytesOf } from "../transmit/offloads.ts";
import { frameCheckSequence } from "../wire/fcs.ts";
import { type Descriptor, type DescriptorRules, showDescriptor } from "./descriptors.ts";
import { checkBuffer } from "./ring-watch.ts";
import type { RuleName } from "./rules/index.ts";
import type { Scene } from "./scene.ts";
import { findWrongSeed } from "./seeds.ts";

const LEAST_PACKET_BYTES = 48;
const MOST_CHECKSUMMED_BYTES = 12 * 1024;
/** How much of one batch's data is watched for changes. */
const WATCHED_BYTES = 1024 * 1024;
const CONTEXT_RESERVED = 0x50;
const STATUS_RESERVED = 0xf0;

const commandOf = ({ bytes }: Descriptor): number => bytes[TxDesc.CMD];
const sizeOf = ({ bytes }: Descriptor): number => dataBytesOf(littleEndian32(bytes, TxDesc.LENGTH));

export class TransmitWatch implements DescriptorRules {
  /** Null is a context that was loaded before the checker could see it. */
  private readonly contexts: { checksum?: Uint8Array | null; segmentation?: Uint8Array | null } = {};
  private packet: { readonly first: Descriptor; sizeBytes: number } | undefined;
  private readonly digests = new WeakMap<Descriptor, number>();
  private reading: Descriptor | undefined;

  constructor(private readonly scene: Scene) {
    this.resetContexts(!scene.enabled("transmit"));
  }

  resetContexts(known: boolean): void {
    this.contexts.checksum = known ? undefined : null;
    this.contexts.segmentation = known ? undefined : null;
  }

  handedOver(batch: readonly Descriptor[], control: number): void {
    let watchedBytes = 0;
    let last: Descriptor | undefined;
    for (const descriptor of batch) {
      if (descriptor.bytes.every((byte) => byte === 0)) {
        this.report("null-buffer", descriptor, "is blank", "3.3.3");
        continue;
      }
      this.checkFlags(descriptor);
      const type = littleEndian32(descriptor.bytes, TxDesc.LENGTH) & TxWord.DTYP_MASK;
      if (!(commandOf(descriptor) & TxCmd.DEXT) || type === TxWord.DTYP_DATA) {
        last = descriptor;
        watchedBytes += sizeOf(descriptor);
        const digest =
          this.addData(descriptor, control) && watchedBytes <= WATCHED_BYTES ? this.digest(descriptor) : undefined;
        if (digest !== undefined) this.digests.set(descriptor, digest);
      } else if (type === TxWord.DTYP_CONTEXT) {
        this.addContext(descriptor);
      } else {
        this.report("descriptor-type", descriptor, `has DTYP ${type >> TxWord.DTYP_SHIFT}`);
      }
    }
    if (last === undefined) return;
    const reports = TxCmd.RS | (this.scene.card.part.reportPacketSent ? TxCmd.RPS : 0);
    if (this.packet) this.report("no-end-of-packet", last, "is the last before TDT, and has no EOP");
    else if (!(commandOf(last) & reports))
      this.report("no-report-status", last, "is the last before TDT, and has no RS");
  }

  used(descriptor: Descriptor): void {
    this.reading = descriptor;
  }

  /** The card has read data up to `end`. */
  dataRead(end: number): void {
    const { reading } = this;
    if (reading === undefined || end !== reading.address + sizeOf(reading)) return;
    const digest = this.digests.get(reading);
    if (digest === undefined || digest === (this.digest(reading) ?? digest)) return;
    const message = `the buffer of ${showDescriptor("transmit", reading)} has changed since the tail passed it`;
    this.scene.report("buffer-changed-while-owned", "transmit", message, { register: Reg.TDT });
  }

  forget(): void {
    this.packet = undefined;
    this.reading = undefined;
  }

  private report(rule: RuleName, descriptor: Descriptor, remark: string, section?: string): void {
    this.scene.report(rule, "transmit", `${showDescriptor("transmit", descriptor)} ${remark}`, { section });
  }

  private digest(descriptor: Descriptor): number | undefined {
    const data = new Uint8Array(sizeOf(descriptor));
    return this.scene.card.peekMemory(descriptor.address, data) ? frameCheckSequence(data) : undefined;
  }

  private get fifoBytes(): number {
    return 1024 * (this.scene.card.peek(Reg.PBA) >>> Pba.TXA_SHIFT);
  }

  private checkFlags(descriptor: Descriptor): void {
    const command = commandOf(descriptor);
    const status = descriptor.bytes[TxDesc.STA];
    if (status & STATUS_RESERVED)
      this.report("descriptor-reserved-bits", descriptor, "has reserved bits beside its status");
    if (!(command & TxCmd.RS)) return;
    if (status & TxStatus.DD) this.report("transmit-done-not-cleared", descriptor, "is handed over with DD");
    if (command & TxCmd.IDE && this.scene.card.peek(Reg.TIDV) === 0)
      this.report("interrupt-delay-zero", descriptor, "has IDE while TIDV is 0");
  }

  private addContext(descriptor: Descriptor): void {
    const { bytes } = descriptor;
    if (this.packet) this.report("mixed-descriptors", descriptor, "is a context inside a packet");
    if (commandOf(descriptor) & CONTEXT_RESERVED)
      this.report("descriptor-reserved-bits", descriptor, "has reserved bits in TUCMD", "3.3.6.1");
    if (!(commandOf(descriptor) & TuCmd.TSE)) {
      this.contexts.checksum = bytes;
      return;
    }
    this.contexts.segmentation = bytes;
    // §13.4.45: beside the padding, the FIFO must hold a whole segment, and also the smallest burst.
    const tuning = this.scene.card.peek(Reg.TSPMT);
    const neededBytes =
      Math.max(headerBytesOf(bytes) + segmentBytesOf(bytes), tuning & 0xffff) + (tuning >>> 16) + FIFO_MARGIN_BYTES;
    if (
      segmentBytesOf(bytes) === 0 ||
      headerBytesOf(bytes) > FrameLimit.SEGMENTATION_HEADER_BYTES ||
      neededBytes > this.fifoBytes
    ) {
      this.report(
        "segmentation-context",
        descriptor,
        `has MSS ${segmentBytesOf(bytes)} and HDRLEN ${headerBytesOf(bytes)}, with a FIFO of ${this.fifoBytes} bytes`,
      );
    }
  }

  /** True if it has a buffer, and that is in memory. */
  private addData(descriptor: Descriptor, control: number): boolean {
    const { scene } = this;
    const command = commandOf(descriptor);
    const sizeBytes = descriptor.address === 0 ? 0 : sizeOf(descriptor);
    this.packet ??= { first: descriptor, sizeBytes: 0 };
    const { packet } = this;
    packet.sizeBytes += sizeBytes;

    const kindMask = command & TxCmd.DEXT ? TxCmd.DEXT | TxCmd.TSE : TxCmd.DEXT;
    if ((command ^ commandOf(packet.first)) & kindMask)
      this.report("mixed-descriptors", descriptor, `is of another kind than its packet's first, ${packet.first.index}`);
    const options = command & TxCmd.DEXT ? descriptor.bytes[TxDesc.POPTS] : 0;
    const hasCfi = command & TxCmd.VLE && littleEndian16(descriptor.bytes, TxDesc.SPECIAL) & Special.CFI;
    if ((command & TxCmd.RPS && !scene.card.part.reportPacketSent) || options & ~(Popts.IXSM | Popts.TXSM) || hasCfi) {
      this.report("descriptor-reserved-bits", descriptor, "has RPS, CFI or a reserved bit of POPTS");
    }
    if (command & TxCmd.VLE && !(scene.card.peek(Reg.CTRL) & Ctrl.VME))
      this.report("vlan-mode-off", descriptor, `has VLE, with ${scene.show(Reg.CTRL)}`);
    const inMemory = sizeBytes > 0 && checkBuffer(scene, "transmit", descriptor, sizeBytes);

    const segmented = (commandOf(packet.first) & (TxCmd.DEXT | TxCmd.TSE)) === (TxCmd.DEXT | TxCmd.TSE);
    if (segmented && inMemory) this.checkPrototype(descriptor, packet.sizeBytes - sizeBytes, packet.sizeBytes);
    if (command & TxCmd.EOP) {
      this.packet = undefined;
      if (segmented) this.checkSegmented(packet.first, packet.sizeBytes);
      else this.checkPlain(packet.first, descriptor, packet.sizeBytes, control);
    }
    return inMemory;
  }

  /** §3.5.5, §3.5.6. The descriptor holds the packet's bytes from `start` to `end`. */
  private checkPrototype(descriptor: Descriptor, start: number, end: number): void {
    const context = this.contexts.segmentation;
    if (!context || !(context[TxContext.TUCMD] & (TuCmd.IP | TuCmd.TCP))) return;
    const ip = context[TxContext.IPCSS];
    if (end < headerBytesOf(context) && end !== ip && end !== context[TxContext.TUCSS]) {
      this.report("segmentation-header", descriptor, `ends ${end} bytes into the headers`, "3.5.6");
    }
    const at = ip + (context[TxContext.TUCMD] & TuCmd.IP ? Ipv4.TOTAL_LENGTH : Ipv6.PAYLOAD_LENGTH);
    const length = new Uint8Array(2);
    if (at < start || at + 2 > end || !this.scene.card.peekMemory(descriptor.address + at - start, length)) return;
    if (bigEndian16(length, 0) !== 0)
      this.report("segmentation-header", descriptor, `has an IP length of ${bigEndian16(length, 0)}`);
  }

  private checkSegmented(first: Descriptor, sizeBytes: number): void {
    const context = this.contexts.segmentation;
    if (context === undefined)
      this.report("no-context", first, "has TSE, and no segmentation context has been loaded", "3.5.5");
    if (!context) return;
    if (sizeBytes !== headerBytesOf(context) + payloadBytesOf(context)) {
      this.report(
        "segmentation-length",
        first,
        `starts ${sizeBytes} bytes, for HDRLEN ${headerBytesOf(context)} and PAYLEN ${payloadBytesOf(context)}`,
      );
    }
    this.checkChecksums(
      first,
      context,
      headerBytesOf(context) + Math.min(segmentBytesOf(context), payloadBytesOf(context)),
    );
  }

  private checkPlain(first: Descriptor, last: Descriptor, sizeBytes: number, control: number): void {
    const mostBytes = Math.min(FrameLimit.TRANSMIT_BYTES, this.fifoBytes - FIFO_MARGIN_BYTES);
    if (sizeBytes === 0) this.report("null-buffer", last, "ends a packet of no bytes", "3.3.3");
    else if (sizeBytes > mostBytes)
      this.report("packet-too-long", last, `ends a packet of ${sizeBytes} bytes, where ${mostBytes} fit`);
    else if (sizeBytes < LEAST_PACKET_BYTES && control & Tctl.PSP)
      this.report("packet-too-short", last, `ends a packet of ${sizeBytes} bytes`);

    if (!(commandOf(first) & TxCmd.DEXT)) {
      if (commandOf(last) & TxCmd.IC && !(commandOf(last) & TxCmd.DEXT))
        this.checkRange(last, first.bytes[TxDesc.CSS], last.bytes[TxDesc.CSO], sizeBytes);
    } else if (first.bytes[TxDesc.POPTS] & (Popts.IXSM | Popts.TXSM)) {
      const context = this.contexts.checksum;
      if (context === undefined)
        this.report("no-context", first, "asks for a checksum, and no checksum context has been loaded");
      if (context) this.checkChecksums(first, context, sizeBytes);
    }
  }

  private checkChecksums(first: Descriptor, context: Uint8Array, frameBytes: number): void {
    const options = first.bytes[TxDesc.POPTS];
    if (options & Popts.IXSM) this.checkRange(first, context[TxContext.IPCSS], context[TxContext.IPCSO], frameBytes);
    if (options & Popts.TXSM) this.checkRange(first, context[TxContext.TUCSS], context[TxContext.TUCSO], frameBytes);
    const headers = new Uint8Array(Math.min(sizeOf(first), FrameLimit.SEGMENTATION_HEADER_BYTES));
    if (options === 0 || !this.scene.card.peekMemory(first.address, headers)) return;
    const remark = findWrongSeed(headers, context, options, this.scene.card.peek(Reg.VET));
    if (remark !== undefined) this.report("checksum-seed", first, remark);
  }

  private checkRange(descriptor: Descriptor, start: number, at: number, frameBytes: number): void {
    if (start >= frameBytes || at >= frameBytes - 1)
      this.report(
        "checksum-range",
        descriptor,
        `wants a checksum from byte ${start} put at byte ${at}, in ${frameBytes} bytes`,
      );
    if (frameBytes > MOST_CHECKSUMMED_BYTES)
      this.report("checksum-too-long", descriptor, `wants a checksum in a frame of ${frameBytes} bytes`);
  }
}
