// The transmit ring (§3.3 to §3.6). The stack builds frames in the ring's own memory, which is used first in, first
// out. Finished descriptors are looked for only when room runs out, so sending costs no interrupt and no register read.

import { TransmitFlag, type TransmitOptions } from "../../net/device.ts";
import { type Chip, FOUR_GIB } from "./chip.ts";
import { FrameLimit, Popts, Reg, TuCmd, TxCmd, TxStatus, TxWord } from "./map/index.ts";
import { DescriptorRing, Word } from "./ring.ts";

/** The largest frame to hand over for segmentation (§3.5.4). */
export const SEGMENTATION_BYTES = 65535;
/** TSPMT.TSPBP: the FIFO's room for the headers that segmentation adds to one descriptor's data (§13.4.45). */
export const SEGMENTATION_PAD_BYTES = 2048;

const enum Size {
  /** Padded here: TCTL.PSP pads with old data (§13.4.33), and QEMU not at all. */
  MIN_FRAME_BYTES = 60,
  CACHE_LINE_BYTES = 64,
  MEMORY_BYTES_PER_DESCRIPTOR = 1024,
  /** How many descriptors' worth of data may be segmented at once. */
  MAX_PIECES = 16,
  /** The most that a frame can need: a context, and those pieces from two places. */
  FRAME_DESCRIPTORS = 19,
}

/** Where each checksum lies in its header. */
const enum ChecksumAt {
  IPV4 = 10,
  TCP = 16,
  UDP = 6,
}

/** A context's offsets are single bytes (§3.6). */
const MAX_OFFSET = 255;

const TRANSPORT_FLAGS = TransmitFlag.TcpChecksum | TransmitFlag.UdpChecksum;
const CHECKSUM_FLAGS = TransmitFlag.Ipv4Checksum | TRANSPORT_FLAGS;

// Command bits, in their place in a descriptor's third word.
const LEGACY_COMMAND = TxCmd.IFCS << TxWord.CMD_SHIFT;
const DATA_COMMAND = ((TxCmd.IFCS | TxCmd.DEXT) << TxWord.CMD_SHIFT) | TxWord.DTYP_DATA;
const LAST_COMMAND = (TxCmd.EOP | TxCmd.RS) << TxWord.CMD_SHIFT;
const SEGMENT_COMMAND = TxCmd.TSE << TxWord.CMD_SHIFT;
const VLAN_COMMAND = TxCmd.VLE << TxWord.CMD_SHIFT;

export class Transmitter {
  readonly ring: DescriptorRing;
  /** Descriptors that the card has finished, in all. */
  finished = 0;
  /** The largest reservation that has been refused and is still waited for, or 0. */
  wantedBytes = 0;
  /** Called when a reservation is the first to be refused. */
  onFull = (): void => {};
  readonly counters = {
    transmitChecksumsOffloaded: 0,
    transmitGathered: 0,
    transmitRingFull: 0,
    transmitNoMemory: 0,
    transmitDiscarded: 0,
  };

  private readonly words: Int32Array;
  private readonly mask: number;
  private readonly maxFrameBytes: number;
  private readonly maxReservationBytes: number;
  private readonly forbiddenFlags: number;
  private readonly gathers: boolean;
  private running = false;

  // Descriptors: the card owns [oldest, tail), and [tail, next) waits for `flush`.
  private oldest = 0;
  private tail = 0;
  private next = 0;
  // Memory: [start, limit) is known to be free, and the reservation lies at its beginning.
  private start = 0;
  private limit = 0;
  private reservedBytes = 0;

  // About each frame under way, by the index of its first descriptor.
  private readonly lastDescriptor: Uint16Array;
  private readonly frameStart: Uint32Array;
  private readonly pinnedAddress: Float64Array;
  private pins = 0;
  /** Stands for the checksum context that the card holds (§3.3.5), or 0 if that is not known. */
  private context = 0;

