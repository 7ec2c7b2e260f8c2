import { Reg, RegisterSpace } from "../../../drivers/e1000/map/index.ts";
import { sameBytes } from "../../../hw-sim/bytes.ts";
import type { RuleName } from "../../../hw-sim/index.ts";
import type { Lab } from "../core/lab.ts";
import {
  bringUp,
  expectReceived,
  expectSent,
  frameOf,
  framesOf,
  LEAST_BYTES,
  MOST_BYTES,
  pour,
  pourUnseen,
  ringSize,
} from "../core/traffic.ts";
import { UNSIGNED_EEPROM } from "./2-wake-it.ts";

const strict: readonly RuleName[] = ["receive-done-not-cleared", "null-buffer"];
const BROADCAST = new Uint8Array(6).fill(0xff);

export const receive: Lab = {
  number: 4,
  title: "Receive",
  handout: "4-receive.md",
  tests: [
    {
      id: "4.one-frame",
      title: "receives a frame",
      points: 3,
      section: "14.4",
      hint: "Give every descriptor a buffer, hand all but one to the card with RDT, and look for DD in poll().",
      strict: [...strict, "enabled-without-ring", "ring-high-half-unset"],
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, 1);
        pour(bench, frames);
        yield* expectReceived(bench, frames);
      },
    },
    {
      id: "4.sizes",
      title: "receives the shortest and the longest frames",
      points: 2,
      section: "3.2.2",
      hint: "A frame has up to 1514 bytes. Each buffer must be as large as RCTL.BSIZE says: 2048 by default.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const sizes = [MOST_BYTES, MOST_BYTES, LEAST_BYTES, 61, bench.dice.between(62, 1513), MOST_BYTES];
        const frames = sizes.map((sizeBytes) => frameOf(bench, sizeBytes));
        pourUnseen(bench, frames);
        yield* expectReceived(bench, frames);
      },
    },
    {
      id: "4.filters",
      title: "takes its own, broadcast and multicast frames, and no others",
      points: 3,
      section: "14.4",
      hint: "Write the address to RAL0 and RAH0 with AV, clear the MTA, and set RCTL.BAM and RCTL.MPE but not UPE.",
      setups: [UNSIGNED_EEPROM],
      strict: [...strict, "address-unset", "broadcasts-off", "table-not-cleared"],
      *run(bench) {
        const { dice, variation } = bench;
        bench.leaveBehind(Reg.MTA + 4 * dice.between(0, RegisterSpace.MTA_ENTRIES - 1), 0xffff_ffff);
        yield* bringUp(bench);
        const group = Uint8Array.of(0x33, 0x33, ...dice.bytes(4));
        const wanted = [variation.mac, BROADCAST, group].map((to) => frameOf(bench, undefined, to));
        pour(bench, wanted);
        yield* expectReceived(bench, wanted);

        const { stored } = bench.counts;
        const nearly = variation.mac.with(5, variation.mac[5] ^ 1);
        pour(bench, [frameOf(bench, undefined, nearly), frameOf(bench, undefined, dice.mac())]);
        yield* bench.run(12);
        const saw = `it stored ${bench.counts.stored - stored}, with ${bench.show(Reg.RCTL)}`;
        bench.expect(bench.counts.stored === stored, "the card drops frames for other stations", saw);
      },
    },
    {
      id: "4.burst",
      title: "takes a whole burst in one go",
      points: 3,
      section: "3.2.6",
      hint: "Take every descriptor that has DD, in order, not only one.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, bench.dice.between(8, Math.min(ringSize(bench, "receive") - 1, 32)));
        pourUnseen(bench, frames);
        const { received } = bench.client;
        yield* bench.until(25, () => received.length > 0);
        yield* bench.run(0.9);
        const some = received.length > 0 && received.length < frames.length;
        const saw = `${received.length}; the rest lie in the ring with DD set`;
        bench.expect(!some, `all ${frames.length} frames of a burst in client.receive together`, saw);
        yield* expectReceived(bench, frames);
      },
    },
    {
      id: "4.laps",
      title: "goes round the ring several times",
      points: 4,
      section: "3.2.6",
      hint: "Clear each descriptor's status, wrap the index, and move RDT to the last descriptor that you took.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const size = ringSize(bench, "receive");
        for (let count = 0; count < 2.5 * size; ) {
          const frames = framesOf(bench, bench.dice.between(1, size - 1));
          pourUnseen(bench, frames);
          yield* expectReceived(bench, frames);
          count += frames.length;
        }
      },
    },
    {
      id: "4.replies",
      title: "lets the stack send, and take its time, inside receive()",
      points: 3,
      section: "3.2.6",
      hint: "The stack may call you from inside receive(). Update your own state before that call, and give the buffer to the card only after it.",
      strict,
      *run(bench) {
        yield* bringUp(bench);
        const frames = framesOf(bench, Math.ceil(1.5 * ringSize(bench, "receive")), LEAST_BYTES);
        const replies: Uint8Array[] = [];
        bench.client.onReceive = (frame) => {
          const before = frame.slice();
          if (bench.client.received.some((earlier) => sameBytes(earlier.frame, before))) {
            const saw = "one came twice";
            bench.complain({ expected: "each frame is delivered once", saw });
          }
          bench.spend(100_000);
          const saw = "the card stored another frame in it meanwhile";
          if (!sameBytes(before, frame)) bench.complain({ expected: "a buffer stays as it is during receive()", saw });
          if (replies.length === frames.length) return undefined;
          replies.push(frameOf(bench));
          return replies.at(-1);
        };
        pourUnseen(bench, frames);
        yield* expectReceived(bench, frames);
        yield* expectSent(bench, replies);
      },
    },
    {
      id: "4.memory",
      title: "works above 4 GiB, and when no more memory is to be had",
      points: 2,
      section: "3.2.2",
      hint: "Allocate all buffers in start(), and use each again. If an allocation fails later, drop the frame and go on.",
      setups: [{ highMemory: true }],
      strict,
      *run(bench) {
        yield* bringUp(bench);
        bench.memory.exhausted = true;
        pour(bench, framesOf(bench, ringSize(bench, "receive") + 2, LEAST_BYTES));
        yield* bench.run(40);
        bench.memory.exhausted = false;
        bench.client.received.length = 0;
        const frames = framesOf(bench, 3);
        pour(bench, frames);
        yield* expectReceived(bench, frames);
      },
    },
  ],
};
