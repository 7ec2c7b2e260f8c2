const POLYNOMIAL = 0xedb88320;

/** Four tables of 256, so that a step takes four bytes. Table k is for a byte that k more bytes follow. */
const TABLES = new Int32Array(4 * 256);
for (let byte = 0; byte < 256; byte++) {
  let remainder = byte;
  for (let step = 1; step <= 32; step++) {
    remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
    if (step % 8 === 0) TABLES[(step / 8 - 1) * 256 + byte] = remainder;
  }
}

/** The frame check sequence of IEEE 802.3 §3.2.9. Its lowest byte goes first on the wire. */
export function frameCheckSequence(frame: Uint8Array): number {
  let crc = -1;
  let at = 0;
  for (; at + 4 <= frame.length; at += 4) {
    crc =
      TABLES[768 + ((crc ^ frame[at]) & 0xff)] ^
      TABLES[512 + (((crc >>> 8) ^ frame[at + 1]) & 0xff)] ^
      TABLES[256 + (((crc >>> 16) ^ frame[at + 2]) & 0xff)] ^
      TABLES[(crc >>> 24) ^ frame[at + 3]];
  }
  for (; at < frame.length; at++) crc = (crc >>> 8) ^ TABLES[(crc ^ frame[at]) & 0xff];
  return ~crc >>> 0;
}
