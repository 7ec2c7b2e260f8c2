import type { IpAddress } from "../address.ts";
import { wrap } from "./sequence.ts";

/** Each use of the hash has a number of its own, so that one's output tells nothing of another's. */
const enum Purpose {
  InitialSequence,
  TimestampOffset,
  Cookie,
}

/** RFC 6528 §3: the clock in an initial sequence number ticks every 4 µs. */
const TICKS_PER_MS = 250;

/** HalfSipHash-2-4 (Aumasson and Bernstein) of a message of little-endian words. It needs only 32-bit arithmetic. */
export function halfSipHash(key0: number, key1: number, words: readonly number[]): number {
  const count = words.length;
  let v0 = key0;
  let v1 = key1;
  let v2 = key0 ^ 0x6c796765;
  let v3 = key1 ^ 0x74656462;
  // After the message comes a word with its length in bytes, and then the finalization.
  for (let index = 0; index < count + 2; index++) {
    const last = index > count;
    const word = index < count ? words[index] : last ? 0 : count << 26;
    v3 ^= word;
    if (last) v2 ^= 0xff;
    for (let round = last ? 4 : 2; round > 0; round--) {
      v0 = (v0 + v1) | 0;
      v1 = ((v1 << 5) | (v1 >>> 27)) ^ v0;
      v0 = (v0 << 16) | (v0 >>> 16);
      v2 = (v2 + v3) | 0;
      v3 = ((v3 << 8) | (v3 >>> 24)) ^ v2;
      v0 = (v0 + v3) | 0;
      v3 = ((v3 << 7) | (v3 >>> 25)) ^ v0;
      v2 = (v2 + v1) | 0;
      v1 = ((v1 << 13) | (v1 >>> 19)) ^ v2;
      v2 = (v2 << 16) | (v2 >>> 16);
    }
    v0 ^= word;
  }
  return v1 ^ v3;
}

function pushAddress(words: number[], address: IpAddress): void {
  if (typeof address === "number") words.push(address);
  else for (let at = 1; at < 9; at += 2) words.push((address.charCodeAt(at) << 16) | address.charCodeAt(at + 1));
}

/** The numbers that someone off the path must not be able to guess. */
export class Secrets {
  private readonly key0: number;
  private readonly key1: number;
  /** The hash's own key has only 64 bits, and RFC 6528 §3 advises 128. These two end every message. */
  private readonly key2: number;
  private readonly key3: number;

  constructor(randomUint32: () => number) {
    this.key0 = randomUint32() | 0;
    this.key1 = randomUint32() | 0;
    this.key2 = randomUint32() | 0;
    this.key3 = randomUint32() | 0;
  }

  /** RFC 6528 §3: ISN = M + F(localip, localport, remoteip, remoteport, secretkey). */
  initialSequence(local: IpAddress, remote: IpAddress, ports: number, nowMs: number): number {
    return wrap(Math.floor(nowMs * TICKS_PER_MS) + this.hash([Purpose.InitialSequence, ports], local, remote));
  }

  /** Hides the uptime (RFC 7323 §7.1), yet keeps timestamps rising from one use of the same ports to the next. */
  timestampOffset(local: IpAddress, remote: IpAddress, ports: number): number {
    return this.hash([Purpose.TimestampOffset, ports], local, remote);
  }

  /** Signs a flow together with the numbers in `facts`. */
  cookie(local: IpAddress, remote: IpAddress, ports: number, facts: readonly number[]): number {
    return this.hash([Purpose.Cookie, ports, ...facts], local, remote);
  }

  private hash(words: number[], local: IpAddress, remote: IpAddress): number {
    pushAddress(words, local);
    pushAddress(words, remote);
    words.push(this.key2, this.key3);
    return halfSipHash(this.key0, this.key1, words);
  }
}
