/** WebSocket's framing (RFC 6455 §5). */
import { ByteSink, type OwnBytes } from "../bytes.ts";

export const enum Opcode {
  Continuation = 0,
  Text = 1,
  Binary = 2,
  Close = 8,
  Ping = 9,
  Pong = 10,
}

/** §7.4.1 */
export const enum CloseCode {
  Normal = 1000,
  ProtocolError = 1002,
  NoStatus = 1005,
  Abnormal = 1006,
  InvalidData = 1007,
  TooBig = 1009,
  InternalError = 1011,
}

const FIN = 0x80;
const RSV = 0x70;
const MASKED = 0x80;
const LENGTH_16 = 126;
const LENGTH_64 = 127;
export const MAX_CONTROL_BYTES = 125;

/** The peer broke a rule or a limit. */
export class ProtocolError extends Error {
  constructor(
    message: string,
    readonly code: CloseCode = CloseCode.ProtocolError,
  ) {
    super(message);
  }
}

/** §5.3, in place and a word at a time. Both arrays must start their buffers. */
export function applyMask(payload: Uint8Array, key: Uint8Array): void {
  const words = new Int32Array(payload.buffer, 0, payload.length >> 2);
  const keyWord = new Int32Array(key.buffer)[0];
  for (let index = words.length - 1; index >= 0; index--) words[index] ^= keyWord;
  for (let at = words.length * 4; at < payload.length; at++) payload[at] ^= key[at & 3];
}

/** The header of a message's only frame. */
export function frameHeader(opcode: Opcode, sizeBytes: number, key: Uint8Array | null): Uint8Array {
  const extraBytes = sizeBytes < LENGTH_16 ? 0 : sizeBytes <= 0xffff ? 2 : 8;
  const header = new Uint8Array(2 + extraBytes + (key ? 4 : 0));
  header[0] = FIN | opcode;
  header[1] = (key ? MASKED : 0) | (extraBytes === 0 ? sizeBytes : extraBytes === 2 ? LENGTH_16 : LENGTH_64);
  for (let at = 1 + extraBytes, rest = sizeBytes; at >= 2; at--, rest >>>= 8) header[at] = rest;
  if (key) header.set(key, 2 + extraBytes);
  return header;
}

/** Turns bytes into whole messages and control frames. */
export class FrameReader {
  /** What is still to come of the current frame's payload; -1 between frames. */
  private remainingBytes = -1;
  private firstByte = 0;
  private readonly key = new Uint8Array(4);
  private readonly frame = new ByteSink();
  /** The opcode and earlier fragments of a message that has not ended. */
  private messageOpcode = Opcode.Continuation;
  private readonly message = new ByteSink();

  constructor(
    private readonly expectsMask: boolean,
    private readonly maxMessageBytes: number,
    private readonly deliver: (opcode: Opcode, payload: OwnBytes) => void,
  ) {}

  /** Takes up to one frame of `bytes[start, end)`, and returns how much. Throws `ProtocolError`. */
  feed(bytes: Uint8Array, start: number, end: number): number {
    let at = start;
    if (this.remainingBytes < 0) at += this.readHeader(bytes, start, end);
    if (this.remainingBytes < 0) return 0;
    const size = Math.min(end - at, this.remainingBytes);
    this.frame.append(bytes, at, at + size);
    this.remainingBytes -= size;
    if (this.remainingBytes === 0) this.finishFrame();
    return at + size - start;
  }

  private readHeader(bytes: Uint8Array, start: number, end: number): number {
    if (end - start < 2) return 0;
    const first = bytes[start];
    const opcode = first & 0x0f;
    let sizeBytes = bytes[start + 1] & ~MASKED;
    if (first & RSV) throw new ProtocolError("a reserved bit is set");
    if ((opcode & 7) > 2) throw new ProtocolError(`the opcode ${opcode} is reserved`);
    if (bytes[start + 1] >= MASKED !== this.expectsMask) {
      throw new ProtocolError(this.expectsMask ? "a client's frames must be masked" : "a server's frame is masked");
    }
    if (opcode >= Opcode.Close) {
      if (!(first & FIN) || sizeBytes > MAX_CONTROL_BYTES) throw new ProtocolError("a control frame is split or long");
    } else if ((opcode === Opcode.Continuation) === (this.messageOpcode === Opcode.Continuation)) {
      throw new ProtocolError("fragments are out of order");
    }

    const extraBytes = sizeBytes === LENGTH_16 ? 2 : sizeBytes === LENGTH_64 ? 8 : 0;
    const headerBytes = 2 + extraBytes + (this.expectsMask ? 4 : 0);
    if (end - start < headerBytes) return 0;
    if (extraBytes > 0) sizeBytes = 0;
    for (let index = 0; index < extraBytes; index++) sizeBytes = sizeBytes * 256 + bytes[start + 2 + index];
    if (opcode < Opcode.Close && this.message.length + sizeBytes > this.maxMessageBytes) {
      throw new ProtocolError(`a message is longer than ${this.maxMessageBytes} bytes`, CloseCode.TooBig);
    }
    if (this.expectsMask) this.key.set(bytes.subarray(start + headerBytes - 4, start + headerBytes));
    this.firstByte = first;
    this.remainingBytes = sizeBytes;
    return headerBytes;
  }

  private finishFrame(): void {
    const payload = this.frame.take();
    const opcode = this.firstByte & 0x0f;
    this.remainingBytes = -1;
    if (this.expectsMask) applyMask(payload, this.key);
    if (this.firstByte & FIN && opcode !== Opcode.Continuation) {
      this.deliver(opcode, payload);
      return;
    }
    this.message.append(payload);
    const messageOpcode = opcode || this.messageOpcode;
    this.messageOpcode = this.firstByte & FIN ? Opcode.Continuation : messageOpcode;
    if (this.firstByte & FIN) this.deliver(messageOpcode, this.message.take());
  }
}
