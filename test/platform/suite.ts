// kernel/platform.ts, as each of its implementations must behave. Expected values come from Node, or from the RFC.
import fc from "fast-check";
import { guestFile, runScript } from "./script.ts";

const samples = (arbitrary, numRuns) => fc.sample(arbitrary, { numRuns, seed: Number(process.env.SEED ?? 1) });

/** Bytes at the edges of UTF-8's ranges, and code units at those of UTF-16's. */
const EDGE_BYTES = [
  0, 0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbb, 0xbf, 0xc1, 0xc2, 0xc3, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xf5,
];
const EDGE_UNITS = [
  0, 0x41, 0x7f, 0x80, 0xff, 0x100, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xfeff, 0xffff,
];

function onesComplementSum(bytes, initial) {
  let sum = bytes.reduce((total, byte, index) => total + (index % 2 ? byte : byte * 256), initial);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return sum;
}

/** Each call, and what it throws. `b` has 8 bytes, `gone` is detached, `shrunk` is outside its buffer. */
const REFUSALS = {
  TypeError: `run(1, f); run(f); unmaskIrq("3"); exit(); spinUs(1n); writeConsole(5); writeConsole(gone); fillRandom([1]);
    fillRandom(new Uint16Array(1)); fillRandom(shrunk); readPort(null, 1); writePort(0x80, 1); mapDevice("0", 4);
    allocateDma({ valueOf: () => 8 }, 8); freeDma(); pinDma(b.buffer); pinDma(gone); unpinDma(b);
    onesComplementSum(gone, 0, 0, 0); onesComplementSum(b, 0, 8); copy(b, 0, 1, gone, 0); copy("a", 0, 1, b, 0);
    sameBits(b, 0, 1, gone, b); sameBits(b, 0, 1, b);
    decode(shrunk, 0, 0, true); decode(b, 0, 1, 0); encode(1, b, 0, true); encode("a", undefined, 0, true)`,
  RangeError: `unmaskIrq(16); unmaskIrq(0); unmaskIrq(2); unmaskIrq(3.5); exit(256); exit(-1); spinUs(10001); spinUs(NaN);
    readPort(65536, 1); readPort(0x80, 3); writePort(0x80, 1, 2 ** 32); mapDevice(0xfeb00002, 4); mapDevice(0xfeb00000, 0);
    readDevice(0, 0); writeDevice(-1, 0, 0); allocateDma(0, 8); allocateDma(8, 24); allocateDma(2 ** 31, 8);
    allocateDma(2 ** 32 - 1, 8); allocateDma(8, 2 ** 31); freeDma(4096); unpinDma(4096); onesComplementSum(b, 5, 4, 0);
    onesComplementSum(b, 0, 9, 0); onesComplementSum(b, 0, 8, -1); copy(b, 0, 8, b, 1); copy(b, -1, 2, b, 0);
    sameBits(b, 0, 9, b, b); sameBits(b, 0, 8, b.subarray(1), b); sameBits(b, 0, 8, b, b.subarray(1));
    copy(b, 0, 2, b, 2 ** 32 - 1); decode(b, 0, Infinity, true); decode(b, 0.5, 1, true); encode("a", b, 9, true)`,
};

