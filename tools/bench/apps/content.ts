/** What every server in the benchmark sends. */

export const GREETING = "hello\n";

/** A download is this, many times over. */
export function makeBlock(): Uint8Array<ArrayBuffer> {
  const block = new Uint8Array(2 ** 20);
  const PERIOD = 251;
  for (let index = 0; index < PERIOD; index++) block[index] = index;
  for (let filled = PERIOD; filled < block.length; filled *= 2) block.copyWithin(filled, 0, filled);
  return block;
}
