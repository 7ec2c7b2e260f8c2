// Builds frames from descriptors, and puts them in the transmit FIFO (§3.3, §3.5).

import { Ctrl, FrameLimit, Reg, Ring, Tctl, TuCmd, TxCmd, TxDesc, TxWord } from "../../drivers/e1000/map/index.ts";
import { FrameBuffer, putBigEndian16 } from "../bytes.ts";
import type { Core } from "../core.ts";
import type { Condition } from "../events.ts";
import { Ethernet } from "../receive/headers.ts";
import {
  headerBytesOf,
  insertChecksum,
  insertChecksums,
  payloadBytesOf,
  segmentBytesOf,
  updateHeaders,
} from "./offloads.ts";

/** §3.3.7: a frame must be this much shorter than the FIFO. */
export const FIFO_MARGIN_BYTES = 80;

/** A frame's first note in the FIFO. */
export const enum Note {
  /** Software has put its own FCS in the last four bytes. */
  HAS_FCS = 1,
  IS_SEGMENT = 2,
  IS_FIRST_SEGMENT = 4,
}

/** `lower` and `upper` are a descriptor's third and fourth 32 bits: length and command; status, options and tag. */
export function dataBytesOf(lower: number): number {
  return lower & ((lower >>> TxWord.CMD_SHIFT) & TxCmd.DEXT ? TxWord.LENGTH_MASK : 0xffff);
}

export class Assembler {
  private readonly frame = new FrameBuffer();
  private readonly state = {
    frame: this.frame.bytes,
    /** Each kind of context has its own registers, so that neither disturbs the other (§3.3.5). */
    checksumContext: new Uint8Array(Ring.DESCRIPTOR_BYTES),
    segmentationContext: new Uint8Array(Ring.DESCRIPTOR_BYTES),
    prototype: new Uint8Array(256),
    /** A packet has begun and has not met its EOP. */
    open: false,
    segmenting: false,
    /** It cannot be sent, and the rest of it is skipped. */
    spoilt: false,
    /** It brought more than PAYLEN. */
    overlong: false,
    firstLower: 0,
    firstUpper: 0,
    filledBytes: 0,
    sentPayloadBytes: 0,
  };
  /** The frame that the last call put in the FIFO, if any, still in one piece. */
  finished: Uint8Array | undefined;

  constructor(private readonly core: Core) {
    core.keep("assembler", this.state);
  }

  get open(): boolean {
    return this.state.open;
  }

  reset(): void {
    this.state.open = false;
    this.state.checksumContext.fill(0);
    this.state.segmentationContext.fill(0);
  }

  loadContext(descriptors: Uint8Array, at: number): void {
    const { state } = this;
    const context = descriptors[at + TxDesc.CMD] & TuCmd.TSE ? state.segmentationContext : state.checksumContext;
    for (let index = 0; index < context.length; index++) context[index] = descriptors[at + index];
    // §3.3.6.1 leaves this undefined: the segments that are left have lost their context.
    if (state.open && state.segmenting && context === state.segmentationContext) this.spoil("bad-segmentation");
  }

  /** Starts a packet, unless one is under way. */
  begin(lower: number, upper: number): void {
    const { state } = this;
    if (state.open) return;
    const command = lower >>> TxWord.CMD_SHIFT;
    state.open = true;
    state.segmenting = (command & TxCmd.DEXT) !== 0 && (command & TxCmd.TSE) !== 0;
    state.spoilt = false;
    state.overlong = false;
    state.firstLower = lower;
    state.firstUpper = upper;
    state.filledBytes = 0;
    state.sentPayloadBytes = 0;
    if (!state.segmenting) return;
    const headerBytes = headerBytesOf(state.segmentationContext);
    const segmentBytes = segmentBytesOf(state.segmentationContext);
    if (segmentBytes === 0 || headerBytes > FrameLimit.SEGMENTATION_HEADER_BYTES) this.spoil("bad-segmentation");
    else if (headerBytes + segmentBytes > this.mostBytes) this.spoil("too-long");
  }

  /** How many of `offeredBytes` the next `take` will read, or -1 while the FIFO has no room for them. */
  appetite(offeredBytes: number): number {
    const { state } = this;
    if (!state.spoilt && !state.segmenting && state.filledBytes + offeredBytes > this.mostBytes) this.spoil("too-long");
    if (state.spoilt) return 0;
    const wantedBytes = state.segmenting ? Math.min(offeredBytes, this.segmentEnd - state.filledBytes) : offeredBytes;
    const framedBytes = Math.max(state.filledBytes + wantedBytes + Ethernet.TAG_BYTES, FrameLimit.MIN_BYTES);
    return this.core.packetBuffer.transmit.fits(framedBytes) ? wantedBytes : -1;
  }

  /** Reads what `appetite` allowed. With 0, it notes that the rest of the descriptor's data is skipped. */
  take(address: number, sizeBytes: number): void {
    const { state } = this;
    if (sizeBytes === 0) {
      state.overlong = true;
      return;
    }
    this.core.dma.read("transmit-data", address, state.frame, state.filledBytes, state.filledBytes + sizeBytes);
    state.filledBytes += sizeBytes;
    if (state.segmenting && state.filledBytes === this.segmentEnd && this.payloadLeft > 0) this.finishSegment();
  }

