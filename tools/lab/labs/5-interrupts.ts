import { Icr, Reg } from "../../../drivers/e1000/map/index.ts";
import type { Bench } from "../core/bench.ts";
import type { Lab } from "../core/lab.ts";
import type { Steps } from "../core/protocol.ts";
import {
  bringUp,
  exchange,
  expectReceived,
  expectSent,
  frameOf,
  framesOf,
  LEAST_BYTES,
  offer,
  pour,
  pourUnseen,
  ringSize,
} from "../core/traffic.ts";
import { moveCable } from "./2-wake-it.ts";

const MOST_INTERRUPTS_PER_SECOND = 20_000;
const MOST_IDLE_TURNS = 20;
const MOST_FRAMES_PER_TURN = 256;

/** Starts the driver and holds its timers, so that only interrupts can move it. `cause` must be unmasked. */
export function* onInterruptsAlone(bench: Bench, cause?: { name: string; bits: number }): Steps {
  yield* bringUp(bench);
  bench.expect(bench.loop.hasHandler, "the driver has called pci.onInterrupt", "there is no handler", {
    section: "13.4.17",
    hint: "Lab 5, task 1: in attach(), register a handler, and unmask the causes in IMS.",
  });
  if (cause && !(bench.card.peek(Reg.IMS) & cause.bits)) {
    const hint = "A cause interrupts only after its bit has been written to IMS.";
    bench.fail({ expected: `${cause.name} is unmasked`, saw: bench.show(Reg.IMS), section: "13.4.20", hint });
  }
  bench.loop.timersHeld = true;
}

const RECEIVED = { name: "RXT0", bits: Icr.RXT0 };

