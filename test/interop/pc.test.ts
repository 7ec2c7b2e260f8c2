// Parts of a PC that only QEMU, started by hand, has: a screen, device memory above 4 GiB, and a 64-bit CPU.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { buildImage } from "../../tools/image/index.ts";
import { barewire, folderWith, Running } from "../command.ts";
import { reportsIn, script } from "../platform/script.ts";
import { word } from "../tiny-kernels.ts";
import { need } from "./partners.ts";

need("qemu-system-i386", "qemu-system-x86_64");

const QEMU = "qemu-system-i386 -kernel app.elf -cpu max -nic none -display none -serial stdio -no-reboot".split(" ");

t.test("the console is on the VGA text screen too", async (t) => {
  // More lines than the adapter's memory holds, so that the screen has scrolled over its end.
  const body = `
    for (let line = 0; line < 300; line++) p.writeConsole("line " + line + "\\n");
    p.writeConsole("\\x1b[1;31mred\\x1b[0m\\tcafé\\nxxxx\\rab\\bc\\n" + "=".repeat(83));
    const crtc = (index) => (p.writePort(0x3d4, 1, index), p.readPort(0x3d5, 1));
    const top = crtc(0x0c) * 256 + crtc(0x0d), cursor = crtc(0x0e) * 256 + crtc(0x0f);
    const memory = p.mapDevice(0xb8000, 32768);
    let screen = "";
    for (let cell = top; cell < top + 2000; cell += 2) {
      const word = p.readDevice(memory, 2 * cell);
      screen += String.fromCharCode(word & 0xff, (word >> 16) & 0xff);
    }
    report([screen.match(/.{80}/g).map((row) => row.trimEnd()), cursor - top]);`;
  const cwd = folderWith({ "app.elf": await buildImage({ code: script(body) }) });
  const { stdout } = await new Running(t, [...QEMU, "-vga", "std"], { cwd }).ended;
  const lines = Array.from({ length: 21 }, (_, row) => `line ${279 + row}`);
  t.same(reportsIn(stdout), [[[...lines, "red     caf\xfe", "acxx", "=".repeat(80), "==="], 24 * 80 + 3]]);
});

t.test("a driver reaches a 64-bit BAR that firmware has put above 4 GiB", async (t) => {
  // QEMU's network cards have 32-bit BARs. Its shared memory device has a 64-bit one, over a file of the host's.
  const driver = `export default {
    name: "ivshmem",
    matches: (pci) => pci.vendorId === 0x1af4 && pci.deviceId === 0x1110,
    start(pci, kernel) {
      const memory = pci.mapBar(2);
      memory.write(0xffffc, memory.read(0) ^ 0x20202020);
      kernel.log(JSON.stringify(["report", pci.bars[2]]));
      process.exit(0);
    },
  };`;
  const cwd = folderWith({ "app.ts": "", "driver.ts": driver, shared: Buffer.alloc(2 ** 20, "wire") });
  t.has(await barewire(t, ["build", "app.ts", "--driver", "driver.ts", "-o", "app.elf"], { cwd }).ended, { status: 0 });
  const devices = [
    ...["-object", "memory-backend-file,id=shared,mem-path=shared,size=1M,share=on"],
    ...["-device", "ivshmem-plain,memdev=shared"],
    // With a BAR too large for 32 bits on the bus, SeaBIOS moves all that it can.
    ...["-device", "pci-testdev,membar=4G"],
  ];
  const { stdout } = await new Running(t, [...QEMU, ...devices], { cwd }).ended;
  const [bar] = reportsIn(stdout);
  t.ok(bar?.address >= 2 ** 32 && bar.sizeBytes === 2 ** 20, stdout.trim());
  t.equal(readFileSync(join(cwd, "shared"), "latin1").slice(-8), "wireWIRE");
});

/** The same ELF file with one more segment, where it now starts: `code`, then a jump to its own entry. */
function startingWith(code, image) {
  const elf = Buffer.from(image);
  const address = 0x100_0000;
  const segment = Buffer.from([...code, 0xb9, ...word(elf.readUInt32LE(24)), 0xff, 0xe1]); // mov ecx, entry; jmp ecx
  const table = elf.subarray(elf.readUInt32LE(28)).subarray(0, elf.readUInt16LE(44) * 32);
  const added = [1, elf.length, address, address, segment.length, segment.length, 5, 1].flatMap(word);
  const result = Buffer.concat([elf, segment, table, Buffer.from(added)]);
  result.writeUInt32LE(address, 24);
  result.writeUInt32LE(elf.length + segment.length, 28);
  result.writeUInt16LE(elf.readUInt16LE(44) + 1, 44);
  return result;
}

const setBits = (register, bits) => [0x0f, 0x20, register, 0x81, 0xc9, ...word(bits), 0x0f, 0x22, register];
const [CR0, CR4] = [0xc1, 0xe1];

// Multiboot §3.2 leaves these undefined.
for (const [what, code] of [
  ["the direction flag set, and no stack", [0xfd, 0x31, 0xe4]],
  ["no descriptor table", [0x0f, 0x01, 0x15, ...word(0x200_0000)]],
  ["the FPU and the caches off", setBits(CR0, 0x6000_000c)],
  ["global pages and PAE on", setBits(CR4, 0xa0)],
  // EAX is kept in ESI round the rdmsr and wrmsr of EFER.
  ["long mode enabled", [0x89, 0xc6, 0xb9, ...word(0xc000_0080), 0x0f, 0x32, 0x80, 0xcc, 1, 0x0f, 0x30, 0x89, 0xf0]],
]) {
  t.test(`an image starts from a loader that leaves ${what}`, async (t) => {
    const image = await buildImage({ code: script("report(Math.sqrt(6.25));") });
    const cwd = folderWith({ "app.elf": startingWith(code, image) });
    const { stdout } = await new Running(t, ["qemu-system-x86_64", ...QEMU.slice(1)], { cwd }).ended;
    t.same(reportsIn(stdout), [2.5]);
  });
}
