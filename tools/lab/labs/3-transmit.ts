import type { RuleName } from "../../../hw-sim/index.ts";
import type { Lab } from "../core/lab.ts";
import { bringUp, expectSent, frameOf, framesOf, MOST_BYTES, offer, ringSize } from "../core/traffic.ts";

const strict: readonly RuleName[] = ["no-report-status", "no-end-of-packet", "null-buffer", "tail-not-advanced"];

export const transmit: Lab = {
  number: 3,
  title: "Transmit",
  handout: "3-transmit.md",
  tests: [
    {
      id: "3.one-frame",
      title: "sends a frame",
      points: 4,
      section: "14.5",
      hint: "Fill in the descriptor at the tail, step past it, and write the new tail to TDT.",
      strict: [...strict, "enabled-without-ring", "ring-high-half-unset", "gap-unset", "collision-settings"],
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, 1);
        yield* offer(bench, frames);
        yield* expectSent(bench, frames);
      },
    },
    {
      id: "3.sizes",
      title: "sends the shortest and the longest frames",
      points: 2,
      section: "3.3.3",
      hint: "Frames have 14 to 1514 bytes. Short ones go out padded to 60 with zeros.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const sizes = [MOST_BYTES, MOST_BYTES, 48, 59, 60, 61, bench.dice.between(62, 1513), MOST_BYTES];
        const frames = sizes.map((sizeBytes) => frameOf(bench, sizeBytes));
        yield* offer(bench, frames);
        yield* expectSent(bench, frames);
      },
    },
    {
      id: "3.reservations",
      title: "sends what is committed, not what was reserved",
      points: 2,
      section: "3.3.3",
      hint: "reserve() only names the next free buffer. It is commit() that fills in the descriptor and moves on.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, 4);
        const lapsing = { frame: frameOf(bench), lapses: true };
        const [a, b, c, d] = frames.map((frame) => ({ frame, reserveBytes: MOST_BYTES }));
        yield* offer(bench, [a, lapsing, b, lapsing, lapsing, c, d, lapsing]);
        yield* expectSent(bench, frames, { hint: this.hint });
      },
    },
    {
      id: "3.laps",
      title: "goes round the ring several times",
      points: 4,
      section: "3.4",
      hint: "Wrap the index, take back descriptors that have DD, and write all 16 bytes when you use one again.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const size = ringSize(bench, "transmit");
        for (let sent = 0; sent < 2.5 * size; ) {
          const frames = framesOf(bench, bench.dice.between(1, size / 2));
          yield* offer(bench, frames);
          yield* expectSent(bench, frames);
          sent += frames.length;
        }
      },
    },
    {
      id: "3.full-ring",
      title: "waits when the ring is full, and loses nothing",
      points: 6,
      section: "3.4",
      hint: "When only one descriptor is left, reserve() gives -1. Call transmitReady() once some have come back.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const { faults } = bench.card;
        const size = ringSize(bench, "transmit");
        const frames = framesOf(bench, 2 * size + bench.dice.between(1, size));
        const first = bench.dice.between(1, size - 2);
        yield* offer(bench, frames.slice(0, first));
        yield* bench.run(1);
        faults.inject("stalled-dma");
        yield* offer(bench, frames.slice(first));
        yield* bench.run(25);
        // The card then takes its time, so that the driver sees a ring that is only partly done.
        faults.inject("slow-dma");
        faults.clear("stalled-dma");
        yield* expectSent(bench, frames);
      },
    },
    {
      id: "3.high-memory",
      title: "sends from memory above 4 GiB",
      points: 2,
      section: "13.4.37",
      hint: "An address has two halves. The high one is Math.floor(address / 2 ** 32); >>> 32 shifts by 0.",
      setups: [{ highMemory: true }],
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, 3);
        yield* offer(bench, frames);
        yield* expectSent(bench, frames);
      },
    },
  ],
};
