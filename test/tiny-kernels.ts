// Multiboot kernels of a few instructions, assembled here so that tests of the machines need no compiler.

export const LOAD_ADDRESS = 0x10_0000;
const HEADER_BYTES = 32;

export const word = (value) => [0, 8, 16, 24].map((shift) => (value >>> shift) & 0xff);
const selectPort = (port) => [0x66, 0xba, port & 0xff, port >> 8]; // mov dx, port
const OUT = 0xee; // out dx, al
const IN = 0xec; // in al, dx
const COM1 = 0x3f8;

export const out = (port, byte) => [...selectPort(port), 0xb0, byte, OUT];
export const print = (text) => [...Buffer.from(text)].flatMap((byte) => out(COM1, byte));
export const HALT = [0xfa, 0xf4];
export const SPIN = [0xeb, 0xfe];
/** Masks both interrupt controllers and halts with interrupts on, as an idle kernel does. */
export const SLEEP = [...out(0x21, 0xff), ...out(0xa1, 0xff), 0xfb, 0xf4, 0xeb, 0xfd];
export const exit = (status, port = 0x4f0) => [...out(port, status), ...SPIN];
/** The keyboard controller's reset line. */
export const RESET = [...out(0x64, 0xfe), ...SPIN];
/** lidt of the zeros at 0x200000, then ud2. */
export const TRIPLE_FAULT = [0x0f, 0x01, 0x1d, ...word(0x20_0000), 0x0f, 0x0b];

/** Sends back each byte that it is sent, and exits with 0 after a "q". */
export const ECHO = [
  ...[...selectPort(COM1 + 5), IN, 0xa8, 0x01, 0x74, 0xfb], // until the line status says that a byte is there
  ...[IN, 0xa8, 0x20, 0x74, 0xfb], // and that there is room to send one, which there is not while the reader lags
  ...[...selectPort(COM1), IN, OUT, 0x3c, 0x71, 0x75, 0xe8], // cmp al, "q"; jne to the start
  ...exit(0),
];

/** Prints the string that esi points at. */
const PRINT_STRING = [...selectPort(COM1), 0xac, 0x84, 0xc0, 0x74, 0x03, OUT, 0xeb, 0xf8];
export const PRINT_COMMAND_LINE = [0x8b, 0x73, 16, ...PRINT_STRING]; // mov esi, [ebx + 16]
export const PRINT_MODULE = [0x8b, 0x73, 24, 0x8b, 0x36, ...PRINT_STRING]; // mov esi, [ebx + 24]; mov esi, [esi]
/** Exits with `mem_upper` in whole MiB. */
export const EXIT_WITH_MEMORY = [0x8b, 0x43, 8, 0xc1, 0xe8, 10, ...selectPort(0x4f0), OUT, ...SPIN];
/** Exits with the low byte of the device id of the PCI function in `slot`. */
export const exitWithDeviceId = (slot) => [
  ...[...selectPort(0xcf8), 0xb8, ...word(0x8000_0000 | (slot << 11)), 0xef],
  ...[...selectPort(0xcfe), IN, ...selectPort(0x4f0), OUT, ...SPIN],
];

/** A flat kernel, whose header gives its addresses (Multiboot §3.1.3). */
export function tinyKernel(...code) {
  const [magic, flags] = [0x1bad_b002, 0x1_0003];
  const end = LOAD_ADDRESS + HEADER_BYTES + code.flat().length;
  const header = [magic, flags, -(magic + flags), LOAD_ADDRESS, LOAD_ADDRESS, end, end, LOAD_ADDRESS + HEADER_BYTES];
  return Uint8Array.from([...header.flatMap(word), ...code.flat()]);
}

/** A disk whose boot sector writes `text` through the BIOS's screen, and then exits with `status`. */
export function tinyDisk(text, status) {
  const disk = new Uint8Array(2 ** 20);
  const teletype = (byte) => [0xb8, byte, 0x0e, 0xcd, 0x10];
  // SeaBIOS sends its screen on at a timer tick.
  const twoTicks = [0xfb, 0xf4, 0xf4, 0xf4];
  disk.set([...[...Buffer.from(text)].flatMap(teletype), ...twoTicks, 0xb0, status, 0xe6, 0xf4, ...SPIN]);
  disk.set([0x55, 0xaa], 510);
  return disk;
}
