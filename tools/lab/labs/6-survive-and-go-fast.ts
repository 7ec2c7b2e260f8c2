import { Icr, Reg, TxCmd, TxDesc } from "../../../drivers/e1000/map/index.ts";
import { sameBytes } from "../../../hw-sim/bytes.ts";
import { ReceiveFlag } from "../../../net/device.ts";
import type { Bench } from "../core/bench.ts";
import type { Lab } from "../core/lab.ts";
import { Packet, type Protocol } from "../core/packets.ts";
import type { Steps } from "../core/protocol.ts";
import {
  bringUp,
  exchange,
  expectReceived,
  expectSent,
  framesOf,
  MOST_BYTES,
  offer,
  pour,
  pourUnseen,
  ringSize,
} from "../core/traffic.ts";
import { moveCable } from "./2-wake-it.ts";
import { onInterruptsAlone } from "./5-interrupts.ts";

const RECOVERY_MS = 5000;
const LEAST_SEGMENTATION_BYTES = 8192;
const MOST_ACCESSES_PER_FRAME = 0.5;

/** Starts the driver. Its timers run, but none may be so quick that it stands in for interrupts. */
function* withWatchdog(bench: Bench): Steps {
  yield* onInterruptsAlone(bench);
  bench.loop.timersHeld = false;
  const before = bench.counts.turns;
  const polls = yield* bench.until(200, () => bench.counts.turns - before > 5);
  bench.expect(!polls, "the driver no longer polls (lab 5)", "it runs more than 20 times a second while idle", {
    hint: "Finish lab 5 first. A watchdog needs to run only once or twice a second.",
  });
}

/** The driver must leave the sums to the card, not work them out itself. */
function watchContexts(bench: Bench): () => void {
  let contexts = 0;
  bench.card.observe((event) => {
    if (event.type === "descriptor-use" && event.ring === "transmit" && event.bytes[TxDesc.CMD] & TxCmd.DEXT)
      contexts++;
  });
  return () => bench.expect(contexts > 0, "the card does the work", "it was given only legacy descriptors");
}

