/** Hashes, HMAC, the key derivations made of those, and random numbers. */
import { Buffer } from "node:buffer";
import { crypto as webcrypto } from "../web/crypto.ts";
import { Hash, type Key, KeyObject, keyBytes, startDigest } from "./crypto/hash.ts";
import { type Data, toBuffer } from "./internal/bytes.ts";
import { checkInteger, coded, invalidType } from "./internal/errors.ts";

export { getHashes } from "./crypto/hash.ts";
export { Hash, Hash as Hmac, KeyObject, webcrypto };
export const { subtle } = webcrypto;

const MAX_BYTES = 2 ** 31 - 1;
/** What one call of `getRandomValues` fills. */
const RANDOM_QUOTA_BYTES = 65_536;
const RANDOM_INT_BYTES = 6;
const RANDOM_INT_RANGE = 2 ** (8 * RANDOM_INT_BYTES);

export const createHash = (algorithm: string): Hash => new Hash(startDigest(algorithm));
export const createHmac = (algorithm: string, key: Key): Hash => new Hash(startDigest(algorithm, keyBytes(key)));
export const createSecretKey = (key: Data, encoding?: string): KeyObject => new KeyObject(key, encoding);
export const hash = (algorithm: string, data: Data, encoding = "hex"): Buffer | string =>
  createHash(algorithm).update(data).digest(encoding);

export const randomUUID = (): string => webcrypto.randomUUID();
export const getRandomValues = <View extends ArrayBufferView>(view: View): View => webcrypto.getRandomValues(view);

export function randomFillSync<Target extends ArrayBufferView | ArrayBuffer>(
  target: Target,
  offset = 0,
  size?: number,
): Target {
  const bytes = toBuffer(target, null, "buf");
  const unitBytes = (target as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
  checkInteger("offset", offset, 0, bytes.length / unitBytes);
  if (size !== undefined) checkInteger("size", size, 0, bytes.length / unitBytes - offset);
  const end = size === undefined ? bytes.length : (offset + size) * unitBytes;
  for (let start = offset * unitBytes; start < end; start += RANDOM_QUOTA_BYTES) {
    webcrypto.getRandomValues(bytes.subarray(start, Math.min(end, start + RANDOM_QUOTA_BYTES)));
  }
  return target;
}

function randomBytesSync(sizeBytes: number): Buffer {
  checkInteger("size", sizeBytes, 0, MAX_BYTES);
  return randomFillSync(Buffer.alloc(sizeBytes));
}

function randomIntSync(first: number, second?: number): number {
  const [least, limit] = second === undefined ? [0, first] : [first, second];
  checkInteger("min", least, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
  checkInteger("max", limit, least + 1, least + RANDOM_INT_RANGE - 1);
  const range = limit - least;
  // Drawing again past the last whole multiple keeps every result equally likely.
  for (;;) {
    const drawn = randomBytesSync(RANDOM_INT_BYTES).readUIntBE(0, RANDOM_INT_BYTES);
    if (drawn < RANDOM_INT_RANGE - (RANDOM_INT_RANGE % range)) return least + (drawn % range);
  }
}

/** RFC 8018 §5.2 */
export function pbkdf2Sync(
  password: Data,
  salt: Data,
  iterations: number,
  sizeBytes: number,
  algorithm: string,
): Buffer {
  checkInteger("iterations", iterations, 1, MAX_BYTES);
  checkInteger("keylen", sizeBytes, 0, MAX_BYTES);
  const keyed = startDigest(algorithm, keyBytes(password));
  const key = Buffer.alloc(sizeBytes);
  const blockNumber = Buffer.alloc(4);
  for (let at = 0, number = 1; at < sizeBytes; number++) {
    blockNumber.writeUInt32BE(number);
    let link = keyed.copy().update(toBuffer(salt)).update(blockNumber).finish();
    const block = Buffer.from(link);
    for (let round = 1; round < iterations; round++) {
      link = keyed.copy().update(link).finish();
      for (let i = 0; i < link.length; i++) block[i] ^= link[i];
    }
    at += block.copy(key, at);
  }
  return key;
}

/** RFC 5869 §2 */
export function hkdfSync(algorithm: string, secret: Key, salt: Data, info: Data, sizeBytes: number): ArrayBuffer {
  const extracted = startDigest(algorithm, toBuffer(salt)).update(keyBytes(secret)).finish();
  checkInteger("length", sizeBytes, 0, 255 * extracted.length);
  const key = new Uint8Array(sizeBytes);
  let block: Uint8Array = new Uint8Array(0);
  for (let at = 0, number = 1; at < sizeBytes; at += block.length, number++) {
    block = startDigest(algorithm, extracted)
      .update(block)
      .update(toBuffer(info))
      .update(Uint8Array.of(number))
      .finish();
    key.set(block.subarray(0, sizeBytes - at), at);
  }
  return key.buffer;
}

export function timingSafeEqual(first: ArrayBufferView | ArrayBuffer, second: ArrayBufferView | ArrayBuffer): boolean {
  if (typeof first === "string" || typeof second === "string")
    throw invalidType("buf1", "a Buffer, TypedArray or DataView", "");
  const [a, b] = [toBuffer(first), toBuffer(second)];
  if (a.length !== b.length) {
    throw coded(new RangeError("Input buffers must have the same byte length"), "ERR_CRYPTO_TIMING_SAFE_EQUAL_LENGTH");
  }
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

/** Given a callback as its last argument, `compute` answers through that, in a later turn. */
const orCallingBack =
  (compute: (...args: never[]) => unknown) =>
  (...args: unknown[]): unknown => {
    const callback =
      typeof args.at(-1) === "function" ? (args.pop() as (error: null, result: unknown) => void) : undefined;
    const result = compute(...(args as never[]));
    return callback ? void setImmediate(callback, null, result) : result;
  };

export const randomBytes = orCallingBack(randomBytesSync);
export const randomFill = orCallingBack(randomFillSync);
export const randomInt = orCallingBack(randomIntSync);
export const pbkdf2 = orCallingBack(pbkdf2Sync);
export const hkdf = orCallingBack(hkdfSync);
export const pseudoRandomBytes = randomBytes;