export const interrupts: Lab = {
  number: 5,
  title: "Interrupts",
  handout: "5-interrupts.md",
  tests: [
    {
      id: "5.receive",
      title: "receives frames and bursts by interrupt",
      points: 3,
      section: "13.4.17",
      hint: "One interrupt may stand for many frames. Read ICR, then drain the whole ring.",
      *run(bench) {
        yield* onInterruptsAlone(bench, RECEIVED);
        for (const count of [1, bench.dice.between(5, 15), 1]) {
          const frames = framesOf(bench, count);
          pourUnseen(bench, frames);
          yield* expectReceived(bench, frames);
        }
      },
    },
    {
      id: "5.transmit",
      title: "learns by interrupt that a full ring has room",
      points: 2,
      section: "3.4.3",
      hint: "Unmask TXDW, at least while the client is waiting, and reclaim descriptors in the handler.",
      *run(bench) {
        yield* onInterruptsAlone(bench);
        const frames = framesOf(bench, 2 * ringSize(bench, "transmit"));
        bench.card.faults.inject("stalled-dma", { durationNs: 2e6 });
        yield* offer(bench, frames);
        yield* expectSent(bench, frames, { section: this.section, hint: this.hint });
      },
    },
    {
      id: "5.link",
      title: "learns of the link by interrupt",
      points: 2,
      section: "13.4.17",
      hint: "LSC says only that the link has changed. Read STATUS.LU to see how.",
      *run(bench) {
        yield* onInterruptsAlone(bench, { name: "LSC", bits: Icr.LSC });
        for (const up of [false, true]) yield* moveCable(bench, up, 20);
      },
    },
    {
      id: "5.idle",
      title: "rests when nothing happens, also on a shared line",
      points: 2,
      section: "13.4.17",
      hint: "Stop polling. If ICR reads 0 the interrupt was another device's: return at once.",
      *run(bench) {
        yield* onInterruptsAlone(bench, RECEIVED);
        yield* exchange(bench);
        const { counts, loop } = bench;
        loop.timersHeld = false;
        const before = counts.turns;
        const busy = yield* bench.until(1000, () => counts.turns - before > MOST_IDLE_TURNS);
        bench.expect(!busy, `an idle driver runs at most ${MOST_IDLE_TURNS} times a second`, "it runs more often");

        loop.timersHeld = true;
        const accesses = counts.reads + counts.writes;
        loop.interrupt();
        yield* bench.run(0.1);
        const spent = counts.reads + counts.writes - accesses;
        bench.expect(spent <= 1, "another device's interrupt costs one read of ICR", `${spent} register accesses`);
        yield* exchange(bench);
      },
    },
    {
      id: "5.lost-wake-up",
      title: "misses no frame that comes while the handler runs",
      points: 5,
      section: "13.4.17",
      hint: "Reading ICR clears it. Read it once, before you look at the rings, and act on all that it said.",
      *run(bench) {
        yield* onInterruptsAlone(bench, RECEIVED);
        // A second frame comes just before the handler's first register access, then before its second, and so on.
        for (let moment = 1, reached = true; reached && moment <= 12; moment++) {
          const frames = framesOf(bench, 2);
          let accesses = 0;
          reached = false;
          bench.beforeAccess = () => {
            if (++accesses !== moment) return;
            reached = true;
            pourUnseen(bench, [frames[1]]);
          };
          pourUnseen(bench, [frames[0]]);
          yield* bench.run(2);
          bench.beforeAccess = undefined;
          const expected = "a frame that comes while the handler runs is delivered too";
          yield* expectReceived(bench, reached ? frames : [frames[0]], {
            expected,
            section: this.section,
            hint: this.hint,
          });
        }
      },
    },
    {
      id: "5.throttle",
      title: "limits the rate of interrupts, and still answers promptly",
      points: 3,
      section: "13.4.18",
      hint: "ITR is the least time between interrupts, in units of 256 ns. Aim for 50 to 500 microseconds.",
      *run(bench) {
        yield* onInterruptsAlone(bench, RECEIVED);
        const { counts, client } = bench;
        const [gapNs, before] = [20_000, counts.interrupt];
        const frames = framesOf(bench, 150, LEAST_BYTES);
        pour(bench, frames, gapNs);
        yield* bench.run((frames.length * gapNs) / 1e6);
        const rate = Math.round((counts.interrupt - before - 2) / ((frames.length * gapNs) / 1e9));
        const expected = `at most ${MOST_INTERRUPTS_PER_SECOND} interrupts a second, at ${1e9 / gapNs} frames a second`;
        bench.expect(rate <= MOST_INTERRUPTS_PER_SECOND, expected, `${rate}, with ${bench.show(Reg.ITR)}`);
        yield* expectReceived(bench, frames);
        for (let round = 0; round < 2; round++) {
          const lone = framesOf(bench, 1);
          pour(bench, lone);
          const prompt = yield* bench.until(1, () => client.received.length > round);
          bench.expect(prompt, "a frame is delivered within 1 ms", `it was not, with ${bench.show(Reg.ITR)}`);
        }
      },
    },
    {
      id: "5.fairness",
      title: "lets others run during a flood",
      points: 3,
      section: "3.2.6",
      hint: "Take a limited number of frames in one turn. If more are waiting, go on through kernel.defer.",
      *run(bench) {
        yield* onInterruptsAlone(bench, RECEIVED);
        const { client, counts } = bench;
        const size = ringSize(bench, "receive");
        const frames = framesOf(bench, size - 1 + MOST_FRAMES_PER_TURN + 20, LEAST_BYTES);
        const coming = frames.slice(size - 1);
        let [turn, taken] = [0, 0];
        // For each frame that is taken another comes, so the ring is never empty while the flood lasts.
        client.onReceive = () => {
          taken = counts.turns === turn ? taken + 1 : 1;
          turn = counts.turns;
          const saw = "it is still delivering, and timers and the program starve";
          if (taken > MOST_FRAMES_PER_TURN)
            bench.complain({ expected: `the driver returns after at most ${MOST_FRAMES_PER_TURN} frames`, saw });
          pourUnseen(bench, coming.splice(0, 1));
          return undefined;
        };
        pourUnseen(bench, frames.slice(0, size - 1));
        yield* expectReceived(bench, frames, { hint: this.hint });
        client.onReceive = undefined;
        const last = [frameOf(bench)];
        pour(bench, last);
        yield* expectReceived(bench, last);
      },
    },
  ],
};