  constructor(private readonly chip: Chip) {
    const { offloads } = chip;
    this.maxFrameBytes = chip.maxFrameBytes;
    this.maxReservationBytes = offloads.segmentation ? SEGMENTATION_BYTES : chip.maxFrameBytes;
    const leastBytes = offloads.segmentation ? SEGMENTATION_BYTES + 1 : 0;
    const frameBytesFor = (count: number): number => Math.max(count * Size.MEMORY_BYTES_PER_DESCRIPTOR, leastBytes);
    this.ring = new DescriptorRing(chip, "transmit", chip.options.transmitDescriptors, frameBytesFor);
    const { words, count } = this.ring;
    this.words = words;
    this.mask = count - 1;
    this.lastDescriptor = new Uint16Array(count);
    this.frameStart = new Uint32Array(count);
    this.pinnedAddress = new Float64Array(count);
    this.gathers = offloads.scatterGather;
    this.forbiddenFlags =
      (offloads.transmitChecksum ? 0 : CHECKSUM_FLAGS) |
      (offloads.segmentation ? 0 : TransmitFlag.Segment) |
      (offloads.vlan ? 0 : TransmitFlag.Vlan);
  }

  // The three calls of `NetDevice` are properties, so that the device can hand them out with no call in between.

  readonly reserve = (sizeBytes: number): number => {
    let size = sizeBytes;
    if (size < Size.MIN_FRAME_BYTES) size = Size.MIN_FRAME_BYTES;
    const free = (this.oldest - this.next - 1) & this.mask;
    if ((this.start + size > this.limit || free < Size.FRAME_DESCRIPTORS) && !this.makeRoom(size)) return -1;
    this.reservedBytes = size;
    return this.start;
  };

  readonly commit = (sizeBytes: number, options?: TransmitOptions): void => {
    const flags = options === undefined ? 0 : options.flags;
    const payload = options === undefined ? null : options.payload;
    const total = payload === null ? sizeBytes : sizeBytes + payload.length;
    const most = flags & TransmitFlag.Segment ? SEGMENTATION_BYTES : this.maxFrameBytes;
    const lacking = (flags & this.forbiddenFlags) !== 0 || (payload !== null && !this.gathers);
    if (!(sizeBytes > 0 && sizeBytes <= this.reservedBytes) || total > most || lacking) {
      this.refuse(sizeBytes, total, lacking);
      return;
    }
    this.reservedBytes = 0;

    const { start, next: first, ring } = this;
    let size = sizeBytes;
    let pinned = 0;
    if (total < Size.MIN_FRAME_BYTES) {
      if (payload !== null) ring.frames.set(payload, start + sizeBytes);
      ring.frames.fill(0, start + total, start + Size.MIN_FRAME_BYTES);
      size = flags & TransmitFlag.Segment ? total : Size.MIN_FRAME_BYTES;
    }

    let command = LEGACY_COMMAND;
    let extra = 0;
    let pieceBytes: number = FrameLimit.TRANSMIT_BYTES;
    if (options !== undefined) {
      if (flags & TransmitFlag.Segment) {
        pieceBytes = this.loadSegmentationContext(options, sizeBytes, total);
        command = DATA_COMMAND | SEGMENT_COMMAND;
      } else if (flags & CHECKSUM_FLAGS) {
        const context = (flags & CHECKSUM_FLAGS) | (options.ipStart << 8) | (options.transportStart << 16);
        if (context !== this.context) this.loadChecksumContext(options, context);
        command = DATA_COMMAND;
      }
      if (flags & TransmitFlag.Ipv4Checksum) extra = Popts.IXSM << 8;
      if (flags & TRANSPORT_FLAGS) {
        extra |= Popts.TXSM << 8;
        this.counters.transmitChecksumsOffloaded++;
      }
      if (flags & TransmitFlag.Vlan) {
        command |= VLAN_COMMAND;
        extra |= options.vlanTag << 16;
      }
      if (payload !== null && total > size) {
        pinned = this.pin(payload, first);
        if (pinned === 0) return;
      }
    }

    let last = this.describe(ring.framesAddress + start, size, pieceBytes, command, extra);
    if (pinned !== 0) last = this.describe(pinned, total - size, pieceBytes, command, extra);
    this.words[last * Word.PER_DESCRIPTOR + Word.LENGTH] |= LAST_COMMAND;
    this.lastDescriptor[first] = last;
    this.frameStart[first] = start;
    this.start = (start + size + Size.CACHE_LINE_BYTES - 1) & -Size.CACHE_LINE_BYTES;
  };

  /** The descriptors are complete by now, and a register write is ordered after them. */
  readonly flush = (): void => {
    const { next } = this;
    if (next === this.tail || !this.running) return;
    this.tail = next;
    this.chip.registers.write(Reg.TDT, next);
    if (this.pins > this.mask >> 3) this.reclaim();
  };

