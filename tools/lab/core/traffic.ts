// Frames to send and to receive, and what to say when others turn up, or none.

import { Reg } from "../../../drivers/e1000/map/index.ts";
import { hex, sameBytes } from "../../../hw-sim/bytes.ts";
import type { Direction } from "../../../hw-sim/index.ts";
import type { Bench } from "./bench.ts";
import type { Outgoing } from "./client.ts";
import type { Steps } from "./protocol.ts";
import type { Complaint } from "./results.ts";
import { MOST_DESCRIPTORS, snapshotRing } from "./snapshot.ts";

export const LEAST_BYTES = 60;
export const MOST_BYTES = 1514;
const LEAST_DESCRIPTORS = 16;
const LOCAL_EXPERIMENTAL = [0x88, 0xb5];
/** How long nothing may move. It leaves room for a driver that polls every 10 ms. */
const PATIENCE_MS = 25;
/** Longer than the longest frame takes to reach memory, so a burst never overruns the FIFO by itself. */
const GAP_NS = 10_000;

/** Random bytes from another station, so they can be had only from the card. Default: short, and to the card. */
export function frameOf(bench: Bench, sizeBytes = bench.dice.between(LEAST_BYTES, 200), to?: Uint8Array): Uint8Array {
  const frame = bench.dice.bytes(sizeBytes);
  frame.set([...(to ?? bench.variation.mac), ...bench.dice.mac(), ...LOCAL_EXPERIMENTAL]);
  return frame;
}

export const framesOf = (bench: Bench, count: number, sizeBytes?: number): Uint8Array[] =>
  Array.from({ length: count }, () => frameOf(bench, sizeBytes));

/** Starts the driver, and lets the link come up. */
export function* bringUp(bench: Bench): Steps {
  yield* bench.start();
  const up = yield* bench.until(100, () => bench.linkUp);
  bench.expect(up, "the link comes up (lab 2)", `${bench.show(Reg.STATUS)}, with ${bench.show(Reg.CTRL)}`, {
    section: "14.3",
    hint: "Finish lab 2 first: the MAC sees no link until CTRL.SLU is set.",
  });
  yield* bench.run(12);
}

/** How many descriptors the driver has given that ring. */
export function ringSize(bench: Bench, direction: Direction): number {
  const { size, enabled } = snapshotRing(bench.card, direction);
  const [length, control, section, lab] =
    direction === "transmit" ? [Reg.TDLEN, Reg.TCTL, "14.5", 3] : [Reg.RDLEN, Reg.RCTL, "14.4", 4];
  bench.expect(
    enabled && size >= LEAST_DESCRIPTORS && size <= MOST_DESCRIPTORS,
    `after start(), the ${direction} unit is enabled, with a ring of ${LEAST_DESCRIPTORS} to ${MOST_DESCRIPTORS} descriptors`,
    `${bench.show(control)} and ${bench.show(length)}`,
    { section, hint: `Set up the ${direction} ring as task 1 of lab ${lab} says. Its length counts bytes.` },
  );
  return size;
}

/** Has the stack offer frames. What the driver refuses waits for `transmitReady`. */
export function* offer(bench: Bench, frames: readonly (Uint8Array | Outgoing)[]): Steps {
  ringSize(bench, "transmit");
  bench.client.waiting.push(...frames.map((frame) => (frame instanceof Uint8Array ? { frame } : frame)));
  yield* bench.command({ do: "transmit" });
}

/** Frames come in one after another, as the machine runs on. */
export function pour(bench: Bench, frames: readonly Uint8Array[], gapNs = GAP_NS): void {
  ringSize(bench, "receive");
  for (const [index, frame] of frames.entries()) bench.clock.schedule(index * gapNs, () => bench.arrive(frame));
}

/** Frames come in while the CPU is busy with something else. */
export function pourUnseen(bench: Bench, frames: readonly Uint8Array[]): void {
  pour(bench, frames);
  bench.clock.advance((frames.length + 1) * GAP_NS);
}

/** Runs while `count` grows, up to `wanted` and a little longer, so that one too many shows too. */
function* whileGrowing(bench: Bench, count: () => number, wanted: number): Steps {
  for (let last = -1; count() > last && count() < wanted; ) {
    last = count();
    yield* bench.until(PATIENCE_MS, () => count() > last);
  }
  yield* bench.run(0.3);
}

const HINTS = {
  transmit: {
    again: "The card sent a descriptor twice, or a buffer was used for two frames at once.",
    later: "A frame was overwritten before it was sent. Descriptor and buffer are the card's until DD is set.",
    other:
      "Check the descriptor's address (the buffer's bus address, not its offset) and its length, and that transmitMemory is a view of the DMA block.",
  },
  receive: {
    again:
      "Clear a descriptor's status, and step past it, before you deliver its frame: the stack may call you from inside receive().",
    later: "Take descriptors in ring order, each once, starting at 0.",
    other: "Look at DD first, and only then at the length and the buffer. Until DD is set they are the card's.",
  },
};

