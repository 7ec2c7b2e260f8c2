import { runInNewContext } from "node:vm";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { bundleScript } from "../../tools/bundle/index.ts";
import { packageRoot } from "../../tools/paths.ts";

/** A function's header. Each BAR is [value, writable bits]. */
function header({ id = 0x100e8086, type = 0, secondaryBus = 0, bars = [], line = 11 }) {
  const view = new DataView(new ArrayBuffer(256));
  view.setUint32(0, id, true);
  view.setUint16(4, 3, true);
  view.setUint8(0x0e, type);
  view.setUint8(0x19, secondaryBus);
  view.setUint8(0x3c, line);
  for (const [number, [value]] of bars.entries()) view.setUint32(0x10 + 4 * number, value, true);
  return { view, bars, sizedWhileDecoding: false };
}

/** The kernel's scan, over configuration mechanism #1 and `headers` by bus << 8 | device << 3 | function. */
async function scan(headers, wanted = () => true) {
  let address = 0;
  const selected = () => headers[(address >> 8) & 0xffff];
  const mapped = [];
  const __platform = {
    mapDevice: (...range) => mapped.push(range),
    readDevice() {},
    writeDevice() {},
    unmaskIrq() {},
    readPort(port, size) {
      return selected()?.view[`getUint${8 * size}`]((address & 0xfc) + (port & 3), true) ?? 2 ** (8 * size) - 1;
    },
    writePort(port, size, value) {
      if (port === 0xcf8) {
        address = value;
        return;
      }
      const target = selected();
      const offset = (address & 0xfc) + (port & 3);
      const isBar = offset >= 0x10 && offset < 0x28;
      const [initial, writable] = isBar ? (target.bars[(offset - 0x10) / 4] ?? [0, 0]) : [0, -1];
      if (isBar && target.view.getUint16(4, true) & 3) target.sizedWhileDecoding = true;
      target.view[`setUint${8 * size}`](offset, (initial & ~writable) | (value & writable), true);
    },
  };
  const context = { __platform };
  const entry = 'import { scanPci } from "./kernel/pci/scan.ts"; globalThis.scanPci = scanPci;';
  runInNewContext((await bundleScript(entry, packageRoot)).code, context);
  const found = [...context.scanPci(wanted)];
  return { found, names: found.map((pci) => pci.name), mapped };
}

test("PCI: follows bridges, and a bridge that points back at its own bus ends", async () => {
  const { names } = await scan({
    8: header({ type: 1, secondaryBus: 2 }),
    520: header({ type: 1, secondaryBus: 2 }),
    528: header({}),
  });
  assert.equal(names, ["00:01.0", "02:01.0", "02:02.0"]);
});

test("PCI: only a multi-function device is asked for further functions", async () => {
  const { names } = await scan({ 8: header({}), 9: header({}), 16: header({ type: 0x80 }), 19: header({}) });
  assert.equal(names, ["00:01.0", "00:02.0", "00:02.3"]);
});

test("PCI: a card under a second host bridge is found", async () => {
  const { names } = await scan({ 0: header({ id: 0x12378086 }), 32768: header({}) }, (pci) => pci.deviceId === 0x100e);
  assert.equal(names, ["00:00.0", "80:00.0"]);
});

test("PCI: BARs are sized with decoding off, and left as they were", async () => {
  const bars = [
    [0x8002_0004, 0xfffe_0000],
    [8, 0xffff_ffff],
    [0, 0],
    [0xc041, 0xffc0],
    [0xfebc_0000, 0xffff_0000],
  ];
  const card = header({ bars });
  const before = card.view.buffer.slice(0);
  const { found, mapped } = await scan({ 8: card });
  assert.equal(JSON.parse(JSON.stringify(found[0].bars)), [
    { kind: "memory", address: 0x8_8002_0000, sizeBytes: 0x2_0000 },
    null,
    null,
    { kind: "io", address: 0xc040, sizeBytes: 64 },
    { kind: "memory", address: 0xfebc_0000, sizeBytes: 0x1_0000 },
    null,
  ]);
  assert.not.ok(card.sizedWhileDecoding);
  assert.equal(new Uint8Array(card.view.buffer), new Uint8Array(before));

  found[0].mapBar(0);
  found[0].mapBar(0);
  assert.equal(mapped, [[0x8_8002_0000, 0x2_0000]]);
  assert.throws(() => found[0].mapBar(1), /has no BAR 1/);
  assert.throws(() => found[0].mapBar(3).read(64), /not a register of an I\/O window of 64 bytes/);
});

test("PCI: what firmware left unset is named", async () => {
  const { found } = await scan({ 8: header({ bars: [[0, 0xfffe_0000]], line: 255 }) });
  assert.throws(() => found[0].mapBar(0), /firmware gave BAR 0 of PCI 00:01.0 no address/);
  assert.throws(() => found[0].onInterrupt(() => {}), /no usable interrupt line \(it says 255\)/);
});

test.run();
