// 50 MB each way between `barewire/net` and Linux, under loss, and with each of Linux's TCP options off in turn.

import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { scratchFolder } from "../packed.ts";
import { need } from "./partners.ts";
import { sha256 } from "./stack/live-host.ts";
import { LINUX_PARTNERS, Namespace } from "./stack/namespace.ts";

need(...LINUX_PARTNERS, "sha256sum");
t.setTimeout(840_000);
// The lossy cases mostly wait for retransmission timers, so they all start first and overlap with the others.
t.jobs = 6;

/** By Linux's name for each, the kind of the TCP option. */
const OPTIONS = { tcp_sack: 4, tcp_window_scaling: 3, tcp_timestamps: 8 };
const data = randomBytes(50_000_000);
const digest = sha256(data);
const file = join(scratchFolder(), "data");
writeFileSync(file, data);

/** The kinds of the options, if `frame` is a SYN. */
function synOptions(frame: Uint8Array): number[] | undefined {
  const [tcpAt, protocol] = frame[12] === 0x86 ? [54, frame[20]] : [34, frame[13] === 0 && frame[23]];
  if (protocol !== 6 || !(frame[tcpAt + 13] & 2)) return undefined;
  const kinds = [];
  for (let at = tcpAt + 20; at < tcpAt + (frame[tcpAt + 12] >> 4) * 4; at += frame[at] < 2 ? 1 : frame[at + 1])
    kinds.push(frame[at]);
  return kinds;
}

for (const [row, loss] of [0.05, 0.01, 0].entries()) {
  for (const [column, off] of [...Object.keys(OPTIONS), "nothing"].entries()) {
    const ipv6 = (row + column) % 2 === 1;
    t.test(`${loss * 100}% loss, ${off} off, IPv${ipv6 ? 6 : 4}`, { timeout: 800_000 }, async (t) => {
      const linux = new Namespace(t, off in OPTIONS ? { [`net.ipv4.${off}`]: 0 } : {});
      const [ours, theirs] = ipv6 ? ["fd77::15", "fd77::1"] : ["10.77.0.15", "10.77.0.1"];
      const length = ipv6 ? 64 : 24;
      const host = await linux.plug([`${theirs}/${length}`], {
        addresses: [`${ours}/${length}`],
        conflictDetection: "off",
      });
      await linux.serve("tcp", 9, "EXEC:sha256sum");
      await host.ping(theirs);
      const offered = new Set();
      host.onFrame = (frame) => synOptions(frame)?.map((kind) => offered.add(kind));
      host.loss = loss;

      const startMs = performance.now();
      const timed = async (work) => [await work, ((performance.now() - startMs) / 1000).toFixed(1)];
      const [[answer, outSeconds], [received, inSeconds]] = await Promise.all([
        timed(host.tcpExchange(theirs, 9, data)),
        timed(host.tcpSink(9).then(sha256)),
        linux.run(`socat -u -b 262144 OPEN:${file} TCP:${ipv6 ? `[${ours}]` : ours}:9`),
      ]);
      t.equal(String(answer), `${digest}  -\n`, "Linux has every byte");
      t.equal(received, digest, "we have every byte");
      for (const [name, kind] of Object.entries(OPTIONS)) t.equal(offered.has(kind), name !== off, `Linux's ${name}`);
      // The data alone is over 34,000 frames each way.
      t.ok(Math.min(host.lost.sent, host.lost.received) >= 34_000 * loss * 0.8, "the cable lost its share");
      t.same([linux.faults, host.faults], [[], []]);
      t.comment(JSON.stringify(host.stack.counters.events));
      t.comment(`out ${outSeconds} s, in ${inSeconds} s; frames lost: ${host.lost.sent} out, ${host.lost.received} in`);
    });
  }
}
