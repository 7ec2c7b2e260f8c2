import { Buffer } from "node:buffer";
import { Transform } from "node:stream";
import { Digest } from "../../extras/digest.ts";
import { type Data, inEncoding, toBuffer } from "../internal/bytes.ts";
import { coded } from "../internal/errors.ts";

const ALGORITHMS = ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"] as const;

export const getHashes = (): string[] => [...ALGORITHMS];

/** A secret key. There are no others here. */
export class KeyObject {
  readonly type = "secret";
  readonly #bytes: Buffer;

  constructor(key: Data, encoding?: string) {
    this.#bytes = Buffer.from(toBuffer(key, encoding, "key"));
  }

  get symmetricKeySize(): number {
    return this.#bytes.length;
  }

  get [Symbol.toStringTag](): string {
    return "KeyObject";
  }

  export(): Buffer {
    return Buffer.from(this.#bytes);
  }
}

export type Key = Data | KeyObject;

export const keyBytes = (key: Key): Buffer => (key instanceof KeyObject ? key.export() : toBuffer(key, null, "key"));

/** Takes OpenSSL's spellings too, such as "SHA-256" and "RSA-SHA1". */
export function startDigest(algorithm: string, key?: Uint8Array): Digest {
  const spelt = String(algorithm)
    .toLowerCase()
    .replace(/^rsa-|-/g, "");
  const name = ALGORITHMS.find((known) => known === spelt);
  if (name) return new Digest(name, key);
  const message = `Digest method not supported: ${algorithm}. There are ${ALGORITHMS.join(", ")}`;
  throw coded(new Error(message), "ERR_CRYPTO_INVALID_DIGEST");
}

/** A hash or an HMAC. It is a Transform too, but pays for that only if it is used as one. */
export class Hash {
  #digest: Digest | undefined;

  constructor(digest: Digest) {
    this.#digest = digest;
  }

  get #open(): Digest {
    if (!this.#digest) throw coded(new Error("Digest already called"), "ERR_CRYPTO_HASH_FINALIZED");
    return this.#digest;
  }

  update(data: Data, encoding?: string): this {
    this.#open.update(toBuffer(data, encoding));
    return this;
  }

  copy(): Hash {
    return new Hash(this.#open.copy());
  }

  digest(encoding?: string): Buffer | string {
    const bytes = toBuffer(this.#open.finish());
    this.#digest = undefined;
    return inEncoding(bytes, encoding);
  }

  _transform(chunk: Buffer, _encoding: string, done: () => void): void {
    this.update(chunk);
    done();
  }

  _flush(done: (error: null, digest: unknown) => void): void {
    // The digest stays for a call to `digest` once the stream has finished.
    done(null, this.copy().digest());
  }
}

Object.setPrototypeOf(Hash.prototype, Transform.prototype);
for (const name of ["_readableState", "_writableState"]) {
  Object.defineProperty(Hash.prototype, name, {
    get() {
      Reflect.apply(Transform, this, []);
      return this[name];
    },
    set(value) {
      Object.defineProperty(this, name, { value, writable: true, configurable: true });
    },
  });
}
