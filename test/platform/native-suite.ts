// What only the C runtime has: the boot protocol, the CPU's faults, its C library, and its limits.
import vm from "node:vm";
import { buildImage, inspectImage } from "../../tools/image/index.ts";
import { PROFILE_PORT, ProfileRecorder } from "../../tools/image/profile.ts";
import { deadZonePrograms } from "./dead-zones.ts";
import { run, runScript, script } from "./script.ts";

const MIB = 2 ** 20;
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

/** The image's own bytes at an address. */
function bytesAt(image, address) {
  const segment = inspectImage(image).elf.segments.findLast(({ physicalAddress }) => physicalAddress <= address);
  return segment.bytes.subarray(address - segment.physicalAddress);
}

/** An image that is entered through a few instructions in its assets, which give it this memory map. */
async function withMemoryMap(body, entries) {
  const marker = Buffer.alloc(1024, "loader");
  const image = Buffer.from(await buildImage({ code: script(body), assets: marker }));
  const { elf } = inspectImage(image);
  const payload = elf.segments.at(-1);
  const start = payload.physicalAddress + Buffer.from(payload.bytes).indexOf(marker);
  const map = entries.flatMap(([from, to, type]) => [
    20,
    from % 2 ** 32,
    from / 2 ** 32,
    (to - from) % 2 ** 32,
    (to - from) / 2 ** 32,
    type,
  ]);
  const place = bytesAt(image, start);
  place.set([0xbb, ...words(start + 16), 0xb9, ...words(elf.entry), 0xff, 0xe1]); // mov ebx, info; mov ecx, entry; jmp ecx
  place.set(words(1 << 6, ...Array(10).fill(0), 4 * map.length, start + 128), 16);
  place.set(words(...map), 128);
  image.writeUInt32LE(start, 24);
  return image;
}

const EXPRESSIONS = [
  "[2n ** 200n / 3n ** 50n, -(7n ** 40n) % 1000003n, BigInt.asIntN(64, -(2n ** 63n) / 3n)].join()",
  "[0.1 + 0.2, 1e21, 5e-324, 2 ** 53 % 1e9, (255.5).toString(16), (1.005).toFixed(20), -7.5 % 2, 2 ** 40 >>> 0]",
  "JSON.parse('[0.1, -2.2250738585072014e-308, 1.7976931348623157e308, 9007199254740993, 1E+2]')",
  "[0.5, 1.5, 2.5, 254.5, 300].map((x) => new Uint8ClampedArray([x])[0])",
  "[Math.round(-2.5), Math.floor(-1e-9), Math.ceil(1.1), Math.trunc(-9.9), Math.sqrt(2), Math.fround(5.05), Math.hypot(3, 4)]",
  "'sin cos tan asin acos atan sinh cosh tanh asinh atanh exp expm1 log log2 log10 log1p cbrt'.split(' ').map((f) => Math[f](0.7).toPrecision(14))",
  "[Math.sin(1e22), Math.pow(1.0001, 5000), Math.atan2(-1, -2), Math.acosh(3)].map((x) => x.toPrecision(13))",
  "[-1e14, 0, 951782400001, 2 ** 31 * 1000, 8.64e15].map((ms) => new Date(ms).toISOString() + new Date(ms).toUTCString())",
  "['ǆß'.toUpperCase(), 'é'.normalize('NFD'), /\\p{Script=Greek}+/u.exec('aβγ')[0], encodeURIComponent('€'), JSON.stringify('\\x01')]",
  "((cells) => [Atomics.add(cells, 0, 5n), Atomics.load(cells, 0), Atomics.notify(cells, 0)].join())(new BigInt64Array(new SharedArrayBuffer(8)))",
  "[0, 1].map((early) => { try { return new (class extends Object { constructor() { if (early) this.x = 1; super(); } })(); } catch (error) { return error.name; } })",
  "((a = b, b = 1) => a)(2) + (() => { try { return ((a = b, b = 1) => a)(); } catch (error) { return error.name; } })()",
  "(() => { try { eval('x'); let x; } catch (error) { return error.name; } })()",
];

