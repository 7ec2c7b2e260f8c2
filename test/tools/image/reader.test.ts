import { deflateSync } from "node:zlib";
import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { UserError } from "../../../tools/errors.ts";
import { view } from "../../../tools/image/elf.ts";
import { buildImage, inspectImage } from "../../../tools/image/index.ts";
import { readPayload } from "../../../tools/image/payload.ts";
import { ProfileRecorder } from "../../../tools/image/profile.ts";

const numRuns = Number(process.env.FUZZ_RUNS ?? 500);
const seed = Number(process.env.SEED ?? 1);

const original = await buildImage({ code: "1 + 1", assets: Uint8Array.of(1, 2, 3) });
const { elf } = inspectImage(original);
const payloadAt = elf.segments.at(-1).bytes.byteOffset;
const payloadWord = (index) => payloadAt + 4 * index;

function withWords(changes) {
  const image = original.slice();
  for (const [offset, value] of changes) view(image).setUint32(offset, value, true);
  return image;
}

function refusal(read) {
  try {
    read();
  } catch (error) {
    assert.instance(error, UserError);
    return error.message;
  }
}

test("the same input gives the same image, which says what is in it", async () => {
  assert.ok(Buffer.from(await buildImage({ code: "1 + 1", assets: Uint8Array.of(1, 2, 3) })).equals(original));
  const { formatVersion, assetBytes } = inspectImage(original);
  assert.equal([formatVersion, assetBytes], [1, 3]);
});

test("a file that is not ours is no image", () => {
  for (const bytes of [new Uint8Array(0), Buffer.from("text"), withWords([[payloadWord(0), 0]])]) {
    assert.is(inspectImage(bytes), undefined);
  }
});

for (const [what, bytes, message] of [
  ["of another format", withWords([[payloadWord(1), 2]]), /has format 2, and this barewire reads 1; build it again/],
  ["that is cut short", original.subarray(0, -1), /damaged ELF file: its segment reaches past its end/],
  ["with a part past its end", withWords([[payloadWord(10), 2 ** 32 - 1]]), /bytecode part is cut short/],
  ["with parts that overlap", withWords([[payloadWord(9), 0]]), /bytecode part is out of place/],
]) {
  test(`an image ${what} is refused`, () => {
    assert.match(
      refusal(() => inspectImage(bytes, "app.elf")),
      message,
    );
  });
}

test("a table of lines must be one", () => {
  for (const json of ["null", "{}", '{"files":[1]}']) {
    const lines = deflateSync(json);
    const image = withWords([[payloadWord(12), lines.length]]);
    readPayload(image.subarray(payloadAt)).lines.set(lines);
    assert.match(
      refusal(() => inspectImage(image).lineTable()),
      /table of lines is damaged/,
    );
  }
});

test("a damaged image is read within its bounds, or refused with a message", () => {
  const span = (start, sizeBytes) => fc.integer({ min: start, max: start + sizeBytes - 4 });
  const offset = fc.oneof(
    span(0, 52),
    ...elf.segments.map(({ headerOffset }) => span(headerOffset, 32)),
    fc.constantFrom(...elf.sections).chain(({ headerOffset }) => span(headerOffset, 40)),
    span(elf.section(".symtab").bytes.byteOffset, 1600),
    span(payloadAt, 52),
    span(payloadAt, original.length - payloadAt),
  );
  const word = fc.oneof(fc.nat(70), fc.nat(original.length), fc.nat(2 ** 32 - 1));
  const size = fc.option(fc.nat(original.length), { nil: undefined, freq: 2 });
  const image = original.slice();
  const seen = { read: 0, refused: 0 };

  function read(bytes) {
    const info = inspectImage(bytes);
    if (!info) return;
    assert.ok(info.bytecodeBytes + info.assetBytes <= bytes.length && info.leastMemoryMib > 0);
    assert.type(info.elf.symbolAt(info.elf.entry)?.name ?? "", "string");
    assert.instance(info.lineTable().files, Array);
  }
  const property = fc.property(fc.array(fc.tuple(offset, word), { maxLength: 4 }), size, (changes, sizeBytes) => {
    for (const [at, value] of changes) view(image).setUint32(at, value, true);
    try {
      seen[refusal(() => read(image.subarray(0, sizeBytes))) ? "refused" : "read"]++;
    } finally {
      for (const [at] of changes) image.set(original.subarray(at, at + 4), at);
    }
  });
  fc.assert(property, { numRuns, seed });
  assert.ok(seen.read > numRuns / 10 && seen.refused > numRuns / 10, JSON.stringify(seen));
});

test("whatever a guest writes to the profiler's port, the profile is a tree", () => {
  const byte = fc.oneof({ arbitrary: fc.nat(2), weight: 9 }, fc.nat(255));
  const property = fc.property(fc.array(byte, { size: "large" }), (bytes) => {
    const recorder = new ProfileRecorder(original);
    for (const one of [1, 0, 0, 0, 1, ...bytes]) recorder.add(one);
    const { nodes, samples } = recorder.finish();
    assert.is(nodes.flatMap(({ children }) => children).length, nodes.length - 1);
    assert.ok(samples.length > 0 && samples.every((id) => nodes[id - 1].hitCount > 0));
  });
  fc.assert(property, { numRuns: Math.ceil(numRuns / 10), seed });
});

test.run();
