/** Web Cryptography's random values, digests and HMAC. */
import { Digest } from "../extras/digest.ts";
import { currentPlatform } from "../platform.ts";
import { copyOf, decodeLatin1, encodeText, type OwnBytes } from "./bytes.ts";
import { checkInternal, describeClass, INTERNAL, tagOf, toBytes } from "./idl.ts";

const { fillRandom } = currentPlatform();

const MAX_RANDOM_BYTES = 65_536;

const HASHES = {
  "SHA-1": { name: "sha1", blockBits: 512 },
  "SHA-256": { name: "sha256", blockBits: 512 },
  "SHA-384": { name: "sha384", blockBits: 1024 },
  "SHA-512": { name: "sha512", blockBits: 1024 },
} as const;

type HashName = keyof typeof HASHES;

/** With a key, the HMAC. */
const hashed = (hash: HashName, data: unknown, key?: Uint8Array): OwnBytes =>
  new Digest(HASHES[hash].name, key).update(toBytes(data, "the data")).finish();

let warned = false;

function fill<Bytes extends Uint8Array>(bytes: Bytes): Bytes {
  if (!fillRandom(bytes) && !warned) {
    warned = true;
    console.warn("barewire: warning: random values are predictable (a fixed seed, or no RDRAND); keep no secrets");
  }
  return bytes;
}

type Algorithm = string | { name: string; hash?: Algorithm; length?: number };

const nameOf = (algorithm?: Algorithm): string => {
  const name = typeof algorithm === "object" ? algorithm?.name : algorithm;
  if (name === undefined) throw new TypeError("an algorithm needs a name, and HMAC a hash");
  return `${name}`.toUpperCase();
};

const unsupported = (what: string): DOMException =>
  new DOMException(`${what} is not supported: crypto.subtle has the SHA digests and HMAC`, "NotSupportedError");

function hashOf(algorithm?: Algorithm): HashName {
  const name = nameOf(algorithm) as HashName;
  if (!Object.hasOwn(HASHES, name)) throw unsupported(name);
  return name;
}

function checkHmac(algorithm: Algorithm): void {
  if (nameOf(algorithm) !== "HMAC") throw unsupported(nameOf(algorithm));
}

function hmacParameters(algorithm: Algorithm): { hash: HashName; length?: number } {
  checkHmac(algorithm);
  const { hash, length } = algorithm as Exclude<Algorithm, string>;
  return { hash: hashOf(hash), length };
}

let secretOf: (key: CryptoKey) => Uint8Array;

export class CryptoKey {
  readonly #secret: Uint8Array;
  readonly #hash: HashName;
  readonly #extractable: boolean;
  readonly #usages: readonly string[];

  constructor(key: typeof INTERNAL, secret: Uint8Array, hash: HashName, extractable: boolean, usages: string[]) {
    checkInternal(key);
    if (usages.length === 0 || usages.some((usage) => usage !== "sign" && usage !== "verify")) {
      throw new DOMException("an HMAC key's usages are sign, verify or both", "SyntaxError");
    }
    this.#secret = secret;
    this.#hash = hash;
    this.#extractable = Boolean(extractable);
    this.#usages = [...new Set(usages)];
  }

  get type(): string {
    return "secret";
  }

  get extractable(): boolean {
    return this.#extractable;
  }

