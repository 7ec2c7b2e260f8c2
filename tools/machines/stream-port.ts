import type { Duplex } from "node:stream";
import type { EthernetPort, FrameDamage, Link } from "../../hw-sim/index.ts";

const LENGTH_BYTES = 4;
const SHORTEST_FRAME_BYTES = 60;
/** QEMU's own buffer for one frame. */
const LONGEST_FRAME_BYTES = 4096 + 65_536;
/** Past this much that the other side has not read, frames are lost, as at a full switch port. */
const BACKLOG_BYTES = 8 * 2 ** 20;

/** Software devices leave padding to a MAC that they do not have. */
export function padded(frame: Uint8Array): Uint8Array {
  if (frame.length >= SHORTEST_FRAME_BYTES) return frame;
  const whole = new Uint8Array(SHORTEST_FRAME_BYTES);
  whole.set(frame);
  return whole;
}

/** A cable's end on a byte stream, in QEMU's stream protocol: each frame follows its length, 32 bits, big-endian. */
export class StreamPort implements EthernetPort {
  protected link: Link | undefined;
  private stream: Duplex | undefined;
  private outgoing: Uint8Array[] = [];
  private outgoingBytes = 0;

  /** Frames go to and come from `stream` until another takes its place. */
  attach(stream: Duplex): void {
    this.stream = stream;
    let rest: Buffer = Buffer.alloc(0);
    stream.on("data", (chunk: Buffer) => {
      rest = this.deliver(rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk, stream);
    });
  }

  connect(link: Link | undefined): void {
    this.link = link;
  }

  receive(frame: Uint8Array, damage?: FrameDamage): void {
    if (damage || !this.stream?.writable || this.stream.writableLength + this.outgoingBytes > BACKLOG_BYTES) return;
    const record = Buffer.allocUnsafe(LENGTH_BYTES + frame.length);
    record.writeUInt32BE(frame.length);
    record.set(frame, LENGTH_BYTES);
    this.outgoingBytes += record.length;
    if (this.outgoing.push(record) === 1) queueMicrotask(this.flush);
  }

  /** One system call for a whole burst. */
  private readonly flush = (): void => {
    if (this.stream?.writable) this.stream.write(Buffer.concat(this.outgoing, this.outgoingBytes));
    this.outgoing = [];
    this.outgoingBytes = 0;
  };

  /** Sends on the whole frames in `bytes`, and returns what is left. */
  private deliver(bytes: Buffer, stream: Duplex): Buffer {
    let start = 0;
    while (start + LENGTH_BYTES <= bytes.length) {
      const sizeBytes = bytes.readUInt32BE(start);
      if (sizeBytes > LONGEST_FRAME_BYTES) {
        stream.destroy(new Error("the other side does not speak QEMU's stream protocol"));
        break;
      }
      const end = start + LENGTH_BYTES + sizeBytes;
      if (end > bytes.length) break;
      this.link?.send(padded(new Uint8Array(bytes.buffer, bytes.byteOffset + start + LENGTH_BYTES, sizeBytes)));
      start = end;
    }
    return bytes.subarray(start);
  }
}
