// Capture files in the forms that our own writer does not make.
import { frames } from "../../../tools/testing/frames.ts";

export const SAMPLES = [
  { timeNs: 0, bytes: frames.arpRequest() },
  { timeNs: 1_500_000, bytes: frames.ping({ payload: "x".repeat(33) }) },
  { timeNs: 2_000_250_000, bytes: frames.udp({ port: 7, payload: "y".repeat(100), vlan: 5 }) },
];
const START_NS = 1_700_000_000_999_000_000n;

/** `[bits, value]` pairs, or bytes. */
function pack(littleEndian, ...fields) {
  return Buffer.concat(
    fields.map((field) => {
      if (field instanceof Uint8Array) return field;
      const bytes = Buffer.alloc(field[0] / 8);
      bytes.writeUIntBE(Number(field[1]), 0, bytes.length);
      return littleEndian ? bytes.reverse() : bytes;
    }),
  );
}

const words = (...values) => values.map((value) => [32, value]);

export function pcap({ littleEndian = true, nanoseconds = false, link = 1 } = {}) {
  const header = [[32, nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4], [16, 2], [16, 4], ...words(0, 0, 65535, link)];
  const records = SAMPLES.flatMap(({ timeNs, bytes }) => {
    const time = START_NS + BigInt(timeNs);
    const fraction = (time % 10n ** 9n) / (nanoseconds ? 1n : 1000n);
    return [...words(time / 10n ** 9n, fraction, bytes.length, bytes.length), bytes];
  });
  return pack(littleEndian, ...header, ...records);
}

export function pcapng({ littleEndian = true, nanoseconds = false } = {}) {
  const block = (type, ...fields) => {
    const body = pack(littleEndian, ...fields);
    const size = 12 + Math.ceil(body.length / 4) * 4;
    return pack(littleEndian, ...words(type, size), Buffer.concat([body], size - 12), [32, size]);
  };
  const resolution = nanoseconds ? [[16, 9], [16, 1], Uint8Array.of(9, 0, 0, 0), [32, 0]] : [];
  return Buffer.concat([
    block(0x0a0d0d0a, [32, 0x1a2b3c4d], [16, 1], [16, 0], ...words(0xffffffff, 0xffffffff)),
    block(1, [16, 1], [16, 0], [32, 0], ...resolution),
    block(0x80000001, Buffer.from("a block of a kind that readers skip")),
    ...SAMPLES.map(({ timeNs, bytes }) => {
      const ticks = (START_NS + BigInt(timeNs)) / (nanoseconds ? 1n : 1000n);
      return block(6, ...words(0, ticks >> 32n, ticks & 0xffffffffn, bytes.length, bytes.length), bytes);
    }),
  ]);
}

export const ALL_FORMS = [pcap, pcapng].flatMap((format) =>
  [true, false].flatMap((littleEndian) =>
    [true, false].map((nanoseconds) => ({
      name: `${format.name}, ${littleEndian ? "little" : "big"}-endian, ${nanoseconds ? "nano" : "micro"}seconds`,
      bytes: format({ littleEndian, nanoseconds }),
    })),
  ),
);
