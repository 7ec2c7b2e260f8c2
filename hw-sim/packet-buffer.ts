// The on-chip memory, which PBA divides into two FIFOs (§13.4.16), and the registers that show them (§13.8).

import { Pba, Reg, RegisterSpace } from "../drivers/e1000/map/index.ts";
import { onesSum } from "./bytes.ts";
import type { Core } from "./core.ts";
import type { DmaPurpose, ResetKind } from "./events.ts";

/** A frame follows a header of this size, and is padded to a multiple of it. */
const HEADER_BYTES = 16;

/** From RDFH or TDFH to the other registers of the same FIFO. */
const enum Pointer {
  HEAD = 0,
  TAIL = 8,
  HEAD_SAVED = 16,
  TAIL_SAVED = 24,
  PACKET_COUNT = 32,
}

const footprint = (sizeBytes: number): number => HEADER_BYTES + ((sizeBytes + 15) & ~15);

/** A queue of frames, each with two words of notes. Software can write over it through PBM, so it trusts no header. */
export class Fifo {
  private readonly state = { start: 0, sizeBytes: 0, head: 0, usedBytes: 0, frames: 0 };
  private readonly bytes: Uint8Array;
  /** The five that show it. */
  private readonly registers: Int32Array;
  private readonly pointerMask: number;

  constructor(
    private readonly core: Core,
    name: string,
    firstRegister: Reg,
  ) {
    core.keep(name, this.state);
    this.bytes = new Uint8Array(core.words.buffer, 0, RegisterSpace.SIZE_BYTES);
    this.pointerMask = core.definedBits(firstRegister);
    this.registers = core.words.subarray(firstRegister >> 2);
  }

  get sizeBytes(): number {
    return this.state.sizeBytes;
  }

  get usedBytes(): number {
    return this.state.usedBytes;
  }

  get frames(): number {
    return this.state.frames;
  }

  /** The size of the oldest frame. */
  get frameBytes(): number {
    return Math.min(this.note(-1) & 0x7fff, this.state.usedBytes - HEADER_BYTES);
  }

  /** Note 0 or 1 of the oldest frame. */
  note(index: number): number {
    return this.core.words[((this.state.start + this.state.head) >> 2) + 1 + index];
  }

  /** Empties it. `start` is an offset in BAR0. */
  place(start: number, sizeBytes: number): void {
    Object.assign(this.state, { start, sizeBytes, head: 0, usedBytes: 0, frames: 0 });
  }

  fits(sizeBytes: number): boolean {
    return this.state.usedBytes + footprint(sizeBytes) <= this.state.sizeBytes;
  }

  push(frame: Uint8Array, firstNote: number): void {
    const { state, bytes } = this;
    const { words } = this.core;
    const header = this.locate(state.usedBytes) >> 2;
    words[header] = frame.length;
    words[header + 1] = firstNote;
    words[header + 2] = 0;
    const at = this.locate(state.usedBytes + HEADER_BYTES);
    const beforeEnd = state.start + state.sizeBytes - at;
    if (frame.length <= beforeEnd) bytes.set(frame, at);
    else
      for (let index = 0; index < frame.length; index++)
        bytes[at + index - (index < beforeEnd ? 0 : state.sizeBytes)] = frame[index];
    state.usedBytes += footprint(frame.length);
    state.frames++;
    this.show(Pointer.TAIL, Pointer.TAIL_SAVED, this.locate(state.usedBytes));
  }

