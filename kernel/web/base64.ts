/** HTML §8.3, for an engine that has none of its own. */
import { decodeLatin1 } from "./bytes.ts";

const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

export function btoa(data: string): string {
  const text = `${data}`;
  if (/[\u0100-\uffff]/.test(text)) throw new DOMException("Invalid character", "InvalidCharacterError");
  const output = new Uint8Array(Math.ceil(text.length / 3) * 4).fill("=".charCodeAt(0));
  for (let from = 0, to = 0; from < text.length; from += 3, to += 4) {
    const group = (text.charCodeAt(from) << 16) | (text.charCodeAt(from + 1) << 8) | text.charCodeAt(from + 2);
    const digits = Math.min(text.length - from, 3) + 1;
    for (let digit = 0; digit < digits; digit++) {
      output[to + digit] = ALPHABET.charCodeAt((group >> (18 - 6 * digit)) & 63);
    }
  }
  return decodeLatin1(output);
}

export function atob(data: string): string {
  let text = `${data}`.replace(/[\t\n\f\r ]/g, "");
  if (text.length % 4 === 0) text = text.replace(/==?$/, "");
  if (text.length % 4 === 1 || /[^A-Za-z\d+/]/.test(text)) {
    throw new DOMException("The string to be decoded is not correctly encoded.", "InvalidCharacterError");
  }
  const output = new Uint8Array(Math.floor((text.length * 3) / 4));
  for (let from = 0, to = 0, group = 0; from < text.length; from++) {
    group = (group << 6) | ALPHABET.indexOf(text[from]);
    if (from % 4 !== 0) output[to++] = group >> (6 - 2 * (from % 4));
  }
  return decodeLatin1(output);
}