  /** The packet's last descriptor has been read. */
  end(lower: number, upper: number): void {
    const { core, state } = this;
    state.open = false;
    if (state.segmenting) {
      const headerBytes = headerBytesOf(state.segmentationContext);
      const headerOnly = state.filledBytes === headerBytes && payloadBytesOf(state.segmentationContext) === 0;
      if (!state.spoilt && state.filledBytes > 0 && (state.filledBytes > headerBytes || headerOnly)) {
        state.overlong ||= this.segmentEnd !== state.filledBytes;
        this.finishSegment();
      }
      core.statistics.count(state.spoilt || state.overlong || this.payloadLeft > 0 ? Reg.TSCTFC : Reg.TSCTC);
      return;
    }
    if (state.filledBytes === 0) this.spoil("empty");
    if (state.spoilt) return;
    const frame = this.frame.first(state.filledBytes);
    const command = lower >>> TxWord.CMD_SHIFT;
    // POPTS and CSS are the same byte, and both are taken from the first descriptor.
    const optionsOrStart = (state.firstUpper >> 8) & 0xff;
    if ((state.firstLower >>> TxWord.CMD_SHIFT) & TxCmd.DEXT)
      insertChecksums(frame, state.checksumContext, optionsOrStart, 0);
    else if (command & TxCmd.IC && !(command & TxCmd.DEXT))
      insertChecksum(frame, optionsOrStart, (lower >> 16) & 0xff, 0);
    this.finishFrame(command, upper >>> 16, 0);
  }

  private get mostBytes(): number {
    return Math.min(FrameLimit.TRANSMIT_BYTES, this.core.packetBuffer.transmit.sizeBytes - FIFO_MARGIN_BYTES);
  }

  private get payloadLeft(): number {
    return payloadBytesOf(this.state.segmentationContext) - this.state.sentPayloadBytes;
  }

  /** The size of the segment that is being filled. */
  private get segmentEnd(): number {
    const context = this.state.segmentationContext;
    return headerBytesOf(context) + Math.min(segmentBytesOf(context), this.payloadLeft);
  }

  private spoil(condition: Condition): void {
    const { state } = this;
    if (state.spoilt) return;
    state.spoilt = true;
    this.core.emit?.({
      type: "frame-dropped",
      direction: "transmit",
      frame: this.frame.first(state.filledBytes),
      condition,
    });
  }

  private finishSegment(): void {
    const { state } = this;
    const { segmentationContext: context, prototype } = state;
    const headerBytes = headerBytesOf(context);
    const frame = this.frame.first(state.filledBytes);
    // Later segments find the header as the one before left it.
    if (state.sentPayloadBytes === 0) for (let at = 0; at < headerBytes; at++) prototype[at] = frame[at];
    else for (let at = 0; at < headerBytes; at++) frame[at] = prototype[at];
    const pseudoLength = updateHeaders(frame, context, state.sentPayloadBytes, this.core.part.ipv6);
    insertChecksums(frame, context, state.firstUpper >> 8, pseudoLength);
    const notes = Note.IS_SEGMENT | (state.sentPayloadBytes === 0 ? Note.IS_FIRST_SEGMENT : 0);
    this.finishFrame(state.firstLower >>> TxWord.CMD_SHIFT, state.firstUpper >>> 16, notes);
    state.sentPayloadBytes += state.filledBytes - headerBytes;
    state.filledBytes = headerBytes;
  }

  /** Adds the tag (§9.2.1) and the padding (§13.4.33). */
  private finishFrame(command: number, tag: number, notes: number): void {
    const { core } = this;
    const bytes = this.state.frame;
    let sizeBytes = this.state.filledBytes;
    const tagged = command & TxCmd.VLE && core.get(Reg.CTRL) & Ctrl.VME && sizeBytes >= Ethernet.TYPE;
    if (tagged) {
      bytes.copyWithin(Ethernet.TYPE + Ethernet.TAG_BYTES, Ethernet.TYPE, sizeBytes);
      putBigEndian16(bytes, Ethernet.TYPE, core.get(Reg.VET));
      putBigEndian16(bytes, Ethernet.TAG_CONTROL, tag);
      sizeBytes += Ethernet.TAG_BYTES;
    }
    const addsFcs = tagged || command & TxCmd.IFCS;
    const leastBytes = FrameLimit.MIN_BYTES - (addsFcs ? FrameLimit.FCS_BYTES : 0);
    if (sizeBytes < leastBytes && core.get(Reg.TCTL) & Tctl.PSP) {
      bytes.fill(0, sizeBytes, leastBytes);
      sizeBytes = leastBytes;
    }
    this.finished = this.frame.first(sizeBytes);
    core.packetBuffer.transmit.push(this.finished, notes | (addsFcs ? 0 : Note.HAS_FCS));
  }
}