  /** Sets the second note of the frame that was pushed last to the complement of its sum from `start` on (§3.2.9). */
  noteChecksum(frame: Uint8Array, start: number): void {
    const { state } = this;
    const { words } = this.core;
    const header = this.locate(state.usedBytes - footprint(frame.length));
    let summedBytes = start;
    let sum = 0;
    // The copy in here is aligned, so that it can be added up four bytes at a time (RFC 1071 §2).
    if (start === 0 && header + footprint(frame.length) <= state.start + state.sizeBytes) {
      summedBytes = frame.length & ~3;
      const end = (header + HEADER_BYTES + summedBytes) >> 2;
      for (let at = (header + HEADER_BYTES) >> 2; at < end; at++) {
        const word = words[at];
        sum = (sum + (word & 0xffff) + (word >>> 16)) | 0;
      }
      sum = (sum & 0xffff) + (sum >>> 16);
      sum = ((sum & 0xff) << 8) + (sum >>> 8);
    }
    words[(header >> 2) + 2] = onesSum(frame, summedBytes, frame.length, sum) ^ 0xffff;
  }

  /** Drops the oldest frame. */
  shift(): void {
    const { state } = this;
    const freedBytes = footprint(this.frameBytes);
    state.head = this.locate(freedBytes) - state.start;
    state.usedBytes -= freedBytes;
    state.frames = state.usedBytes === 0 ? 0 : Math.max(state.frames - 1, 1);
    this.show(Pointer.HEAD, Pointer.HEAD_SAVED, state.start + state.head);
  }

  /** Copies the start of the oldest frame. */
  copyTo(target: Uint8Array): void {
    const at = this.locate(HEADER_BYTES);
    const beforeEnd = Math.min(target.length, this.state.start + this.state.sizeBytes - at);
    target.set(this.bytes.subarray(at, at + beforeEnd));
    target.set(this.bytes.subarray(this.state.start, this.state.start + target.length - beforeEnd), beforeEnd);
  }

  /** Writes a part of the oldest frame to the host's memory. */
  store(purpose: DmaPurpose, address: number, offset: number, sizeBytes: number): void {
    const { start } = this.state;
    const at = this.locate(HEADER_BYTES + offset);
    const beforeEnd = Math.min(sizeBytes, start + this.state.sizeBytes - at);
    this.core.dma.write(purpose, address, this.bytes, at, at + beforeEnd);
    if (beforeEnd < sizeBytes)
      this.core.dma.write(purpose, address + beforeEnd, this.bytes, start, start + sizeBytes - beforeEnd);
  }

  /** Where in BAR0 the byte lies that is this far from the head. */
  private locate(distance: number): number {
    const { start, head, sizeBytes } = this.state;
    return start + (head + distance < sizeBytes ? head + distance : head + distance - sizeBytes);
  }

  private show(pointer: Pointer, saved: Pointer, at: number): void {
    const { registers, state } = this;
    const quadwords = ((at - state.start) >> 3) & this.pointerMask;
    registers[pointer >> 2] = quadwords;
    registers[saved >> 2] = quadwords;
    registers[Pointer.PACKET_COUNT >> 2] = state.frames;
  }
}

export class PacketBuffer {
  readonly receive: Fifo;
  readonly transmit: Fifo;

  constructor(private readonly core: Core) {
    this.receive = new Fifo(core, "receive FIFO", Reg.RDFH);
    this.transmit = new Fifo(core, "transmit FIFO", Reg.TDFH);
    core.define(Reg.PBA, {
      peek: (stored) => stored | (Math.max(core.part.packetBufferKib - stored, 0) << Pba.TXA_SHIFT),
      // While frames are queued, a new division waits for the next reset.
      afterWrite: () => this.receive.usedBytes + this.transmit.usedBytes === 0 && this.divide(),
    });
  }

  reset(kind: ResetKind): void {
    if (kind !== "software") this.core.set(Reg.PBA, this.core.part.receiveBufferKib);
    this.divide();
  }

  private divide(): void {
    const { packetBufferKib } = this.core.part;
    const receiveBytes = 1024 * Math.min(this.core.get(Reg.PBA), packetBufferKib);
    this.receive.place(Reg.PBM, receiveBytes);
    this.transmit.place(Reg.PBM + receiveBytes, 1024 * packetBufferKib - receiveBytes);
  }
}
