import { NetError } from "../../net/errors.ts";
import { extras, readText } from "../extras/calls.ts";

/** Mbed TLS's results that are told apart here. */
export const enum Result {
  WANT_READ = -0x6900,
  PEER_CLOSE_NOTIFY = -0x7880,
  CERT_VERIFY_FAILED = -0x2700,
  BAD_CERTIFICATE = -0x7a00,
  PK_TYPE_MISMATCH = -0x6d00,
  PASSWORD_REQUIRED = -0x3c00,
  PASSWORD_MISMATCH = -0x3b80,
}

/** The MBEDTLS_X509_BADCERT flags, and three of kernel/native/extras/tls-session.c. */
const enum Finding {
  EXPIRED = 0x01,
  WRONG_NAME = 0x04,
  NOT_TRUSTED = 0x08,
  FUTURE = 0x200,
  WRONG_USE = 0x800 | 0x1000 | 0x2000,
  WEAK = 0x4000 | 0x8000 | 0x1_0000,
  LEAF_IS_SELF_SIGNED = 0x100_0000,
  TOP_IS_SELF_SIGNED = 0x200_0000,
  HAS_ISSUERS = 0x400_0000,
}

/** A stream ends with a `NetError`. This one has the code that Node would give, which apps test for. */
export function tlsError(code: string, message: string): NetError {
  const error = new NetError("EPROTO");
  // The console shows the stack, whose first line was written with the other message.
  const stack = error.stack?.replace(/.*/, () => `${error.name}: ${message}`);
  return Object.assign(error, { code, message, stack });
}

export function describeResult(result: number): string {
  return readText((target) => extras.tlsErrorText(result, target)).replace(/^\w+ - /, "");
}

export function protocolError(result: number): NetError {
  return new NetError("EPROTO", `TLS: ${describeResult(result)}`);
}

/** The first of a certificate's faults, in the order in which OpenSSL looks for them. */
export function certificateError(findings: number, hostname: string): NetError {
  const fault = (code: string, what: string): NetError => tlsError(code, `the certificate of ${hostname} ${what}`);
  const today = `this machine's date is ${new Date().toISOString()}`;
  if (findings & Finding.NOT_TRUSTED) {
    if (findings & Finding.LEAF_IS_SELF_SIGNED) return fault("DEPTH_ZERO_SELF_SIGNED_CERT", "is self-signed");
    if (findings & Finding.TOP_IS_SELF_SIGNED)
      return fault("SELF_SIGNED_CERT_IN_CHAIN", "has a root that is not trusted");
    const code =
      findings & Finding.HAS_ISSUERS ? "UNABLE_TO_GET_ISSUER_CERT_LOCALLY" : "UNABLE_TO_VERIFY_LEAF_SIGNATURE";
    return fault(code, "does not lead to a trusted root");
  }
  if (findings & Finding.EXPIRED) return fault("CERT_HAS_EXPIRED", `has expired (${today})`);
  if (findings & Finding.FUTURE) return fault("CERT_NOT_YET_VALID", `is not yet valid (${today})`);
  if (findings & Finding.WRONG_USE) return fault("INVALID_PURPOSE", "is not for a server");
  if (findings & Finding.WRONG_NAME) return fault("ERR_TLS_CERT_ALTNAME_INVALID", "is for another name");
  return fault("CERT_REJECTED", findings & Finding.WEAK ? "has too weak a key or signature" : "is not valid");
}
