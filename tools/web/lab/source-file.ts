/** The text of a driver that a student has saved. Throws, with `name` in the message, for what is not one. */
export function decodeSource(bytes: Uint8Array, name: string): string {
  // Windows PowerShell's `>` writes UTF-16.
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.subarray(0, 2).join()];
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.trim() === "") throw new Error(`${name} is empty`);
  if (/[\0\ufffd]/.test(text)) throw new Error(`${name} is not text in UTF-8; save it as that, and open it again`);
  return text;
}
