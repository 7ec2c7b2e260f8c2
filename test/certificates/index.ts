import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const pemPath = (name) => fileURLToPath(new URL(name, import.meta.url));
export const pem = (name) => readFileSync(pemPath(name), "utf8");

/** A certificate of make.sh, with its key. root.crt has signed all but "self-signed". */
export const identity = (name) => ({
  cert: pem(`${name}.crt`),
  key: pem(name === "rsa" || name === "by-leaf" ? "rsa.key" : "ec.key"),
});
