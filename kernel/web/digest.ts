/** The hash functions of Web Cryptography, by its names. */
import { hmac as hmacWith } from "@noble/hashes/hmac.js";
import { sha1 } from "@noble/hashes/legacy.js";
import { sha256, sha384, sha512 } from "@noble/hashes/sha2.js";

const HASHES = { "SHA-1": sha1, "SHA-256": sha256, "SHA-384": sha384, "SHA-512": sha512 };

export type HashName = keyof typeof HASHES;

export const HASH_NAMES = Object.keys(HASHES) as HashName[];

export const blockBytesOf = (hash: HashName): number => HASHES[hash].blockLen;

export const digest = (hash: HashName, data: Uint8Array): Uint8Array => HASHES[hash](data);

export const hmac = (hash: HashName, key: Uint8Array, data: Uint8Array): Uint8Array =>
  hmacWith(HASHES[hash], key, data);