  get algorithm(): { name: string; hash: { name: HashName }; length: number } {
    return { name: "HMAC", hash: { name: this.#hash }, length: this.#secret.length * 8 };
  }

  get usages(): string[] {
    return [...this.#usages];
  }

  static {
    secretOf = (key) => key.#secret;
  }
}

describeClass(CryptoKey, "CryptoKey", ["type", "extractable", "algorithm", "usages"]);

/** RFC 7518 §3.1 */
const jwkAlgorithm = (hash: HashName): string => `HS${hash.slice("SHA-".length)}`;

function secretOfJwk(jwk: JsonWebKey, hash: HashName, extractable: boolean, usages: string[]): Uint8Array {
  const fits =
    jwk.kty === "oct" &&
    /^[\w-]+$/.test(jwk.k ?? "") &&
    (jwk.alg ?? jwkAlgorithm(hash)) === jwkAlgorithm(hash) &&
    (jwk.use ?? "sig") === "sig" &&
    usages.every((usage) => jwk.key_ops?.includes(usage) ?? true) &&
    !(extractable && jwk.ext === false);
  if (!fits) throw new DOMException("the JSON Web Key is not one for this hash and these usages", "DataError");
  return encodeText(atob((jwk.k as string).replaceAll("-", "+").replaceAll("_", "/")), true);
}

function mac(algorithm: Algorithm, key: CryptoKey, usage: string, data: unknown): OwnBytes {
  checkHmac(algorithm);
  const secret = secretOf(key);
  if (!key.usages.includes(usage)) throw new DOMException(`the key may not ${usage}`, "InvalidAccessError");
  return hashed(key.algorithm.hash.name, data, secret);
}

export class SubtleCrypto {
  constructor(key?: typeof INTERNAL) {
    checkInternal(key);
  }

  async digest(algorithm: Algorithm, data: unknown): Promise<ArrayBuffer> {
    return hashed(hashOf(algorithm), data).buffer;
  }

  async generateKey(algorithm: Algorithm, extractable: boolean, usages: Iterable<string>): Promise<CryptoKey> {
    const { hash, length = HASHES[hash].blockBits } = hmacParameters(algorithm);
    if (!(length > 0) || length % 8 !== 0) throw new DOMException("a key's length is whole bytes", "OperationError");
    return new CryptoKey(INTERNAL, fill(new Uint8Array(length / 8)), hash, extractable, [...usages]);
  }

  async importKey(
    format: string,
    data: unknown,
    algorithm: Algorithm,
    extractable: boolean,
    usages: Iterable<string>,
  ): Promise<CryptoKey> {
    const { hash, length } = hmacParameters(algorithm);
    if (format !== "raw" && format !== "jwk") throw unsupported(`the key format ${format}`);
    const uses = [...usages];
    const secret =
      format === "raw" ? copyOf(toBytes(data, "a raw key")) : secretOfJwk(data as JsonWebKey, hash, extractable, uses);
    if (secret.length === 0 || (length !== undefined && length !== secret.length * 8)) {
      throw new DOMException("the key is empty, or not of the length that was given", "DataError");
    }
    return new CryptoKey(INTERNAL, secret, hash, extractable, uses);
  }

  async exportKey(format: string, key: CryptoKey): Promise<ArrayBuffer | JsonWebKey> {
    const secret = secretOf(key);
    if (!key.extractable) throw new DOMException("the key is not extractable", "InvalidAccessError");
    if (format === "raw") return copyOf(secret).buffer;
    if (format !== "jwk") throw unsupported(`the key format ${format}`);
    const k = btoa(decodeLatin1(secret)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
    return { key_ops: key.usages, ext: true, kty: "oct", k, alg: jwkAlgorithm(key.algorithm.hash.name) };
  }

  async sign(algorithm: Algorithm, key: CryptoKey, data: unknown): Promise<ArrayBuffer> {
    return mac(algorithm, key, "sign", data).buffer;
  }

  /** Takes the same time wherever the first difference lies. */
  async verify(algorithm: Algorithm, key: CryptoKey, signature: unknown, data: unknown): Promise<boolean> {
    const given = toBytes(signature, "the signature");
    const expected = mac(algorithm, key, "verify", data);
    let difference = given.length ^ expected.length;
    for (let at = 0; at < expected.length; at++) difference |= expected[at] ^ given[at];
    return difference === 0;
  }
}

for (const name of ["encrypt", "decrypt", "deriveKey", "deriveBits", "wrapKey", "unwrapKey"]) {
  const value = (): Promise<never> => Promise.reject(unsupported(name));
  Object.defineProperty(SubtleCrypto.prototype, name, { value, writable: true, configurable: true });
}
describeClass(SubtleCrypto, "SubtleCrypto");

export class Crypto {
  readonly #subtle = new SubtleCrypto(INTERNAL);

  constructor(key?: typeof INTERNAL) {
    checkInternal(key);
  }

  get subtle(): SubtleCrypto {
    return this.#subtle;
  }

  getRandomValues<View extends ArrayBufferView>(array: View): View {
    if (!ArrayBuffer.isView(array) || !/^(?:Big)?(?:Int|Uint)/.test(`${tagOf(array)}`)) {
      throw new DOMException("getRandomValues takes a typed array of integers", "TypeMismatchError");
    }
    if (array.byteLength > MAX_RANDOM_BYTES) {
      throw new DOMException(`getRandomValues fills at most ${MAX_RANDOM_BYTES} bytes`, "QuotaExceededError");
    }
    fill(toBytes(array, "the array"));
    return array;
  }

  /** Version 4 (RFC 9562 §5.4). */
  randomUUID(): string {
    const bytes = fill(new Uint8Array(16));
    bytes[6] = 0x40 | (bytes[6] & 0x0f);
    bytes[8] = 0x80 | (bytes[8] & 0x3f);
    let hex = "";
    for (let at = 0; at < bytes.length; at++) hex += (0x100 | bytes[at]).toString(16).slice(1);
    return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-${hex.slice(12, 16)}-${hex.slice(16, 20)}-${hex.slice(20)}`;
  }
}

describeClass(Crypto, "Crypto");

export const crypto: Crypto = new Crypto(INTERNAL);