export function platformSuite(t, machine) {
  t.test("the calls on bytes agree with Node", async (t) => {
    const encoded = samples(fc.array(fc.constantFrom(...EDGE_BYTES), { maxLength: 9 }), 300);
    const texts = samples(fc.array(fc.constantFrom(...EDGE_UNITS), { maxLength: 6 }), 200).map((units) =>
      String.fromCharCode(...units),
    );
    encoded.push([0xef, 0xbb, 0xbf, 0x41], [...Buffer.from("plain ASCII, then é€😀")]);
    const data = Array.from({ length: 200 }, (_, index) => (index > 150 ? 0xff : (index * 73) & 0xff));
    const ranges = Array.from({ length: 150 }, (_, size) => [
      (size * 7) % 50,
      size,
      (size * 11) % 47,
      size % 3 ? size : 2 ** 32 - 1,
    ]);

    const { reports } = await runScript(
      t,
      machine,
      `
      const [encoded, texts, data, ranges] = ${JSON.stringify([encoded, texts, data, ranges])};
      const padded = (bytes) => Uint8Array.of(1, 0xc3, ...bytes, 0xa9).subarray(1);
      for (const latin1 of [false, true]) {
        report(encoded.map((bytes) => p.decode(padded(bytes), 1, 1 + bytes.length, latin1)));
        report(texts.map((text) => {
          const target = new Uint8Array(1 + p.encode(text, null, 0, latin1));
          return [...target.subarray(1, 1 + p.encode(text, target, 1, latin1))];
        }));
      }
      report(ranges.map(([start, size, , initial]) => p.onesComplementSum(Uint8Array.from(data), start, start + size, initial)));
      report(ranges.filter(([start, size, to]) => {
        const bytes = Uint8Array.from(data);
        p.copy(bytes, start, start + size, bytes, to);
        return data.some((byte, i) => bytes[i] !== (i >= to && i < to + size ? data[i - to + start] : byte));
      }));
      const PATTERN = Uint8Array.from(data).subarray(0, 11), flipping = (from, bit) => from.map((byte, i) => i === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte);
      report(Array.from({ length: 88 }, (_, bit) => {
        const bytes = Uint8Array.of(7, ...flipping(PATTERN, bit), 7), all = new Uint8Array(11).fill(255);
        return [all, flipping(all, bit), flipping(all, 87 - bit)].map((mask) => p.sameBits(bytes, 1, 12, PATTERN, mask));
      }));
      const small = new Uint8Array(4), rope = "é".repeat(600) + p.commandLine + "€".repeat(600);
      report([p.encode("ab€", small, 0, false), p.encode("abc", small, 2, true), ...small, p.encode(rope, null, 0, false)]);`,
    );

    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    t.same(
      reports.shift(),
      encoded.map((bytes) => decoder.decode(Uint8Array.from(bytes))),
      "decoding UTF-8",
    );
    t.same(
      reports.shift(),
      texts.map((text) => [...Buffer.from(text)]),
      "encoding UTF-8",
    );
    t.same(
      reports.shift(),
      encoded.map((bytes) => Buffer.from(bytes).toString("latin1")),
      "decoding Latin-1",
    );
    t.same(
      reports.shift(),
      texts.map((text) => [...Buffer.from(text, "latin1")]),
      "encoding Latin-1",
    );
    const sums = ranges.map(([start, size, , initial]) => onesComplementSum(data.slice(start, start + size), initial));
    t.same(reports.shift(), sums, "sums");
    t.same(reports.shift(), [], "copies that overlap");
    t.same(reports.shift(), Array(88).fill([false, true, false]), "only a bit in the mask can differ");
    t.same(reports.shift(), [5, 3, 0, 0, 0, 0, 3000], "text that does not fit is measured, and not written");
  });

  t.test("wrong types and ranges throw, and change nothing", async (t) => {
    const calls = Object.entries(REFUSALS).flatMap(([name, list]) => list.split(/;\s*/).map((call) => [call, name]));
    const { reports } = await runScript(
      t,
      machine,
      `
      const f = () => 0, b = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8);
      const shrunk = new Uint8Array(new ArrayBuffer(8, { maxByteLength: 8 }), 4, 4);
      shrunk.buffer.resize(2);
      // Before version 21, Node cannot detach a buffer from inside a context.
      const gone = b.buffer.transfer ? new Uint8Array(8) : shrunk;
      if (gone !== shrunk) gone.buffer.transfer();
      const thrown = (call) => { try { call(); } catch (error) { return error instanceof Error && error.name; } };
      report([${calls.map(([call]) => `[${JSON.stringify(call)}, thrown(() => p.${call})]`)}]);
      report([...b]);`,
    );
    t.same(reports, [calls, [1, 2, 3, 4, 5, 6, 7, 8]]);
  });

  t.test("the loop, interrupts, devices and DMA memory", async (t) => {
    const onStart = (machine) => machine.type(Uint8Array.of(0, 0xff, 10));
    const { reports, status } = await runScript(t, machine, guestFile("loop.js"), { onStart });
    t.equal(status, 200);
    t.equal(reports.length, 22);
    for (const [name, holds] of reports) t.equal(holds, true, name);
  });

  t.test("the command line, the assets, the date and the console", async (t) => {
    const [commandLine, startMs] = ['a.elf  b="é c" \\d', Date.now()];
    const body = `report([p.commandLine, [...new Uint8Array(p.assets)], p.fillRandom(new Uint8Array(0))]); report(Date.now());
      p.writeConsole("é😀\\ud800".repeat(99)); p.writeConsole(Uint8Array.of(0, 255, 10, 13));`;
    const { reports, bytes, status } = await runScript(t, machine, body, {
      commandLine,
      assets: Uint8Array.of(7, 8, 9),
    });
    t.same(reports[0], [commandLine, [7, 8, 9], true]);
    t.ok(
      reports[1] > startMs - 2000 && reports[1] < Date.now() + 2000,
      `the date is ${new Date(reports[1]).toISOString()}`,
    );
    const written = Buffer.concat([Buffer.from("é😀\ufffd".repeat(99)), Buffer.of(0, 255, 10, 13)]);
    t.same(bytes.subarray(-written.length), written);
    t.equal(status, 0, "a script that hands over no loop ends");
  });

  t.test("a seed repeats the random numbers, and says that they are unfit for keys", async (t) => {
    const body = "const b = new Uint8Array(100); report([p.fillRandom(b), Math.random(), new Set(b).size > 50, ...b]);";
    const runs = [];
    for (const seed of [7, 7, 8]) runs.push((await runScript(t, machine, body, { seed })).reports[0]);
    t.same(runs[0], runs[1]);
    t.notSame(runs[0].slice(3), runs[2].slice(3));
    t.same([runs[0][0], runs[0][2]], [false, true]);
  });

  t.test("an error that nothing catches is printed, and the status is 1", async (t) => {
    const { status, text } = await runScript(
      t,
      machine,
      "p.run(function turn() { throw new TypeError('oh no'); }, () => {});",
    );
    t.equal(status, 1);
    t.match(text, /TypeError: oh no\n +at .*turn.*bundle\.js:3/);
  });
}