function difference(direction: Direction, got: Uint8Array[], wanted: readonly Uint8Array[]): Complaint | undefined {
  const index = got.findIndex((frame, at) => at >= wanted.length || !sameBytes(frame, wanted[at]));
  if (index < 0) return undefined;
  const [frame, right] = [got[index], wanted[index]];
  const where = direction === "transmit" ? "on the wire" : "in client.receive";
  const expected = right
    ? `frame ${index + 1} of ${wanted.length}, with ${right.length} bytes, ${where}`
    : `${counted(wanted.length)} ${where}, and no more`;
  const hints = HINTS[direction];
  const twin = wanted.findIndex((other) => sameBytes(other, frame));
  if (twin >= 0) {
    const again = twin < index;
    return {
      expected,
      saw: `frame ${twin + 1} ${again ? "again" : "in its place"}`,
      hint: hints[again ? "again" : "later"],
    };
  }
  const at = right ? frame.findIndex((byte, offset) => offset < right.length && byte !== right[offset]) : 0;
  if (!right || frame.length === 0) return { expected, saw: `a frame of ${frame.length} bytes`, hint: hints.other };
  if (at >= 0) {
    const saw = `${frame.length} bytes, with ${hex(frame[at], 2)} at offset ${at} where ${hex(right[at], 2)} belongs`;
    return { expected, saw, hint: hints.other };
  }
  const saw = `${frame.length} bytes that begin the same way`;
  if (direction === "receive" && frame.length === right.length + 4)
    return { expected, saw, section: "13.4.22", hint: "The last four bytes are the FCS. Set RCTL.SECRC to strip it." };
  return { expected, saw, hint: "Check the length. A buffer must hold a whole frame: 1514 bytes, not 1500." };
}

const counted = (count: number): string => `${count} ${count === 1 ? "frame" : "frames"}`;

const padded = (frame: Uint8Array): Uint8Array =>
  frame.length >= LEAST_BYTES ? frame : Uint8Array.from({ length: LEAST_BYTES }, (_, at) => frame[at] ?? 0);

/** Exactly these frames leave next. `advice` replaces the section and hint for frames that differ or never leave. */
export function* expectSent(bench: Bench, frames: readonly Uint8Array[], advice?: Partial<Complaint>): Steps {
  yield* whileGrowing(bench, () => bench.sent.length, frames.length);
  const got = bench.sent.splice(0);
  const wrong = difference("transmit", got, frames.map(padded));
  if (wrong) bench.fail({ ...wrong, ...advice });
  if (got.length === frames.length) return;

  const expected = `${counted(frames.length)} on the wire`;
  const { refused, waiting } = bench.client;
  const why = bench.checker.whyNotSent();
  const { head, tail } = snapshotRing(bench.card, "transmit");
  if (refused && head === tail) {
    const saw = `${got.length}; ${waiting.length} more wait for transmitReady() after reserve() gave -1, and the card is idle`;
    const hint = "Take back descriptors that have DD (which needs RS), then tell the client if you had refused it.";
    bench.fail({ expected, saw, section: "3.4", hint, ...advice });
  }
  const saw = `${got.length}; ${why?.text ?? `the card is idle, with TDH = ${head} and TDT = ${tail}`}`;
  const hint = "The card looks at a descriptor only once TDT has moved past it. flush() must write TDT.";
  bench.fail({ expected, saw, section: why?.section ?? "3.4", hint: head === tail ? hint : undefined, ...advice });
}

/** Exactly these frames reach the client next. Gives the flags that each came with. */
export function* expectReceived(
  bench: Bench,
  frames: readonly Uint8Array[],
  advice?: Partial<Complaint>,
): Steps<number[]> {
  const { client, counts } = bench;
  yield* whileGrowing(bench, () => client.received.length, frames.length);
  const got = client.received.splice(0);
  const wrong = difference(
    "receive",
    got.map(({ frame }) => frame),
    frames,
  );
  if (wrong) bench.fail(wrong);
  if (got.length < frames.length) bench.fail({ ...missing(bench, got.length, frames), ...advice });
  counts.stored -= got.length;
  bench.expect(counts.stored >= 0, "each frame comes from the card", "the client got one that the card never stored");
  const saw = `${counted(client.openBatch)} with no receiveDone() to follow`;
  bench.expect(client.openBatch === 0, "client.receiveDone() ends each batch", saw, {
    hint: "The stack sends its acknowledgments when the batch ends. Call receiveDone() after the loop.",
  });
  return got.map(({ flags }) => flags);
}

function missing(bench: Bench, count: number, frames: readonly Uint8Array[]): Complaint {
  const expected = `${counted(frames.length)} in client.receive`;
  const { descriptors } = snapshotRing(bench.card, "receive");
  const left = descriptors.filter(({ owner, done }) => owner === "driver" && done).length;
  if (left > 0 && bench.counts.stored > count) {
    const hint = "Take every descriptor that has DD, in order, not only one.";
    return { expected, saw: `${count}; left in the ring, with DD set: ${counted(left)}`, section: "3.2.6", hint };
  }
  const why = bench.checker.whyNotReceived(frames[count]) ?? bench.checker.whyNotReceived();
  if (!why) return { expected, saw: `${count}, though the card stored ${bench.counts.stored}` };
  const starved = why.condition === "no-receive-descriptors";
  const hint = starved ? "Give each descriptor back when you are done with it, by moving RDT." : undefined;
  return { expected, saw: `${count}; for the next, ${why.text}`, section: why.section, hint };
}

/** A few frames each way, to show that the driver works, or works again. */
export function* exchange(bench: Bench, advice?: Partial<Complaint>): Steps {
  const [out, back] = [framesOf(bench, 3), framesOf(bench, 3)];
  yield* offer(bench, out);
  yield* expectSent(bench, out, advice);
  pour(bench, back);
  yield* expectReceived(bench, back, advice);
}
