// The receive ring (§3.2). Each descriptor keeps one buffer for life and frames are delivered where they lie, so
// reception allocates nothing and can never lack a replacement buffer.

import { type DeviceClient, ReceiveFlag } from "../../net/device.ts";
import { type Chip, FOUR_GIB } from "./chip.ts";
import { Reg, RxError, RxStatus } from "./map/index.ts";
import { DescriptorRing, Word } from "./ring.ts";

const enum Size {
  /** RCTL.BSIZE */
  BUFFER_BYTES = 2048,
  HEADER_BYTES = 14,
}

// Parts of a descriptor's last word (Table 3-1).
const STATUS_MASK = 0xff;
const ERRORS_MASK = 0xff00;
/** Errors on the wire. A wrong checksum is not among them: the stack verifies and counts that itself. */
const DAMAGED = (RxError.CE | RxError.SE | RxError.SEQ | RxError.CXE | RxError.RXE) << 8;
const IP_ERROR = RxError.IPE << 8;
const TRANSPORT_ERROR = RxError.TCPE << 8;
const SPECIAL_MASK = ~0xffff;

export class Receiver {
  readonly ring: DescriptorRing;
  /** Descriptors taken from the card, in all. */
  taken = 0;
  readonly counters = { receiveChecksumsOffloaded: 0, receiveBadLengths: 0, receiveDamaged: 0, receiveNoMemory: 0 };

  private readonly view: DataView;
  /** `ReceiveFlag` bits for each value of the status byte. */
  private readonly flagsByStatus = new Uint8Array(256);
  private readonly maxSingleBytes: number;
  /** The descriptor that the card finishes next. */
  private next = 0;
  /** RDT, which is never read back. The card owns `[next, tail)`. */
  private tail = 0;
  private running = false;
  /** Of a frame whose last descriptor is still to come: its size so far, or Infinity once it is known to be bad. */
  private partialBytes = 0;

  constructor(private readonly chip: Chip) {
    const { maxFrameBytes, options, offloads } = chip;
    const spareBytes = maxFrameBytes > Size.BUFFER_BYTES ? maxFrameBytes : 0;
    const frameBytesFor = (count: number): number => count * Size.BUFFER_BYTES + spareBytes;
    this.ring = new DescriptorRing(chip, "receive", options.receiveDescriptors, frameBytesFor);
    const { frames } = this.ring;
    this.view = new DataView(frames.buffer, frames.byteOffset, frames.length);
    this.maxSingleBytes = Math.min(maxFrameBytes, Size.BUFFER_BYTES);

    // Table 3-2. A card that checks nothing, as QEMU's, sets IXSM; the stack then does the sums.
    for (let status = 0; status < 256; status++) {
      const checked = offloads.receiveChecksum && !(status & RxStatus.IXSM) ? status : 0;
      this.flagsByStatus[status] =
        (checked & RxStatus.IPCS ? ReceiveFlag.Ipv4ChecksumGood : 0) |
        (checked & RxStatus.TCPCS ? ReceiveFlag.TransportChecksumGood : 0) |
        (offloads.vlan && status & RxStatus.VP ? ReceiveFlag.Vlan : 0);
    }
  }

  /** Gives every descriptor its buffer, and returns RDT. One descriptor stays ours: head equal to tail means none. */
  restart(): number {
    const { words, count, framesAddress } = this.ring;
    words.fill(0);
    for (let index = 0; index < count; index++) {
      const address = framesAddress + index * Size.BUFFER_BYTES;
      words[index * Word.PER_DESCRIPTOR + Word.ADDRESS_LOW] = address;
      words[index * Word.PER_DESCRIPTOR + Word.ADDRESS_HIGH] = address / FOUR_GIB;
    }
    this.next = this.partialBytes = 0;
    this.tail = count - 1;
    this.running = true;
    return this.tail;
  }

  /** Ends delivery, even in the middle of a batch. */
  halt(): void {
    this.running = false;
  }

  get hasFrames(): boolean {
    const status = this.ring.words[this.next * Word.PER_DESCRIPTOR + Word.STATUS];
    return this.running && this.next !== this.tail && (status & RxStatus.DD) !== 0;
  }

