/**
 * The PEM blocks in `text`, in the strict form of RFC 7468 §3, or "" if it has none. `text` may be a file's bytes read
 * as Latin-1. It takes what editors, shells and pasting do to PEM: UTF-16, any line ending, indentation, and the `\n`
 * that stands for a line break in JSON or an environment variable.
 */
export function strictPem(text: string): string {
  // PEM is ASCII, so without its zero bytes UTF-16 of either order is too.
  const lines = text.replaceAll("\0", "").replace(/\\[rn]|\r/g, "\n");
  let strict = "";
  for (const [, label, inside] of lines.matchAll(/-----BEGIN ([A-Z\d ]+)-----(.*?)-----END \1-----/gs)) {
    // A key that is encrypted the old way has two header lines (RFC 1421 §4.6.1).
    const headers = inside.match(HEADER) ?? [];
    const base64 = inside.replace(HEADER, "").replace(/[\s\xc2]/g, "");
    const body = [...headers, ...(base64.match(/.{1,64}/g) ?? [])];
    strict += `-----BEGIN ${label}-----\n${body.join("\n")}\n-----END ${label}-----\n`;
  }
  return strict;
}

const HEADER = /(?:Proc-Type|DEK-Info): \S+/g;