  /** Descriptors that the card has been given and has not finished, as of the last `reclaim`. */
  get pending(): number {
    return (this.tail - this.oldest) & this.mask;
  }

  /** Takes back what the card has finished with. It trusts DD, not TDH (§13.4.39). */
  reclaim(): void {
    const { words, mask, tail } = this;
    let { oldest } = this;
    // DD speaks for all descriptors before it (§3.3.3.2), so the newest one often settles the matter.
    if (this.pins === 0 && words[((tail - 1) & mask) * Word.PER_DESCRIPTOR + Word.STATUS] & TxStatus.DD) oldest = tail;
    while (oldest !== tail) {
      const last = this.lastDescriptor[oldest];
      if (!(words[last * Word.PER_DESCRIPTOR + Word.STATUS] & TxStatus.DD)) break;
      if (this.pins !== 0) this.unpin(oldest);
      oldest = (last + 1) & mask;
    }
    this.finished += (oldest - this.oldest) & mask;
    this.oldest = oldest;
  }

  /** True, once, when the refused reservation would succeed. It waits for half the ring, so that a batch can follow. */
  takeWakeUp(): boolean {
    if (!this.running || this.wantedBytes === 0) return false;
    this.reclaim();
    if (this.pending > this.mask >> 1 || !this.findRoom(this.wantedBytes)) return false;
    this.wantedBytes = 0;
    return true;
  }

  /** Refuses frames until `restart`. */
  halt(): void {
    this.running = false;
    this.limit = this.reservedBytes = 0;
  }

  /** Forgets the frames under way. The card must have stopped reading them. */
  discard(): void {
    this.reclaim();
    for (; this.oldest !== this.next; this.oldest = (this.lastDescriptor[this.oldest] + 1) & this.mask) {
      this.unpin(this.oldest);
      this.counters.transmitDiscarded++;
    }
    this.oldest = this.tail = this.next = this.start = this.limit = this.context = 0;
  }

  /** Goes with TDH and TDT of 0. */
  restart(): void {
    this.discard();
    this.running = true;
  }

  private makeRoom(size: number): boolean {
    if (!(size <= this.maxReservationBytes)) {
      throw new RangeError(`cannot reserve ${size} bytes: this device takes at most ${this.maxReservationBytes}`);
    }
    this.reservedBytes = 0;
    if (this.running) {
      this.reclaim();
      if (this.findRoom(size)) return true;
      this.flush(); // The batch has outgrown the ring; only sending it can make room.
      this.reclaim();
      if (this.findRoom(size)) return true;
    }
    const waiting = this.wantedBytes !== 0;
    this.wantedBytes = Math.max(this.wantedBytes, size);
    if (!waiting && this.running) {
      this.counters.transmitRingFull++;
      this.onFull();
    }
    return false;
  }

  /** Moves `[start, limit)` to the next free stretch of `size` bytes. False if memory or descriptors are lacking. */
  private findRoom(size: number): boolean {
    const endBytes = this.ring.frames.length;
    const busyStart = this.frameStart[this.oldest];
    if (this.oldest === this.next) {
      this.start = 0;
      this.limit = endBytes;
    } else if (this.start <= busyStart) {
      this.limit = busyStart;
    } else if (this.start + size > endBytes && size <= busyStart) {
      this.start = 0;
      this.limit = busyStart;
    } else {
      this.limit = endBytes;
    }
    return this.start + size <= this.limit && ((this.oldest - this.next - 1) & this.mask) >= Size.FRAME_DESCRIPTORS;
  }

  /** Writes whole descriptors, old status included, for a stretch of memory. Returns the index of the last. */
  private describe(address: number, sizeBytes: number, pieceBytes: number, command: number, extra: number): number {
    const { words, mask } = this;
    for (let index = this.next, done = 0; ; index = (index + 1) & mask, done += pieceBytes) {
      const at = index * Word.PER_DESCRIPTOR;
      const left = sizeBytes - done;
      words[at] = address + done;
      words[at + Word.ADDRESS_HIGH] = (address + done) / FOUR_GIB;
      const last = left <= pieceBytes;
      words[at + Word.LENGTH] = command | (last ? left : pieceBytes);
      words[at + Word.STATUS] = extra;
      if (last) {
        this.next = (index + 1) & mask;
        return index;
      }
    }
  }

