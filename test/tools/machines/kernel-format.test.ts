import fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { UserError } from "../../../tools/errors.ts";
import { startMachine } from "../../../tools/machines/index.ts";
import { identifyKernel } from "../../../tools/machines/kernel-format.ts";
import { loadMedia } from "../../../tools/machines/media.ts";
import { HALT, LOAD_ADDRESS, tinyDisk, tinyKernel } from "../../tiny-kernels.ts";

function withWords(bytes, words) {
  const copy = Buffer.from(bytes);
  for (const [offset, value] of Object.entries(words)) copy.writeUInt32LE(value >>> 0, Number(offset));
  return copy;
}

const header = (at, flags) => ({ [at]: 0x1bad_b002, [at + 4]: flags, [at + 8]: -(0x1bad_b002 + flags) });
const zeros = (size) => new Uint8Array(size);
const flat = tinyKernel(HALT);
/** One segment of 128 bytes, linked high and loaded at 1 MiB, with 3 MiB of zeros after it. */
const elf = withWords(zeros(128), {
  ...{ 0: 0x464c_457f, 4: 0x0101, 16: 0x3_0002, 28: 52, 40: 0x20_0034, 44: 1 },
  ...{ 52: 1, 56: 0, 60: 0x8010_0000, 64: LOAD_ADDRESS, 68: 128, 72: 0x30_0000 },
  ...header(96, 3),
});
const linux = withWords(zeros(4096), { 514: 0x5372_6448, 518: 0x020f, 500: 200, 600: 0x100_0000, 608: 0x80_0000 });

test("each kind of kernel is known, with the memory that it is loaded into", () => {
  assert.equal(identifyKernel(flat, "k"), { protocol: "multiboot", endAddress: LOAD_ADDRESS + flat.length });
  assert.equal(identifyKernel(elf, "k"), { protocol: "multiboot", endAddress: 0x40_0000 });
  assert.equal(identifyKernel(linux, "k"), {
    protocol: "linux",
    endAddress: 0x180_0000,
    is64Bit: false,
    mostCommandLineBytes: 255,
  });
});

for (const [what, bytes, cause] of [
  ["an empty file", zeros(0), /it is empty/],
  ["text", Buffer.from("hello, world\n"), /no Multiboot header/],
  ["a header past 8 KiB", withWords(zeros(9000), header(8192, 0)), /no Multiboot header/],
  [
    "a header whose addresses end past 8 KiB",
    Buffer.concat([zeros(8176), flat]),
    /does not end within its first 8 KiB/,
  ],
  ["a load address above the header's", withWords(flat, { 16: LOAD_ADDRESS + 4 }), /load_addr is above header_addr/],
  ["an end below the start", withWords(flat, { 20: LOAD_ADDRESS - 1 }), /load_end_addr is below load_addr/],
  ["a bss that ends inside the data", withWords(flat, { 24: LOAD_ADDRESS + 4 }), /bss_end_addr is below/],
  ["a wrong checksum", withWords(flat, { 8: 0 }), /wrong checksum/],
  ["an unknown required flag", withWords(elf, header(96, 8)), /unknown flags, 0x8/],
  ["a flat kernel with no addresses", withWords(flat, header(0, 3)), /gives no addresses/],
  ["a 64-bit ELF file", withWords(elf, { 4: 0x0102 }), /32-bit/],
  ["an ELF file with nothing to load", withWords(elf, { 52: 4 }), /no segment/],
  ["half an ELF file", elf.subarray(0, 120), /cut short/],
  ["half a flat kernel", flat.subarray(0, -1), /cut short/],
  ["half of Linux", linux.subarray(0, 2048), /cut short/],
  ["Multiboot 2", withWords(zeros(64), { 8: 0xe852_50d6 }), /Multiboot 2.*--cdrom/],
  ["a CD", Buffer.concat([zeros(0x8001), Buffer.from("CD001"), zeros(99)]), /--cdrom/],
  ["a disk", tinyDisk("", 0), /--hda/],
]) {
  test(`${what} is refused, with the cause`, () => {
    const isRight = (error) =>
      error instanceof UserError && /^k is not a boot image/.test(error.message) && cause.test(error.message);
    assert.throws(() => identifyKernel(bytes, "k"), isRight);
  });
}

test("a damaged kernel is identified or refused, and nothing else", () => {
  const damage = fc.array(fc.tuple(fc.nat(700), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff)));
  const property = fc.property(fc.constantFrom(flat, elf, linux), damage, fc.nat(5000), (kernel, changes, size) => {
    const bytes = Uint8Array.from(kernel);
    for (const [offset, value] of changes) bytes[offset % bytes.length] = value;
    try {
      return identifyKernel(bytes.subarray(0, size), "k").endAddress >= 0;
    } catch (error) {
      return error instanceof UserError;
    }
  });
  fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 500) });
});

for (const [what, files, message] of [
  ["nothing", {}, /nothing to boot/],
  ["a kernel larger than memory", { image: linux }, /too little memory: loading the image takes 25 MiB.* has 8/],
  ["an initrd larger than memory", { image: flat, initrd: zeros(7 * 2 ** 20) }, /too little memory/],
  ["an initrd alone", { hda: tinyDisk("", 0), initrd: zeros(1) }, /needs a kernel/],
  ["a disk as a CD", { cdrom: tinyDisk("", 0) }, /not an ISO 9660 image/],
  ["a blank disk alone", { hda: zeros(512) }, /cannot boot/],
  ["a qcow2 disk", { hda: withWords(zeros(512), { 0: 0xfb49_4651 }) }, /qemu-img convert/],
  ["a BIOS of zeros", { image: flat, bios: zeros(2 ** 17) }, /not a PC BIOS/],
]) {
  test(`booting ${what} is refused`, async () => {
    const error = await loadMedia(files, 8).catch((thrown) => thrown);
    assert.instance(error, UserError);
    assert.match(error.message, message);
  });
}

for (const [what, options, message] of [
  ["a 64-bit Linux", { image: withWords(linux, { 566: 1 }) }, /for x86-64, and v86 has a 32-bit CPU/],
  ["an initrd that ends past memory", { image: linux, initrd: zeros(9), memoryMib: 64 }, /at least 65 MiB on v86/],
  ["a command line that Linux would cut", { image: linux, commandLine: "é".repeat(128) }, /at most 255 bytes/],
]) {
  test(`v86 refuses ${what}`, async () => {
    assert.match((await startMachine(options).catch((thrown) => thrown)).message, message);
  });
}

test.run();