export const surviveAndGoFast: Lab = {
  number: 6,
  title: "Survive and go fast",
  handout: "6-survive-and-go-fast.md",
  tests: [
    {
      id: "6.cable",
      title: "sends what waited, once the cable is back",
      points: 2,
      section: "8.6.5",
      hint: "Without a link the ring stands still, and that is no hang. Keep its frames, and resume when the link is up.",
      *run(bench) {
        yield* withWatchdog(bench);
        yield* moveCable(bench, false, 20);
        const frames = framesOf(bench, ringSize(bench, "transmit") + 5);
        yield* offer(bench, frames);
        const { resets } = bench.counts;
        yield* bench.run(RECOVERY_MS + 1000);
        bench.expect(bench.counts.resets === resets, "no reset while the cable is out", "the card was reset");
        bench.loop.timersHeld = true;
        yield* moveCable(bench, true, 20);
        yield* expectSent(bench, frames, { section: this.section, hint: this.hint });
        yield* exchange(bench);
      },
    },
    {
      id: "6.overrun",
      title: "receives again after an overrun",
      points: 2,
      section: "3.2.7.4",
      hint: "RXO means that frames were lost for want of descriptors. Drain the ring and give it back, as for RXT0.",
      *run(bench) {
        yield* onInterruptsAlone(bench, { name: "RXO", bits: Icr.RXO });
        const size = ringSize(bench, "receive");
        const frames = framesOf(bench, size + 50, MOST_BYTES);
        const kept: Uint8Array[] = [];
        const stop = bench.card.observe((event) => {
          if (event.type === "frame-received") kept.push(...frames.filter((one) => sameBytes(one, event.frame)));
        });
        pourUnseen(bench, frames);
        stop();
        const advice = { section: this.section, hint: this.hint };
        yield* expectReceived(bench, kept, advice);
        yield* exchange(bench, advice);
      },
    },
    {
      id: "6.lost-interrupt",
      title: "finds a frame whose interrupt was lost",
      points: 2,
      section: "13.4.17",
      hint: "Have a watchdog do what the handler does, once or twice a second.",
      *run(bench) {
        yield* withWatchdog(bench);
        bench.card.faults.inject("lost-interrupt", { count: 3 });
        const frames = framesOf(bench, 1);
        pour(bench, frames);
        yield* bench.until(2000, () => bench.client.received.length > 0);
        yield* expectReceived(bench, frames, { section: this.section, hint: this.hint });
        bench.card.faults.clear();
        yield* exchange(bench);
      },
    },
    {
      id: "6.hang",
      title: "resets a transmitter that hangs, and only then",
      points: 4,
      section: "14.7",
      hint: "If descriptors are out, the link is up and none has come back for 2 s, reset the card and set it all up again.",
      *run(bench) {
        yield* withWatchdog(bench);
        const { counts, client, card } = bench;
        const { resets } = counts;
        yield* exchange(bench);
        yield* bench.run(RECOVERY_MS);
        const slow = framesOf(bench, 2);
        card.faults.inject("stalled-dma", { durationNs: 900e6 });
        yield* offer(bench, slow);
        yield* bench.run(900);
        bench.expect(counts.resets === resets, "no reset of a card that is idle, or held up for 0.9 s", "it was reset");
        yield* expectSent(bench, slow);

        for (let hang = 1; hang <= 2; hang++) {
          card.faults.inject("transmit-hang");
          yield* offer(bench, framesOf(bench, hang === 1 ? ringSize(bench, "transmit") + 2 : 2));
          const reset = yield* bench.until(RECOVERY_MS, () => !card.faults.active["transmit-hang"]);
          const saw = `none, with ${bench.show(Reg.TDH)} and ${bench.show(Reg.TDT)}`;
          bench.expect(reset, `a reset within ${RECOVERY_MS / 1000} s of hang ${hang}`, saw);
          yield* bench.run(100);
          bench.expect(!client.refused, "transmitReady() after the reset", "the client is still waiting", {
            hint: "The ring is empty after a reset, so a client that was refused must be told.",
          });
          // Whether the frames that were stuck are dropped or sent is the driver's choice.
          bench.sent.length = 0;
          bench.loop.timersHeld = true;
          yield* exchange(bench, {
            hint: "A reset clears the rings' registers, RCTL, TCTL, IMS and CTRL.SLU, but not your indexes.",
          });
          bench.loop.timersHeld = false;
        }
      },
    },
    {
      id: "6.receive-checksums",
      title: "passes on the card's verdict on checksums",
      points: 2,
      section: "3.2.9",
      hint: "Turn on RXCSUM.IPOFLD and TUOFLD. A sum is good if the card checked it (IPCS, TCPCS) and found no error.",
      *run(bench) {
        yield* bringUp(bench);
        const packet = (protocol: Protocol, flipAt?: number): Uint8Array => {
          const frame = new Packet(bench, protocol, bench.dice.between(30, 500)).finished();
          if (flipAt) frame[flipAt] ^= 0x10;
          return frame;
        };
        const both = ReceiveFlag.Ipv4ChecksumGood | ReceiveFlag.TransportChecksumGood;
        const cases: [what: string, frame: Uint8Array, flags: number][] = [
          ["a sound TCP segment", packet("tcp"), both],
          ["a sound UDP datagram", packet("udp"), both],
          ["a TCP segment with a wrong bit in its data", packet("tcp", 70), ReceiveFlag.Ipv4ChecksumGood],
          ["a UDP datagram with a wrong bit in its IP header", packet("udp", 22), ReceiveFlag.TransportChecksumGood],
          ["an ICMP message, whose own sum the card does not check", packet("icmp"), ReceiveFlag.Ipv4ChecksumGood],
          ["a frame that is not IP", framesOf(bench, 1)[0], 0],
        ];
        for (const [what, frame, wanted] of cases) {
          pour(bench, [frame]);
          const [flags] = yield* expectReceived(bench, [frame]);
          bench.expect(
            flags === wanted,
            `flags ${wanted} for ${what}`,
            `flags ${flags}, with ${bench.show(Reg.RXCSUM)}`,
          );
        }
      },
    },
    {
      id: "6.transmit-checksums",
      title: "has the card fill in checksums",
      points: 3,
      section: "3.6",
      hint: "Queue a context descriptor with the offsets, then a data descriptor with IXSM and TXSM as the flags ask.",
      *run(bench) {
        yield* bringUp(bench);
        const { transmitChecksum } = (yield* bench.describe()).capabilities;
        bench.expect(transmitChecksum === true, "capabilities.transmitChecksum is true", `it is ${transmitChecksum}`);
        const expectOffload = watchContexts(bench);
        const { dice } = bench;
        const kinds = [["tcp"], ["udp"], ["icmp"], ["tcp", true], ["udp", true], ["plain"]] as const;
        const mixed = Array.from({ length: ringSize(bench, "transmit") }, () => dice.pick(kinds));
        const packets = [...kinds, ...mixed].map(([kind, ipv6]) => {
          const packet = new Packet(bench, kind === "plain" ? "udp" : kind, dice.between(20, 300), ipv6);
          return [kind === "plain" ? packet.finished() : packet.offloaded(), packet.finished()] as const;
        });
        bench.card.faults.inject("stalled-dma", { durationNs: 1e6 });
        yield* offer(
          bench,
          packets.map(([offered]) => offered),
        );
        yield* expectSent(
          bench,
          packets.map(([, sent]) => sent),
          { section: this.section, hint: this.hint },
        );
        expectOffload();
      },
    },
    {
      id: "6.segmentation",
      title: "has the card cut TCP into segments",
      points: 3,
      section: "3.5",
      hint: "Set TSE in both descriptors, give HDRLEN, MSS and PAYLEN, and zero the IP length in the frame.",
      strict: ["segmentation-header"],
      *run(bench) {
        yield* bringUp(bench);
        const mostBytes = (yield* bench.describe()).capabilities.segmentationBytesIpv4 ?? 0;
        const expected = `capabilities.segmentationBytesIpv4 is from ${LEAST_SEGMENTATION_BYTES} to 65535`;
        const sound = Number.isInteger(mostBytes) && mostBytes >= LEAST_SEGMENTATION_BYTES && mostBytes <= 0xffff;
        bench.expect(sound, expected, `it is ${mostBytes}`);
        const expectOffload = watchContexts(bench);
        const { dice } = bench;
        for (const payloadBytes of [mostBytes - 66, dice.between(1500, 8000), dice.between(1500, 8000)]) {
          const mss = dice.pick([536, 1200, 1448]);
          const [large, small] = [new Packet(bench, "tcp", payloadBytes), new Packet(bench, "udp", 100)];
          yield* offer(bench, [large.offloaded(mss), small.offloaded()]);
          const advice = { section: this.section, hint: this.hint };
          yield* expectSent(bench, [...large.segments(mss), small.finished()], advice);
        }
        expectOffload();
      },
    },
    {
      id: "6.accesses",
      title: "touches registers once a batch, not once a frame",
      points: 2,
      section: "13.4.39",
      hint: "Keep head and tail in memory, learn of progress from DD, and write each tail once per batch.",
      strict: ["pointers-read-per-frame"],
      *run(bench) {
        yield* onInterruptsAlone(bench);
        const { counts } = bench;
        const [rounds, batch] = [4, 14];
        const before = { ...counts };
        for (let round = 0; round < rounds; round++) {
          const [out, back] = [framesOf(bench, batch), framesOf(bench, batch)];
          yield* offer(bench, out);
          pourUnseen(bench, back);
          yield* expectSent(bench, out);
          yield* expectReceived(bench, back);
        }
        const [reads, writes, frames] = [
          counts.reads - before.reads,
          counts.writes - before.writes,
          2 * rounds * batch,
        ];
        bench.expect(
          reads + writes < MOST_ACCESSES_PER_FRAME * frames,
          `fewer than ${MOST_ACCESSES_PER_FRAME} register accesses a frame, in batches of ${batch}`,
          `${reads} reads and ${writes} writes for ${frames} frames`,
        );
      },
    },
  ],
};