  /** Delivers finished descriptors in order, at most `budget` of them. True if there may be more. */
  drain(client: DeviceClient, budget: number): boolean {
    const { view, flagsByStatus, maxSingleBytes } = this;
    const { words, frames, count } = this.ring;
    const mask = count - 1;
    let index = this.next;
    const owned = (this.tail - index) & mask;
    const most = Math.min(owned, budget);
    let taken = 0;
    let checked = 0;
    let starved = false;
    try {
      while (taken < most) {
        const at = index * Word.PER_DESCRIPTOR;
        const last = words[at + Word.STATUS];
        if (!(last & RxStatus.DD && this.running)) break; // Nothing else in the descriptor is valid before DD.
        const size = words[at + Word.LENGTH] & 0xffff;
        const start = index * Size.BUFFER_BYTES;
        words[at + Word.STATUS] = 0;
        index = (index + 1) & mask;
        taken++;

        const whole = (last & (RxStatus.EOP | ERRORS_MASK)) === RxStatus.EOP && this.partialBytes === 0;
        if (whole && size >= Size.HEADER_BYTES && size <= maxSingleBytes) {
          const flags = flagsByStatus[last & STATUS_MASK];
          if (flags & ReceiveFlag.TransportChecksumGood) checked++;
          client.receive(frames, view, start, start + size, flags | (last & SPECIAL_MASK));
        } else {
          this.takeUnusual(client, start, size, last);
        }
      }
    } catch (error) {
      if (!isOutOfMemory(error)) throw error;
      this.counters.receiveNoMemory++;
      starved = true;
    } finally {
      this.next = index;
      this.taken += taken;
      if (checked) this.counters.receiveChecksumsOffloaded += checked;
      // A register write is dear, above all in a virtual machine, so descriptors go back an eighth of the ring at a time.
      if (mask - owned + taken >= count >> 3) this.refill();
    }
    if (taken) client.receiveDone();
    return starved || taken === most;
  }

  /** Gives back all descriptors but those that hold the start of an unfinished frame. */
  refill(): void {
    const held = this.partialBytes === Infinity ? 0 : this.partialBytes / Size.BUFFER_BYTES;
    const tail = (this.next - held - 1) & (this.ring.count - 1);
    if (tail === this.tail || !this.running) return;
    this.tail = tail;
    this.chip.registers.write(Reg.RDT, tail);
  }

  /** One descriptor of a jumbo frame, or one with an error or an impossible length. */
  private takeUnusual(client: DeviceClient, start: number, size: number, last: number): void {
    const { frames, count } = this.ring;
    const ended = (last & RxStatus.EOP) !== 0;
    const before = this.partialBytes;
    const possible = ended ? size <= Size.BUFFER_BYTES : size === Size.BUFFER_BYTES;
    const total = possible && before + size <= this.chip.maxFrameBytes ? before + size : Infinity;
    this.partialBytes = ended ? 0 : total;
    if (!ended) return;

    if (total === Infinity || total < Size.HEADER_BYTES) {
      this.counters.receiveBadLengths++;
    } else if (last & DAMAGED) {
      this.counters.receiveDamaged++;
    } else {
      // Buffers lie side by side, so the frame is in one piece unless it wraps. Then its end moves to the spare room.
      let first = start - before;
      if (first < 0) {
        first += count * Size.BUFFER_BYTES;
        frames.copyWithin(count * Size.BUFFER_BYTES, 0, start + size);
      }
      let flags = this.flagsByStatus[last & STATUS_MASK] | (last & SPECIAL_MASK);
      if (last & IP_ERROR) flags &= ~ReceiveFlag.Ipv4ChecksumGood;
      if (last & TRANSPORT_ERROR) flags &= ~ReceiveFlag.TransportChecksumGood;
      if (flags & ReceiveFlag.TransportChecksumGood) this.counters.receiveChecksumsOffloaded++;
      client.receive(frames, this.view, first, first + total, flags);
    }
  }
}

/** QuickJS throws null when it cannot even make the error. */
function isOutOfMemory(error: unknown): boolean {
  if (!(error instanceof Error)) return error === null;
  return error.message === "out of memory" || error.message === "Array buffer allocation failed";
}
