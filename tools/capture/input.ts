import { UserError } from "../errors.ts";

/** One frame of a capture. */
export interface CapturedFrame {
  /** Counted from the capture's first frame. */
  readonly timeNs: number;
  /** Without the FCS. */
  readonly bytes: Uint8Array;
  /** More than `bytes.length` if the capture kept only the frame's start. */
  readonly wireBytes: number;
}

export const LINKTYPE_ETHERNET = 1;

/** A capture file's bytes, read with bounds checks, and the frames found in them so far. */
export class CaptureInput {
  littleEndian = true;
  readonly frames: CapturedFrame[] = [];
  private readonly view: DataView;
  private firstNs: bigint | undefined;

  constructor(
    readonly bytes: Uint8Array,
    private readonly name: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  fail(offset: number, cause: string): never {
    throw new UserError(`${this.name}: at offset ${offset} (0x${offset.toString(16)}): ${cause}`);
  }

  need(offset: number, sizeBytes: number, what: string): void {
    const leftBytes = this.bytes.length - offset;
    if (sizeBytes > leftBytes) {
      this.fail(offset, `the file is cut short: ${what} takes ${sizeBytes} bytes, and ${leftBytes} are left`);
    }
  }

  needEthernet(offset: number, linkType: number): void {
    if (linkType !== LINKTYPE_ETHERNET) this.fail(offset, `the link type is ${linkType}; only Ethernet (1) is read`);
  }

  uint16(offset: number): number {
    return this.view.getUint16(offset, this.littleEndian);
  }

  uint32(offset: number): number {
    return this.view.getUint32(offset, this.littleEndian);
  }

  int64(offset: number): bigint {
    return this.view.getBigInt64(offset, this.littleEndian);
  }

  /** A frame with no time of its own gets that of the one before. */
  addFrame(epochNs: bigint | undefined, start: number, keptBytes: number, wireBytes: number, fcsBytes: number): void {
    this.firstNs ??= epochNs;
    const timeNs = epochNs === undefined ? this.frames.at(-1)?.timeNs : Number(epochNs - (this.firstNs ?? 0n));
    const frameBytes = Math.max(0, Math.max(wireBytes, keptBytes) - fcsBytes);
    const bytes = this.bytes.subarray(start, start + Math.min(keptBytes, frameBytes));
    this.frames.push({ timeNs: timeNs ?? 0, bytes, wireBytes: frameBytes });
  }
}
