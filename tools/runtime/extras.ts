/** When a bundle needs the larger runtime (kernel/extras/calls.ts), and the certificates that go with it. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { strictPem } from "../../kernel/tls/pem.ts";
import { UserError } from "../errors.ts";

export const usesExtras = (code: string): boolean => /\b__extras\b/.test(code);
export const usesRoots = (code: string): boolean => usesExtras(code) && /\.tlsTrustRoots\b/.test(code);

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----([^-]+)-----END CERTIFICATE-----/g;

const toDer = (pem: string): Buffer[] =>
  [...pem.matchAll(PEM_CERTIFICATE)].map(([, text]) => Buffer.from(text, "base64"));

/** What this Node trusts, in DER: Mozilla's roots, and those in the file that NODE_EXTRA_CA_CERTS names. */
export function trustedRoots(): Uint8Array {
  // Loaded only here, since it takes a while.
  const { rootCertificates }: typeof import("node:tls") = createRequire(import.meta.url)("node:tls");
  const path = process.env.NODE_EXTRA_CA_CERTS;
  return Buffer.concat([...rootCertificates.flatMap(toDer), ...(path ? extraRoots(path) : [])]);
}

function extraRoots(path: string): Buffer[] {
  const refuse = (cause: string): UserError => new UserError(`cannot use NODE_EXTRA_CA_CERTS, ${path}: ${cause}`);
  let roots: Buffer[];
  try {
    roots = toDer(strictPem(readFileSync(path, "latin1")));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw refuse(code === "ENOENT" ? "no such file" : message);
  }
  if (roots.length === 0) throw refuse("it holds no PEM certificate");
  return roots;
}
