// The driver on a bench, with hw-sim in the slot and a peer at the far end of the cable.

import * as assert from "uvu/assert";
import e1000 from "../../../drivers/e1000/index.ts";
import { Reg } from "../../../drivers/e1000/map/index.ts";
import { Cable, E1000 } from "../../../hw-sim/index.ts";
import { DriverBench } from "../../../tools/testing/driver-bench.ts";

export const MAC = [0x02, 0x11, 0x22, 0x33, 0x44, 0x56];
export const PEER = [0x02, 0xaa, 0xbb, 0xcc, 0xdd, 0xee];
export const BROADCAST = [255, 255, 255, 255, 255, 255];

/** A frame whose every byte depends on `id`. */
export function frame(id, size = 60, to = MAC, from = PEER) {
  const bytes = new Uint8Array(size);
  for (let at = 0; at < size; at++) bytes[at] = id * 7 + at + (at >> 8);
  bytes.set([...to, ...from, 0x88, 0xb5, id >> 8, id].slice(0, size));
  return bytes;
}

export const outgoing = (id, size = 60) => frame(id, size, PEER, MAC);
export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const ids = (frames) => frames.map((bytes) => (bytes[14] << 8) | bytes[15]);

export function sameFrames(actual, expected) {
  assert.equal(ids(actual), ids(expected));
  for (const [index, bytes] of expected.entries()) assert.is(Buffer.compare(actual[index], bytes), 0, `frame ${index}`);
}

/** A card that is plugged in, and that the driver has not seen yet. */
export function plugged({ part = "82540em", timed = false, partner, mac = MAC, model, bench, slot, ...rest } = {}) {
  bench ??= new DriverBench(rest);
  const rig = {
    bench,
    /** Every register access, the frames at the peer, and what the client was given. */
    accesses: [],
    wire: [],
    frames: [],
    flags: [],
    events: [],
    /** Set these to meddle. */
    onRead: (_offset, value) => value,
    onFrame() {},
    interruptsLost: false,

    count: (kind, offset) => rig.accesses.filter((one) => one.kind === kind && one.offset === offset).length,
    peek: (offset) => rig.card.readMemory(rig.pci.bars[0].address + offset, 4),
    poke: (offset, value) => rig.card.writeMemory(rig.pci.bars[0].address + offset, 4, value >>> 0),
    inject: (bytes) => rig.link.send(bytes),
    /** The receive ring's memory, as the driver allocated it. */
    receiveRing() {
      const address = rig.peek(Reg.RDBAL) + rig.peek(Reg.RDBAH) * 2 ** 32;
      return new DataView(blocks.find((block) => block.address === address).buffer);
    },
    queue(bytes, options) {
      const at = rig.device.reserve(bytes.length);
      if (at < 0) return false;
      rig.device.transmitMemory.set(bytes, at);
      rig.device.commit(bytes.length, options);
      return true;
    },
    async send(bytes, options) {
      assert.ok(rig.queue(bytes, options), "the ring has room");
      rig.device.flush();
      await bench.run(10);
    },
    async start() {
      rig.device = await bench.settle(e1000.start(rig.pci, rig.kernel));
      rig.device.attach({
        receive(bytes, _view, start, end, flags) {
          rig.onFrame();
          rig.frames.push(bytes.slice(start, end));
          rig.flags.push(flags);
        },
        receiveDone: () => rig.events.push("batch"),
        transmitReady: () => rig.events.push("ready"),
        linkChanged: (up) => rig.events.push(up ? "up" : "down"),
      });
      return rig;
    },
    async linkUp() {
      await bench.run(10_000, () => rig.device.linkUp);
      assert.ok(rig.device.linkUp, "the link comes up");
    },
    /** One frame each way. */
    async works() {
      await rig.send(outgoing(901));
      rig.inject(frame(902));
      await bench.run(10);
      sameFrames(rig.wire.slice(-1), [outgoing(901)]);
      sameFrames(rig.frames.slice(-1), [frame(902)]);
      rig.wire.pop();
      rig.frames.pop();
      assert.is(bench.strayTransfers, 0);
    },
  };

  const create = (bus) =>
    new E1000({
      bus,
      clock: bench.clock,
      part,
      mac: Uint8Array.from(mac),
      timing: timed ? "timed" : "untimed",
      ...model,
    });
  const place = bench.plug(create, slot);
  place.onAccess = (access) => rig.accesses.push({ ...access, atNs: bench.clock.nowNs() });
  rig.card = place.device;
  rig.pci = {
    ...place.pci,
    mapBar(bar) {
      const { read, write } = place.pci.mapBar(bar);
      return { read: (offset) => rig.onRead(offset, read(offset)), write };
    },
    onInterrupt: (handler) => place.pci.onInterrupt(() => rig.interruptsLost || handler()),
  };
  const blocks = [];
  rig.kernel = Object.fromEntries(
    ["pinDma", "unpinDma", "nowMs", "spinUs", "sleep", "every", "defer", "option", "log"].map((name) => [
      name,
      bench[name].bind(bench),
    ]),
  );
  rig.kernel.allocateDma = (sizeBytes, alignBytes) => blocks[blocks.push(bench.allocateDma(sizeBytes, alignBytes)) - 1];

  const peer = {
    connect(link) {
      rig.link = link;
    },
    receive: (bytes) => rig.wire.push(bytes.slice()),
  };
  rig.cable = new Cable(bench.clock, rig.card, peer, { partner });
  return rig;
}

/** A started card with its link up, and nothing recorded yet. */
export async function running(settings) {
  const rig = await plugged(settings).start();
  await rig.linkUp();
  await rig.bench.run(1);
  rig.startUp = rig.accesses.splice(0);
  rig.events.length = 0;
  return rig;
}

export async function failsToStart(rig, pattern) {
  const error = await rig.start().then(
    () => new Error("it started"),
    (error) => error,
  );
  assert.match(error.message, pattern);
  assert.is(rig.bench.liveBlocks, 0, "its memory is given back");
}

export const configured = (options, settings) => ({
  ...settings,
  options: Object.fromEntries(Object.entries(options).map(([name, value]) => [`e1000.${name}`, String(value)])),
});