  /** §3.6. A context lasts, so a run of like frames needs only one. */
  private loadChecksumContext(options: TransmitOptions, context: number): void {
    if (options.transportStart + ChecksumAt.TCP > MAX_OFFSET) {
      throw new RangeError(`cannot fill in a checksum behind ${options.transportStart} bytes of headers`);
    }
    this.writeContext(options, 0, 0, 0);
    this.context = context;
  }

  /** §3.5.5. Returns how much data a descriptor may hold, for its segments' headers to fit in TSPBP. */
  private loadSegmentationContext(options: TransmitOptions, sizeBytes: number, totalBytes: number): number {
    const { flags, ipStart, payloadStart, mss } = options;
    const fits = payloadStart <= FrameLimit.SEGMENTATION_HEADER_BYTES && payloadStart + mss <= this.maxFrameBytes;
    const pieceBytes = Math.min((((SEGMENTATION_PAD_BYTES / payloadStart) | 0) - 1) * mss, FrameLimit.TRANSMIT_BYTES);
    const cuttable = pieceBytes >= payloadStart && totalBytes <= Size.MAX_PIECES * pieceBytes;
    if (!(fits && cuttable && totalBytes > payloadStart) || flags & TransmitFlag.Ipv6) {
      throw new RangeError(`cannot segment ${totalBytes} bytes with ${payloadStart} of headers and an MSS of ${mss}`);
    }
    // §3.5.6: a descriptor may not end inside a header.
    if (sizeBytes < payloadStart) throw new RangeError(`cannot segment: commit all ${payloadStart} bytes of headers`);
    const lengthAt = this.start + ipStart + 2;
    this.ring.frames[lengthAt] = this.ring.frames[lengthAt + 1] = 0;
    this.writeContext(options, TuCmd.TSE, totalBytes - payloadStart, (payloadStart << 8) | (mss << 16));
    this.context = 0; // The manual's card has two contexts, but Bochs's has one.
    return pieceBytes;
  }

  /** Table 3-13. A TUCSE of 0 runs the checksum to the end of the frame. */
  private writeContext(options: TransmitOptions, command: number, payloadBytes: number, segmentation: number): void {
    const { flags, ipStart, transportStart } = options;
    const ipv4 = !(flags & TransmitFlag.Ipv6);
    const tcp = !(flags & TransmitFlag.UdpChecksum);
    const tucmd = command | TuCmd.DEXT | (ipv4 ? TuCmd.IP : 0) | (tcp ? TuCmd.TCP : 0);
    const { words } = this;
    const at = this.next * Word.PER_DESCRIPTOR;
    words[at] = ipv4 ? ipStart | ((ipStart + ChecksumAt.IPV4) << 8) | ((transportStart - 1) << 16) : ipStart;
    words[at + 1] = transportStart | ((transportStart + (tcp ? ChecksumAt.TCP : ChecksumAt.UDP)) << 8);
    words[at + 2] = (tucmd << TxWord.CMD_SHIFT) | payloadBytes;
    words[at + 3] = segmentation;
    this.next = (this.next + 1) & this.mask;
  }

  /** The payload's address. If the kernel cannot pin it, the frame that began at `first` is dropped, and this is 0. */
  private pin(payload: Uint8Array, first: number): number {
    try {
      const address = this.chip.kernel.pinDma(payload);
      this.pinnedAddress[first] = address;
      this.pins++;
      this.counters.transmitGathered++;
      return address;
    } catch (error) {
      this.next = first;
      this.context = 0;
      if (!(error instanceof RangeError)) throw error;
      this.counters.transmitNoMemory++;
      return 0;
    }
  }

  private unpin(first: number): void {
    const address = this.pinnedAddress[first];
    if (address === 0) return;
    this.pinnedAddress[first] = 0;
    this.pins--;
    this.chip.kernel.unpinDma(address);
  }

  /** A frame whose reservation a reset or a stop has cancelled is lost. Anything else is the caller's mistake. */
  private refuse(sizeBytes: number, totalBytes: number, lacking: boolean): void {
    if (!this.running) {
      this.counters.transmitDiscarded++;
      return;
    }
    if (lacking) throw new RangeError("the frame asks for an offload that this device lacks");
    if (sizeBytes > 0 && sizeBytes <= this.reservedBytes) throw new RangeError(`${totalBytes} bytes exceed the MTU`);
    throw new RangeError(`cannot commit ${sizeBytes} bytes: ${this.reservedBytes} are reserved`);
  }
}
