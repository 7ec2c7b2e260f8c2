// Runs in the guest, for suite.ts. Each `yield` ends a turn with the time of the next, and gives the lines that fired.
const check = (name, holds) => report([name, holds]);
const throws = (call) => {
  try {
    call();
  } catch (error) {
    return error instanceof RangeError;
  }
};

function* timeAndJobs() {
  const order = [];
  Promise.resolve().then(() => order.push("job"));
  order.push("turn");
  yield 0;
  check("promise jobs run between turns", order.join() === "turn,job");

  const rejected = Promise.reject(5);
  yield 0;
  rejected.catch(() => {});
  yield 0;
  const told = rejections.map(([promise, ...rest]) => [promise === rejected, ...rest]);
  check("rejections are tracked", told.join() === "true,5,false,true,5,true");
  check(
    "there is one loop",
    throws(() => p.run(turn, turn)),
  );

  const dueMs = p.nowMs() + 130;
  yield dueMs;
  check("a sleep longer than the timer's range is one turn, and is not cut short", p.nowMs() >= dueMs);
  const beforeMs = p.nowMs();
  p.spinUs(2500);
  check("a spin lasts", p.nowMs() - beforeMs >= 2.499);
}

function* consoleInput() {
  const typed = [];
  // One byte for each interrupt: what is left unread must raise the line again.
  while (typed.length < 3) {
    p.unmaskIrq(4);
    if ((yield Infinity) === 1 << 4) typed.push(p.readConsole());
  }
  check("typed bytes come by interrupt", typed.join() === "0,255,10");
  check("and then there are none", p.readConsole() === -1);
}

function* device() {
  const [ICR, ICS, IMS, RDBAH] = [0xc0, 0xc8, 0xd0, 0x2804];
  const config = (slot, offset, sizeBytes = 4) => {
    p.writePort(0xcf8, 4, (1 << 31) | (slot << 11) | offset);
    return p.readPort(0xcfc, sizeBytes);
  };
  const slot = [...Array(32).keys()].find((slot) => config(slot, 0) === 0x100e8086);
  check("ports have three sizes", config(slot, 0, 2) === 0x8086 && config(slot, 0, 1) === 0x86);
  check("a port's value is unsigned", config(31, 0) === 0xffffffff);
  const [address, line] = [config(slot, 0x10) - (config(slot, 0x10) & 15), config(slot, 0x3c, 1)];
  config(slot, 4);
  p.writePort(0xcfc, 2, 7);

  const card = p.mapDevice(address, 0x20000);
  check("a second mapping is the first", p.mapDevice(address, 0x20000) === card);
  p.writeDevice(card, RDBAH, -2);
  check("a register takes a signed value and gives an unsigned one", p.readDevice(card, RDBAH) === 0xfffffffe);
  check("a mapping need not start on a page", p.readDevice(p.mapDevice(address + RDBAH, 4), 0) === 0xfffffffe);
  check(
    "a mapping has an end, and words",
    [0x20000, 2].every((offset) => throws(() => p.readDevice(card, offset))),
  );

  p.writeDevice(card, IMS, 1);
  p.writeDevice(card, ICS, 1);
  check("a line starts masked", (yield p.nowMs() + 5) === 0);
  p.unmaskIrq(line);
  const first = yield Infinity;
  check("a line fires once, and is then masked", first === 1 << line && (yield p.nowMs() + 5) === 0);
  p.unmaskIrq(line);
  check("it fires again while the device holds it", (yield Infinity) === 1 << line);
  p.readDevice(card, ICR);
  p.unmaskIrq(line);
  check("and not once the device has let go", (yield p.nowMs() + 5) === 0);
}

function dma() {
  const { usedBytes, totalBytes } = p.memoryUsage();
  const regions = [1, 16, 4096, 65536].map((alignBytes) => ({ alignBytes, ...p.allocateDma(100_001, alignBytes) }));
  check(
    "DMA memory is aligned",
    regions.every(({ address, alignBytes }) => address % alignBytes === 0),
  );
  const nowUsed = p.memoryUsage().usedBytes;
  check("it counts as used", nowUsed - usedBytes > 400_000 && nowUsed < totalBytes && totalBytes <= 32 * 2 ** 20);
  for (const { buffer, address } of regions.splice(0)) {
    new Uint8Array(buffer).fill(1);
    p.freeDma(address);
  }
  const { buffer, address } = p.allocateDma(5000, 16);
  check("it is zeroed", buffer.byteLength === 5000 && new Uint8Array(buffer).every((byte) => byte === 0));
  const isNoPin = throws(() => p.unpinDma(address));
  p.freeDma(address);
  check("it is freed once, by freeDma", isNoPin && throws(() => p.freeDma(address)));

  const bytes = new Uint8Array(10);
  const pins = [p.pinDma(bytes), p.pinDma(bytes)];
  check(
    "each pin is undone once",
    !pins.some((pin) => throws(() => p.unpinDma(pin))) && throws(() => p.unpinDma(pins[0])),
  );
}

const steps = (function* () {
  yield* timeAndJobs();
  yield* consoleInput();
  yield* device();
  dma();
  p.exit(200);
})();
const rejections = [];
const turn = (lines) => steps.next(lines).value;
p.run(turn, (...args) => rejections.push(args));
