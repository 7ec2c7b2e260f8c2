import { extras, type Handle } from "./calls.ts";

/** Bytes in the digest and in a block, in the order in which `digestNew` counts. */
const SIZES = {
  md5: [16, 64],
  sha1: [20, 64],
  sha224: [28, 64],
  sha256: [32, 64],
  sha384: [48, 128],
  sha512: [64, 128],
} as const;

export type DigestName = keyof typeof SIZES;
export const DIGEST_NAMES = Object.keys(SIZES) as readonly DigestName[];

const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

/** A hash or, with a key, an HMAC (RFC 2104). */
export class Digest {
  private state: Handle<"digest">;
  private outerBlock: Uint8Array | undefined;

  constructor(
    private readonly name: DigestName,
    hmacKey?: Uint8Array,
  ) {
    if (!DIGEST_NAMES.includes(name))
      throw new RangeError(`there is no digest "${name}"; there are ${DIGEST_NAMES.join(", ")}`);
    this.state = extras.digestNew(DIGEST_NAMES.indexOf(name));
    if (!hmacKey) return;
    const block = new Uint8Array(SIZES[name][1]);
    block.set(hmacKey.length > block.length ? this.update(hmacKey).restart() : hmacKey);
    this.update(block.map((byte) => byte ^ INNER_PAD));
    this.outerBlock = block.map((byte) => byte ^ OUTER_PAD);
  }

  update(bytes: Uint8Array): this {
    extras.digestUpdate(this.state, bytes);
    return this;
  }

  copy(): Digest {
    const copy = new Digest(this.name);
    copy.state = extras.digestCopy(this.state);
    copy.outerBlock = this.outerBlock;
    return copy;
  }

  /** The last call: any other throws afterwards. */
  finish(): Uint8Array<ArrayBuffer> {
    const inner = this.restart();
    const result = this.outerBlock ? this.update(this.outerBlock).update(inner).restart() : inner;
    extras.release(this.state);
    return result;
  }

  private restart(): Uint8Array<ArrayBuffer> {
    const result = new Uint8Array(SIZES[this.name][0]);
    extras.digestFinish(this.state, result);
    return result;
  }
}
