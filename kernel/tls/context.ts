import { extras, type Handle, NO_BYTES } from "../extras/calls.ts";
import { currentPlatform } from "../platform.ts";
import { describeResult, Result, tlsError } from "./errors.ts";
import { strictPem } from "./pem.ts";

const { decode, encode, fillRandom, writeConsole } = currentPlatform();

/** PEM text, or the bytes of a PEM or DER file. */
export type Credential = string | Uint8Array;

export interface ServerOptions {
  /** The server's certificate, and after it those of its issuers. */
  readonly cert: Credential;
  /** RSA, or ECDSA on P-256, P-384 or P-521. */
  readonly key: Credential;
  readonly passphrase?: string;
  /** Application protocols, the preferred one first. A client that offers only others is refused. */
  readonly alpn?: readonly string[];
}

export interface ClientOptions {
  /** The name or address that the certificate must be for. */
  readonly hostname: string;
  /** Trusted in place of the roots that were built into the image. */
  readonly ca?: Credential | readonly Credential[];
  readonly alpn?: readonly string[];
  /** With false, a certificate that fails is accepted, and `authorizationError` says why it failed. */
  readonly rejectUnauthorized?: boolean;
}

let entropyChecked = false;

function checkEntropy(): void {
  if (entropyChecked || fillRandom(new Uint8Array(1))) return;
  if (!extras.isSeeded()) {
    throw tlsError(
      "ERR_TLS_NO_ENTROPY",
      "TLS cannot start: this machine has no source of randomness that is fit for keys. It needs a CPU with RDRAND " +
        "(in QEMU: -cpu max or -cpu host), or 32 fresh random bytes from -fw_cfg name=opt/barewire/entropy,file=FILE",
    );
  }
  writeConsole("barewire: warning: with a fixed seed, TLS keys can be predicted; use it for tests only\n");
  entropyChecked = true;
}

export function bytesOf(value: Credential, name: string): Uint8Array {
  if (value instanceof Uint8Array) return value;
  if (typeof value !== "string") throw new TypeError(`the TLS option "${name}" must be a string or a Uint8Array`);
  const bytes = new Uint8Array(encode(value, null, 0, false));
  encode(value, bytes, 0, false);
  return bytes;
}

const DER_SEQUENCE = 0x30;

/** The option `name` as Mbed TLS reads it. As PEM, it must have a block whose label ends in `label`. */
function credential(value: Credential, name: string, label: string): Uint8Array {
  const bytes = bytesOf(value, name);
  if (bytes.length === 0) throw tlsError("ERR_TLS_INVALID_CONTEXT", `the TLS option "${name}" is empty`);
  const pem = strictPem(decode(bytes, 0, bytes.length, true));
  if (pem === "" && bytes[0] === DER_SEQUENCE) return bytes;
  if (pem.includes(`${label}-----`)) return bytesOf(pem, name);
  const fault = pem
    ? `has no ${label}, only: ${[...new Set(pem.match(/(?<=BEGIN )[^-]+/g))].join(", ")}`
    : "is neither whole PEM nor DER; give a file's contents, not its name";
  throw tlsError("ERR_TLS_INVALID_CONTEXT", `the TLS option "${name}" ${fault}`);
}

function check(result: number, what: string): void {
  if (result >= 0) return;
  if (result === Result.PK_TYPE_MISMATCH) {
    throw tlsError("ERR_OSSL_X509_KEY_VALUES_MISMATCH", "the TLS key is not the key of the first certificate");
  }
  const causes: Record<number, string> = {
    [Result.PASSWORD_REQUIRED]: "it needs a passphrase",
    [Result.PASSWORD_MISMATCH]: "the passphrase is wrong",
  };
  throw tlsError("ERR_TLS_INVALID_CONTEXT", `cannot use the TLS ${what}: ${causes[result] ?? describeResult(result)}`);
}

function newContext(isServer: boolean, mustVerify: boolean, alpn: readonly string[] = []): Handle<"context"> {
  checkEntropy();
  const context = extras.tlsContextNew(isServer ? 1 : 0, mustVerify ? 1 : 0);
  for (const name of alpn) check(extras.tlsAddProtocol(context, bytesOf(name, "alpn")), `protocol "${name}"`);
  return context;
}

export function serverContext({ cert, key, passphrase, alpn }: ServerOptions): Handle<"context"> {
  const context = newContext(true, false, alpn);
  check(extras.tlsSetChain(context, credential(cert, "cert", "CERTIFICATE")), "certificate");
  check(
    extras.tlsSetKey(
      context,
      credential(key, "key", "PRIVATE KEY"),
      passphrase ? bytesOf(passphrase, "passphrase") : NO_BYTES,
    ),
    "key",
  );
  return context;
}

export function clientContext({ ca, alpn, rejectUnauthorized }: ClientOptions): Handle<"context"> {
  const context = newContext(false, rejectUnauthorized !== false, alpn);
  if (ca === undefined) check(extras.tlsTrustRoots(context), "roots");
  for (const certificates of [ca ?? []].flat()) {
    check(extras.tlsTrust(context, credential(certificates, "ca", "CERTIFICATE")), "ca");
  }
  return context;
}
