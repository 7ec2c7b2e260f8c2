import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { PcapWriter, readCapture } from "../../../tools/capture/index.ts";
import { UserError } from "../../../tools/errors.ts";
import { ALL_FORMS, pcap, pcapng, SAMPLES } from "./files.ts";

const FUZZ = { numRuns: Number(process.env.FUZZ_RUNS ?? 2000), seed: Number(process.env.SEED ?? 1) };

const plain = (frames) => frames.map(({ timeNs, bytes }) => [timeNs, Buffer.from(bytes).toString("hex")]);

/** The reader's message, or undefined if it took the file. Anything but a `UserError` is thrown on. */
function complaint(bytes) {
  try {
    readCapture(bytes, "x.pcap");
  } catch (error) {
    if (error instanceof UserError) return error.message;
    throw error;
  }
}

function patched(file, offset, value) {
  file.writeUInt32LE(value, offset);
  return file;
}

for (const { name, bytes } of ALL_FORMS) {
  test(`reads ${name}`, () => assert.equal(plain(readCapture(bytes)), plain(SAMPLES)));

  test(`${name}: a cut anywhere but between records is named`, () => {
    const accepted = [];
    for (let length = 0; length < bytes.length; length++) {
      const message = complaint(bytes.subarray(0, length));
      if (message) assert.match(message, /^x\.pcap: at offset \d+ \(0x[0-9a-f]+\): the file is cut short: /);
      else accepted.push(readCapture(bytes.subarray(0, length)).length);
    }
    assert.equal(accepted, name.startsWith("pcapng") ? [0, 0, 0, 1, 2] : [0, 1, 2]);
  });
}

test("reads back what the writer wrote, whatever the date", () => {
  const parts = [];
  const writer = new PcapWriter((bytes) => parts.push(bytes), Date.UTC(2031, 4, 5, 6, 7, 8, 999));
  const written = SAMPLES.map(({ timeNs, bytes }, index) => ({ timeNs: timeNs + index, bytes }));
  for (const { bytes, timeNs } of written) writer.write(bytes, timeNs);
  assert.equal(plain(readCapture(Buffer.concat(parts))), plain(written));
});

test("sections of different byte orders follow each other", () => {
  assert.is(readCapture(Buffer.concat([pcapng(), pcapng({ littleEndian: false })])).length, 6);
});

test("takes off an FCS that the header announces", () => {
  assert.is(readCapture(pcap({ link: 0x2400_0001 }))[0].bytes.length, 56);
});

const FIRST_PACKET = 28 + 20 + 48;
const DAMAGE = [
  [Buffer.from("GET / HTTP/1.1"), "0 (0x0): the file is neither pcap nor pcapng"],
  [gzipSync(pcap()), "0 (0x0): the file is compressed; unpack it with gunzip"],
  [patched(pcap(), 4, 3), "4 (0x4): the pcap version is 3; only 2 is known"],
  [pcap({ link: 113 }), "20 (0x14): the link type is 113; only Ethernet (1) is read"],
  [patched(pcap(), 108, 2 ** 31), "108 (0x6c): frame 2 claims 2147483648 bytes, and no frame has more than 262144"],
  [pcap().subarray(0, 50), "40 (0x28): the file is cut short: frame 1 takes 60 bytes, and 10 are left"],
  [patched(pcapng(), 8, 0), "8 (0x8): the section header has no byte-order mark"],
  [patched(pcapng(), 12, 2), "12 (0xc): the pcapng version is 2; only 1 is known"],
  [patched(pcapng(), 32, 0), "32 (0x20): the block's length is 0; it must be a multiple of 4, and at least 20"],
  [patched(pcapng(), 44, 24), "44 (0x2c): the block starts with the length 20, and ends with 24"],
  [patched(pcapng(), FIRST_PACKET + 8, 7), "104 (0x68): frame 1 is from interface 7, which no block has described"],
  [patched(pcapng(), FIRST_PACKET + 20, 61), "116 (0x74): frame 1 claims 61 bytes, and its block holds 60"],
];
for (const [bytes, expected] of DAMAGE) {
  test(`damage at offset ${expected}`, () => assert.is(complaint(bytes), `x.pcap: at offset ${expected}`));
}

test("a mutated file gives frames that lie inside it, or an offset inside it", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(0, 1, 0x80, 0xff), fc.nat(255))), {
    maxLength: 8,
  });
  const property = fc.property(fc.constantFrom(...ALL_FORMS), edits, (form, changes) => {
    const bytes = Uint8Array.from(form.bytes);
    for (const [at, value] of changes) bytes[at % bytes.length] = value;
    const message = complaint(bytes);
    if (message) return Number(/^x\.pcap: at offset (\d+) .*: \w/.exec(message)[1]) <= bytes.length;
    return readCapture(bytes).every(
      (frame) =>
        Number.isFinite(frame.timeNs) && frame.bytes.buffer === bytes.buffer && frame.wireBytes >= frame.bytes.length,
    );
  });
  fc.assert(property, FUZZ);
});

test.run();
