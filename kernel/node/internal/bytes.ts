import { Buffer } from "node:buffer";
import { currentPlatform } from "../../platform.ts";
import { invalidType } from "./errors.ts";

const { copy } = currentPlatform();

export type Data = string | ArrayBufferView | ArrayBuffer;

/** Encodes text, and wraps anything else without copying it. */
export function toBuffer(data: Data, encoding?: string | null, name = "data"): Buffer {
  if (Buffer.isBuffer(data)) return data;
  if (typeof data === "string") return Buffer.from(data, (encoding ?? undefined) as BufferEncoding);
  if (ArrayBuffer.isView(data)) return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return Buffer.from(data);
  throw invalidType(name, "of type string or an instance of Buffer, TypedArray, or DataView", data);
}

export function copyToBuffer(bytes: Uint8Array, start: number, end: number): Buffer {
  const buffer = Buffer.allocUnsafe(end - start);
  copy(bytes, start, end, buffer, 0);
  return buffer;
}

/** Text if an encoding is asked for. */
export const inEncoding = (bytes: Buffer, encoding?: string | null): Buffer | string =>
  encoding && encoding !== "buffer" ? bytes.toString(encoding as BufferEncoding) : bytes;
