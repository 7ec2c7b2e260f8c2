/** The driver on a card whose wire is full of the smallest frames. frames.ts runs it. */

import e1000 from "../../drivers/e1000/index.ts";
import { Cable, E1000, type EthernetPort, type Link, VirtualClock } from "../../hw-sim/index.ts";
import type { NetDevice } from "../../net/device.ts";
import { DriverBench } from "../testing/driver-bench.ts";

/** 64 bytes on the wire, with the FCS. */
const FRAME_BYTES = 60;
const BATCH_FRAMES = 64;
/** The time that a batch takes on a gigabit wire, with preambles and gaps. */
const BATCH_MS = (BATCH_FRAMES * 672) / 1e6;
const STATION = Uint8Array.of(2, 0, 0, 0, 0, 1);
const NUMBER_AT = 14;

/** Numbers the frames that go in, and makes sure that each comes out, whole and in its turn. */
class Flow {
  sent = 0;
  arrived = 0;
  private readonly frame = new Uint8Array(FRAME_BYTES);

  constructor() {
    this.frame.set([...STATION, 2, 0, 0, 0, 0, 2, 0x88, 0xb5]);
  }

  next(): Uint8Array {
    this.frame[NUMBER_AT] = this.frame[FRAME_BYTES - 1] = this.sent++;
    return this.frame;
  }

  check(bytes: Uint8Array, start: number, end: number): void {
    const number = this.arrived++ & 0xff;
    if (end - start !== FRAME_BYTES || bytes[start + NUMBER_AT] !== number || bytes[end - 1] !== number) {
      throw new Error(`frame ${this.arrived - 1} came out wrong`);
    }
  }
}

/** A started driver with its card, and the far end of its cable. */
async function start(flow: Flow): Promise<{ bench: DriverBench; device: NetDevice; link: Link }> {
  const clock = new VirtualClock();
  const bench = new DriverBench({ clock });
  const slot = bench.plug((bus) => new E1000({ bus, clock, mac: STATION }));
  let link!: Link;
  const peer: EthernetPort = {
    connect: (end) => {
      if (end) link = end;
    },
    receive: (frame) => flow.check(frame, 0, frame.length),
  };
  new Cable(clock, slot.device, peer);
  const device = await bench.settle(e1000.start(slot.pci, bench));
  device.attach({
    receive: (bytes, _view, from, to) => flow.check(bytes, from, to),
    receiveDone() {},
    transmitReady() {},
    linkChanged() {},
  });
  await bench.run(10_000, () => device.linkUp);
  return { bench, device, link };
}

/** Frames a second of wall time. The simulated wire is kept full, so the driver sees the load of a real one. */
export async function measure(direction: "transmit" | "receive", rounds: number, seconds: number): Promise<number[]> {
  const flow = new Flow();
  const { bench, device, link } = await start(flow);
  const sendBatch = (): void => {
    for (let count = 0; count < BATCH_FRAMES; count++) {
      if (direction === "receive") {
        link.send(flow.next());
      } else {
        device.transmitMemory.set(flow.next(), device.reserve(FRAME_BYTES));
        device.commit(FRAME_BYTES);
      }
    }
    device.flush();
  };
  let sending = true;
  const tick = (): void => {
    if (!sending) return;
    bench.defer(sendBatch);
    bench.clock.schedule(BATCH_MS * 1e6, tick);
  };
  tick();

  const samples: number[] = [];
  // The first round warms V8 up.
  for (let round = 0; round <= rounds; round++) {
    const [startMs, before] = [performance.now(), flow.arrived];
    while (performance.now() - startMs < seconds * 1000) await bench.run(10);
    if (round > 0) samples.push(((flow.arrived - before) * 1000) / (performance.now() - startMs));
  }
  sending = false;
  await bench.run(10);
  device.stop?.();
  if (flow.arrived !== flow.sent) throw new Error(`${flow.sent - flow.arrived} of ${flow.sent} frames were lost`);
  return samples;
}
