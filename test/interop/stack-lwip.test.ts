// `barewire/net` against lwIP.

import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { Duplex } from "node:stream";
import t from "tap";
import { buildLwipPeer, LWIP_PARTNERS } from "../../tools/bench/lwip/build.ts";
import { sampleAgainstLwip } from "../../tools/bench/lwip.ts";
import { StreamPort } from "../../tools/machines/stream-port.ts";
import { scratchFolder } from "../packed.ts";
import { need } from "./partners.ts";
import { LiveHost, sha256 } from "./stack/live-host.ts";

need(...LWIP_PARTNERS);
t.setTimeout(600_000);
const program = buildLwipPeer(scratchFolder());

function cable(t, ...words: string[]) {
  const peer = spawn(program, words, { timeout: 300_000 });
  t.teardown(() => peer.kill());
  const port = new StreamPort();
  port.attach(Duplex.from({ readable: peer.stdout, writable: peer.stdin }).on("error", () => {}));
  const host = new LiveHost(t, port, { addresses: ["10.77.0.15/24", "fd77::15/64"], conflictDetection: "off" });
  host.serveEcho(7);
  const ended = Promise.all([once(peer, "exit"), peer.stderr.toArray()]);
  return { host, verdict: ended.then(([[status], said]) => `${status}: ${said.join("").trim()}`) };
}

for (const { ours, theirs } of [
  { ours: "10.77.0.15", theirs: "10.77.0.1" },
  { ours: "fd77::15", theirs: "fd77::1" },
]) {
  t.test(`we are the client of ${theirs}`, async (t) => {
    const { host } = cable(t, "serve");
    t.match(await host.ping(theirs), { sizeBytes: 56 });
    for (const size of [1, 1400, 8000]) {
      const datagram = randomBytes(size);
      t.same(await host.udpExchange(theirs, 7, datagram), datagram, `UDP, ${size} bytes`);
    }
    const stream = randomBytes(10_000_000);
    t.equal(sha256(await host.tcpExchange(theirs, 7, stream)), sha256(stream), "TCP");
    await t.rejects(host.tcpExchange(theirs, 8, stream), { code: "ECONNREFUSED" });
    await t.rejects(host.udpExchange(theirs, 8, Buffer.of(1)), { code: "ECONNREFUSED" });
    host.loss = 0.02;
    const short = stream.subarray(0, 300_000);
    t.equal(sha256(await host.tcpExchange(theirs, 7, short)), sha256(short), "TCP at 2% loss");
    t.ok(host.lost.sent + host.lost.received > 0);
    t.same(host.faults, []);
  });

  for (const [protocol, size] of [
    ["tcp", 10_000_000],
    ["udp", 1],
    ["udp", 8000],
  ] as const) {
    t.test(`lwIP is the client of ${ours}: ${protocol}, ${size} bytes`, async (t) => {
      const { host, verdict } = cable(t, protocol, ours, String(size));
      t.equal(await verdict, `0: ${size} bytes came back`);
      t.same(host.faults, []);
    });
  }
}

t.test("the peer can talk to itself, for benchmarks", async (t) => {
  const report = JSON.parse(execFileSync(program, ["bench", "5000000"], { encoding: "utf8", timeout: 120_000 }));
  t.equal(report.bytes, 5_000_000);
  t.ok(report.frames > 5_000_000 / 1460, "every byte crossed the cable");
});

t.test("the benchmark's bytes arrive whole, and it gives each stack a sample for each round", async (t) => {
  const samples = await sampleAgainstLwip({ rounds: 2, bulkMib: 4 });
  for (const name of ["barewire/net", "lwIP"]) t.same(samples[name].map(Number.isFinite), [true, true]);
});
