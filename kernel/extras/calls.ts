/**
 * The calls that only the larger runtime has: Mbed TLS and zlib, bare. `native/extras/` implements them, for an image
 * and, built as WebAssembly, for the `sim` machine. A bundle gets that runtime if it holds this file.
 *
 * A wrong type throws TypeError. A call that makes a handle throws if it cannot, for lack of memory or a bad setting.
 * Other failures are the library's own negative numbers. Calls that give text write it to `target`, and return its size.
 */
import { currentPlatform } from "../platform.ts";

export interface Extras {
  /** Frees at once what the collector would free later. Any further use of the handle throws, but for `release`. */
  release(handle: Handle<string>): void;
  /** Not 0 if the random generator was given a fixed seed. */
  isSeeded(): number;

  /** `algorithm` counts through MD5, SHA-1, SHA-224, SHA-256, SHA-384 and SHA-512. */
  digestNew(algorithm: number): Handle<"digest">;
  digestCopy(digest: Handle<"digest">): Handle<"digest">;
  digestUpdate(digest: Handle<"digest">, bytes: Uint8Array): number;
  /** Also starts the digest afresh. */
  digestFinish(digest: Handle<"digest">, target: Uint8Array): number;

  /** The arguments of zlib's deflateInit2 or inflateInit2. */
  zlibNew(deflates: 0 | 1, windowBits: number, level: number, memLevel: number, strategy: number): Handle<"zlib">;
  zlibSetDictionary(zlib: Handle<"zlib">, dictionary: Uint8Array): number;
  /** One call of deflate or inflate. The next two calls tell how far it came. */
  zlibRun(zlib: Handle<"zlib">, input: Uint8Array, output: Uint8Array, flush: number): number;
  zlibConsumed(zlib: Handle<"zlib">): number;
  zlibProduced(zlib: Handle<"zlib">): number;
  zlibMessage(zlib: Handle<"zlib">, target: Uint8Array): number;
  zlibReset(zlib: Handle<"zlib">): number;
  /** The result is signed. */
  crc32(bytes: Uint8Array, initial: number): number;

  /** A context can be changed until it has a session. Certificates and keys are PEM or DER. */
  tlsContextNew(isServer: 0 | 1, mustVerify: 0 | 1): Handle<"context">;
  /** If only some of the certificates can be read, the result is the number of the others. */
  tlsTrust(context: Handle<"context">, certificates: Uint8Array): number;
  /** Trusts the roots that were built into the image instead. They are built in if the bundle names this call. */
  tlsTrustRoots(context: Handle<"context">): number;
  tlsSetChain(context: Handle<"context">, certificates: Uint8Array): number;
  tlsSetKey(context: Handle<"context">, key: Uint8Array, passphrase: Uint8Array): number;
  /** For ALPN, in order of preference. */
  tlsAddProtocol(context: Handle<"context">, name: Uint8Array): number;
  tlsErrorText(error: number, target: Uint8Array): number;

  /** A client gives the name, or the 4 or 16 bytes of the address, that the server's certificate must have. */
  tlsSessionNew(context: Handle<"context">, name: Uint8Array, address: Uint8Array): Handle<"session">;
  /** This and `tlsRead` take as much of `input` as they need, and `tlsConsumed` tells how much that was. */
  tlsHandshake(session: Handle<"session">, input: Uint8Array): number;
  tlsRead(session: Handle<"session">, input: Uint8Array, target: Uint8Array): number;
  tlsConsumed(session: Handle<"session">): number;
  /** Makes one record, and returns how many bytes went into it. */
  tlsWrite(session: Handle<"session">, bytes: Uint8Array): number;
  tlsCloseNotify(session: Handle<"session">): number;
  /** Moves records that wait to be sent into `target`, and returns their size. Any call may have made some. */
  tlsTakeOutput(session: Handle<"session">, target: Uint8Array): number;
  /** Flags for what is wrong with the server's certificate: see kernel/tls/errors.ts. */
  tlsFindings(session: Handle<"session">): number;
  /** The version, the cipher suite and the ALPN name, a line each. */
  tlsDescribe(session: Handle<"session">, target: Uint8Array): number;
}

export interface Handle<Kind> {
  readonly kind?: Kind;
}

declare const __extras: Extras;

export const extras: Extras = __extras;

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** The text that `write` puts in a buffer. */
export function readText(write: (target: Uint8Array) => number): string {
  const target = new Uint8Array(400);
  return currentPlatform().decode(target, 0, write(target), false);
}