export function nativeSuite(t, machine) {
  t.test("the engine computes as V8 does", async (t) => {
    const { reports } = await runScript(t, machine, EXPRESSIONS.map((text) => `report(${text});`).join("\n"));
    for (const [index, text] of EXPRESSIONS.entries()) {
      t.equal(JSON.stringify(reports[index]), JSON.stringify(vm.runInNewContext(text)), text);
    }
  });

  t.test("a variable that is used before its declaration throws, as on V8", async (t) => {
    const programs = deadZonePrograms(Number(process.env.FUZZ_RUNS ?? 150), Number(process.env.SEED ?? 1));
    const { reports } = await runScript(t, machine, `report(${programs});`, { memoryMib: 128 });
    const expected = [...vm.runInNewContext(programs)];
    t.same(reports[0], expected);
    t.ok(expected.some((seen) => /ReferenceError/.test(seen)) && expected.some((seen) => /^[\d,]+$/.test(seen)));
  });

  t.test("a fault says what it was and where, and the status is 70", async (t) => {
    const original = await buildImage({ code: script("(function culprit() { p.readConsole(); })();") });
    const { address } = inspectImage(original).elf.symbols.find(({ name }) => name === "read_console");
    const faults = [
      [[0x0f, 0x0b], /invalid opcode/],
      [[0xa1, ...words(8)], /page fault reading 0x00000008 \(a null pointer\)/],
      [[0xa3, ...words(MIB)], /page fault writing 0x00100000 \(read-only memory\)/],
      [[0xa1, ...words(2 ** 30)], /page fault reading 0x40000000 \(nothing is mapped there\)/],
      [[0xd4, 0x00], /divide error \(vector 0, error code 0x0\)/], // aam 0
      [[0x8e, 0x1d, ...words(MIB)], /general protection fault \(vector 13, error code 0xb000\)/], // mov ds, [the magic]
      [[0x50, 0xeb, 0xfd], /page fault writing 0x\w+ \(the stack has overflowed\)/], // push eax, for ever
    ];
    for (const [instructions, message] of faults) {
      const image = original.slice();
      bytesAt(image, address).set(instructions);
      const { status, text } = await run(t, { machine, image });
      t.equal(status, 70);
      t.match(text, message);
      t.match(
        text,
        new RegExp(`^barewire: panic: .*, at instruction 0x0*${address.toString(16)}, in culprit \\(bundle.js:3\\)\n$`),
      );
    }
  });

  t.test("too little memory gets one line that says how much is enough", async (t) => {
    const image = await buildImage({ code: script("p.exit(9);") });
    const { leastMemoryMib } = inspectImage(image);
    const text = `barewire: too little memory: this image needs at least ${leastMemoryMib} MiB\n`;
    t.has(await run(t, { machine, image, memoryMib: 4 }), { status: 1, text });
    t.has(await run(t, { machine, image, memoryMib: leastMemoryMib }), { status: 9 });
  });

  t.test("a payload of another format is refused", async (t) => {
    const image = await buildImage({ code: "" });
    inspectImage(image).elf.segments.at(-1).bytes[4] = 9;
    t.has(await run(t, { machine, image }), {
      status: 1,
      text: "barewire: the payload has format 9, and this runtime reads 1\n",
    });
  });

  t.test("a payload whose parts are out of place is refused", async (t) => {
    const image = await buildImage({ code: "" });
    inspectImage(image).elf.segments.at(-1).bytes.fill(0xff, 32, 36); // the size of the assets
    t.has(await run(t, { machine, image }), {
      status: 1,
      text: "barewire: the payload is damaged; build the image again\n",
    });
  });

  t.test("only what the memory map gives is used, whatever its order and overlaps", async (t) => {
    const entries = [
      [20 * MIB, 30 * MIB, 1],
      [24 * MIB + 5, 25 * MIB, 2],
      [6 * MIB, 15 * MIB, 1],
      [0, 8 * MIB, 1],
      [9 * MIB, 9 * MIB, 2],
      [30 * MIB, 31 * MIB, 1],
      [30 * MIB, 2 ** 64 + 4096, 2],
      [2 ** 32 + 15 * MIB, 2 ** 33, 1],
      [16 * MIB, 18 * MIB, 3],
    ];
    const body = `const addresses = Array(999).fill(0);
      try { for (let i = 0; ; i++) addresses[i] = p.allocateDma(65536, 16).address; } catch {}
      for (const address of addresses) if (address) p.freeDma(address);
      report(addresses.filter(Boolean));`;
    const [addresses] = (await run(t, { machine, image: await withMemoryMap(body, entries) })).reports;
    const within = (from, to) => addresses.filter((address) => address >= from && address + 65536 <= to).length;
    const counts = [within(MIB, 15 * MIB), within(20 * MIB, 24 * MIB + 5), within(25 * MIB, 30 * MIB)];
    t.equal(counts[0] + counts[1] + counts[2], addresses.length);
    t.ok(counts[0] > 160 && counts[1] > 40 && counts[2] > 40, `each range is used: ${counts}`);

    const broken = await withMemoryMap("", [
      [0, 2 * MIB, 1],
      [2 * MIB + 4096, 30 * MIB, 1],
    ]);
    t.has(await run(t, { machine, image: broken }), {
      status: 1,
      text: "barewire: the image lies over a hole in memory at 0x00200000\n",
    });
  });

  t.test("endless recursion and a full heap throw, again and again, and cycles are collected in time", async (t) => {
    const { reports } = await runScript(
      t,
      machine,
      `
      const thrown = (call) => { try { call(); } catch (error) { return String(error); } };
      Error.prepareStackTrace = (error, sites) => sites[0].getFunctionName();
      function endless() { [1].map(endless); }
      try { endless(); } catch (error) { report([String(error), typeof error.stack]); }
      report(thrown(() => JSON.parse("[".repeat(1e5))));
      const fillers = [() => new Uint8Array(50_000), (last) => ({ last, text: "x".repeat(900) }), (last) => [last, 1.5]];
      let round = 0;
      p.run(() => {
        if (round < fillers.length) {
          const make = fillers[round++];
          report(thrown(() => { const all = []; all.push(all); for (;;) all.push(make()); }));
          return 0;
        }
        for (let i = 0; i < 600; i++) { const cycle = { bytes: new Uint8Array(100_000) }; cycle.self = cycle; }
        report(p.memoryUsage().totalBytes < 60e6);
        p.exit(0);
      }, () => {});`,
      { memoryMib: 8 },
    );
    const overflow = "RangeError: Maximum call stack size exceeded";
    t.same(reports, [[overflow, "string"], overflow, ...Array(3).fill("InternalError: out of memory"), true]);
  });

  t.test("the reserve is in one piece, however the app has cut up the rest", async (t) => {
    const { reports } = await runScript(
      t,
      machine,
      `
      const all = Array(9999).fill(null);
      let hoard = null, turns = 0;
      p.run(() => {
        if (turns++ === 0) {
          try { for (let i = 0; ; i++) all[i] = new Uint8Array(3000); } catch {}
          for (let i = 0; i < all.length; i += 2) all[i] = null;
          return 0;
        }
        try { for (;;) hoard = { hoard }; } catch (error) { report(String(error)); }
        if (turns === 4) p.exit(0);
        return 0;
      }, () => {});`,
      { memoryMib: 8 },
    );
    t.same(reports, Array(3).fill("InternalError: out of memory"));
  });

  t.test("pinned memory cannot be taken from under a device", async (t) => {
    const { reports } = await runScript(
      t,
      machine,
      `
      const moves = (buffer) => { try { return buffer.transfer(99).byteLength === 99; } catch { return false; } };
      const bytes = new Uint8Array(8), address = p.pinDma(bytes.subarray(3));
      report([moves(bytes.buffer), moves(p.allocateDma(8, 8).buffer), moves(p.assets), address - p.pinDma(bytes)]);
      p.unpinDma(address);
      p.unpinDma(address - 3);
      report(moves(bytes.buffer));
      try { p.mapDevice(0x100000, 4096); } catch (error) { report(error.name); }`,
    );
    t.same(reports, [[false, false, false, 3], true, "RangeError"]);
  });

  t.test("the clock and the timer go on past 2^32 milliseconds", async (t) => {
    const startMs = Date.now();
    const { reports } = await runScript(
      t,
      machine,
      `
      const times = [p.nowMs()];
      p.run(() => {
        times.push(p.nowMs());
        if (times.at(-1) < 2 ** 32 + 100) return times.at(-1) + 50;
        report([times, Date.now()]);
        p.exit(0);
      }, () => {});`,
      { commandLine: "uptime=4294967" },
    );
    const [[times, dateMs]] = reports;
    t.ok(times[0] >= 4_294_967_000 && times.slice(2).every((time, index) => time >= times[index + 1] + 50), `${times}`);
    t.ok(times.at(-1) - 4_294_967_000 <= Date.now() - startMs, "no faster than the host's");
    t.ok(dateMs > startMs - 2000 && dateMs < Date.now() + 2000, "the date is not moved");
  });

  t.test("the clock goes on when the CPU's counter is set back, and when it wraps", async (t) => {
    const image = await buildImage({
      code: script(`const times = [p.nowMs()];
        p.readConsole();
        p.run(() => {
          if (times.push(p.nowMs()) < 12) return times.at(-1) + 50;
          report(times);
          p.exit(0);
        }, () => {});`),
    });
    const { address } = inspectImage(image).elf.symbols.find(({ name }) => name === "read_console");
    // wrmsr of 2^64 - 2^27 to the time-stamp counter; return 0. QEMU without KVM ignores the write.
    const wrmsr = [0xb9, ...words(0x10), 0xba, ...words(-1), 0xb8, ...words(-(2 ** 27)), 0x0f, 0x30];
    bytesAt(image, address).set([...wrmsr, 0x31, 0xc0, 0x31, 0xd2, 0xc3]);
    const startMs = Date.now();
    const [times] = (await run(t, { machine, image })).reports;
    t.ok(times[1] >= times[0] && times.slice(2).every((time, index) => time >= times[index + 1] + 50), `${times}`);
    t.ok(times.at(-1) <= Date.now() - startMs, "no faster than the host's");
  });

  t.test("the profiler finds the busy function, under its callers", async (t) => {
    const image = await buildImage({
      code: script(`function busy() { let x = 0; for (let i = 0; i < 20000; i++) x ^= i; }
        function größer() { for (const end = p.nowMs() + 400; p.nowMs() < end; ) busy(); }
        class Caller { #hidden() { größer(); } method() { this.#hidden(); } }
        const arrow = () => { new Caller().method(); };
        arrow();`),
    });
    const recorder = new ProfileRecorder(image);
    await run(t, { machine, image, commandLine: "profile", debugPorts: new Map([[PROFILE_PORT, recorder.add]]) });
    const { nodes, samples } = recorder.finish();
    const [hottest] = nodes.toSorted((a, b) => b.hitCount - a.hitCount);
    t.has(hottest.callFrame, { functionName: "busy", url: "bundle.js", lineNumber: 2 });
    const callersOf = ({ id }) => {
      const parent = nodes.find(({ children }) => children.includes(id));
      return parent ? [parent.callFrame.functionName, ...callersOf(parent)] : [];
    };
    t.same(callersOf(hottest).slice(0, 4), ["größer", "#hidden", "method", "arrow"]);
    t.equal(samples.filter((id) => id === hottest.id).length, hottest.hitCount);
  });
}
