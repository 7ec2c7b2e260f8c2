// An image in 32 MiB under QEMU, loaded by Linux over a TAP device. FULL_LOAD=1 runs the sizes of docs/robustness.md.

import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { encodeFrame } from "../net/ip/notation.ts";
import { scratchFolder } from "../packed.ts";
import { need } from "./partners.ts";
import { buildElf, plainQemu } from "./plain-qemu.ts";
import { eventually } from "./stack/live-host.ts";

need("root", "/dev/net/tun", "unshare", "ip", "socat", "qemu-system-i386");

// The test runs again in a network namespace of its own, whose only link leads to the guest.
const namespace = readlinkSync("/proc/self/ns/net");
if ((process.env.OUTER_NAMESPACE ?? namespace) === namespace) {
  const again = ["--net", process.execPath, ...process.execArgv, process.argv[1]];
  const env = { ...process.env, OUTER_NAMESPACE: namespace };
  process.exit(spawnSync("unshare", again, { env, stdio: "inherit" }).status ?? 1);
}
const { default: t } = await import("tap");

const SIZES = process.env.FULL_LOAD
  ? { connections: 200_000, timeWait: 4096, halfOpen: 10_000, stalled: 1000, fragments: 100_000, idle: 5000 }
  : { connections: 1000, timeWait: 50, halfOpen: 1000, stalled: 100, fragments: 1000, idle: 0 };
const GUEST = "10.0.0.15";
const CLIENTS = 24;
const KIB = 1024;
const timeout = 7_200_000;

t.setTimeout(timeout);
const elf = buildElf(readFileSync(new URL("load/app.ts", import.meta.url), "utf8"));
const file = join(scratchFolder(), "frames");
const link = ["tuntap add tap0 mode tap", "address add 10.0.0.1/16 dev tap0", "link set tap0 txqueuelen 5000 up"];
execFileSync("ip", ["-batch", "-"], { input: link.join("\n") });
// A reader that stalls has taken little, so that the guest is left with the rest.
writeFileSync("/proc/sys/net/ipv4/tcp_rmem", "4096 8192 8192");

async function boot(t, words = "") {
  const qemu = await plainQemu(t, elf, [
    ...["-accel", "tcg", "-m", "32", "-no-reboot", "-append", `ip=${GUEST}/16 ipv6=off ${words}`],
    ...["-netdev", "tap,id=net,ifname=tap0,script=no,downscript=no"],
    ...["-device", "e1000,netdev=net,mac=02:00:00:00:00:15,romfile="],
  ]);
  t.teardown(() => qemu.child.kill("SIGKILL") && qemu.ended);
  qemu.ended.then(({ status, stdout }) => status === "SIGKILL" || t.bailout(`the guest ended:\n${stdout}`));
  await ask("/");
  return qemu;
}

const request = (path, connection = "close") =>
  `GET ${path} HTTP/1.1\r\nHost: guest\r\nConnection: ${connection}\r\n\r\n`;

/** One request on a new connection, which the guest closes. */
async function ask(path) {
  const socket = connect(80, GUEST).setTimeout(120_000, () => socket.destroy(new Error(`no answer to ${path}`)));
  socket.write(request(path));
  const response = Buffer.concat(await socket.toArray()).toString();
  if (!response.startsWith("HTTP/1.1 200 ")) throw new Error(`${path}: ${response}`);
  return response.slice(response.indexOf("\r\n\r\n") + 4);
}

const state = async () => JSON.parse(await ask("/state"));

/** A real client, which takes note of the guest's heap. */
class Visitor {
  visits = 0;
  slowestMs = 0;
  peakBytes = 0;

  async visit() {
    const startMs = performance.now();
    const seen = await state();
    this.visits++;
    this.slowestMs = Math.max(this.slowestMs, Math.round(performance.now() - startMs));
    this.peakBytes = Math.max(this.peakBytes, seen.heapUsed);
    return seen;
  }

  toString = () => `${this.visits} visits, the slowest ${this.slowestMs} ms; heap at most ${this.peakBytes >> 10} KiB`;
}

async function inParallel(count, width, work) {
  let next = 0;
  const worker = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

/** Puts `count` frames of one size on the link, with a visit after each 250. */
async function sendFrames(count, visitor, describe) {
  for (let first = 0; first < count; first += 250) {
    const frames = Array.from({ length: 250 }, (_, index) => encodeFrame(describe(first + index), {}));
    writeFileSync(file, Buffer.concat(frames));
    execFileSync("socat", ["-u", "-b", String(frames[0].length), `OPEN:${file}`, "INTERFACE:tap0"]);
    await visitor.visit();
  }
  return visitor.visit();
}

const allGone = () =>
  eventually(
    "the connections to go",
    async () => {
      const seen = await state().catch(() => undefined);
      return seen?.tcp.connections === 1 && seen;
    },
    300_000,
  );

/** Has the guest find `count` requests waiting together. */
async function burst(qemu, count) {
  const sockets = Array.from({ length: count }, () => connect(80, GUEST));
  await Promise.all(sockets.map((socket) => once(socket, "connect")));
  qemu.child.kill("SIGSTOP");
  await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.write(request("/"), resolve))));
  qemu.child.kill("SIGCONT");
  await Promise.all(sockets.map((socket) => socket.toArray()));
}

t.test(`${SIZES.connections} connections leave the heap flat`, { timeout }, async (t) => {
  const qemu = await boot(t, `tcp.timeWaitConnections=${SIZES.timeWait}`);
  // The stack keeps a spare send block for each answer that was in flight at once. Left to chance, that peak may come
  // late, and look like growth.
  await burst(qemu, 2 * CLIENTS);
  const heaps = [];
  const waiting = [];
  while (heaps.length < 10) {
    // In turn, the guest closes first, the client does, and the client resets.
    await inParallel(SIZES.connections / 10, CLIENTS, async (index) => {
      const socket = connect(80, GUEST);
      socket.write(request("/", index % 3 === 0 ? "close" : "keep-alive"));
      const [response] = await once(socket, "data");
      if (!String(response).endsWith("hello")) throw new Error(`the answer was ${response}`);
      if (index % 3 === 1) socket.end();
      if (index % 3 === 2) socket.resetAndDestroy();
      await once(socket, "close");
    });
    const { heapUsed, tcp } = await allGone();
    heaps.push(heapUsed >> 10);
    waiting.push(tcp.timeWaitConnections);
    console.log(
      `# heap after ${(heaps.length * SIZES.connections) / 10}: ${heaps.at(-1)} KiB, ${waiting.at(-1)} in TIME-WAIT`,
    );
  }
  const grownKib = Math.min(...heaps.slice(-3)) - Math.max(...heaps.slice(0, 3));
  // How many are in TIME-WAIT depends on the pace. Each takes less than a quarter of a KiB.
  t.ok(grownKib <= 16 + (Math.max(...waiting) - Math.min(...waiting)) / 4, `the heap grew by ${grownKib} KiB`);
});

const SENDERS = {
  "hosts that do not answer ARP": (index) => `from=10.0.${1 + (index >> 7)}.${1 + (index & 127)}`,
  "one host": (index) => `from=10.0.0.2 sport=${1024 + index}`,
};
for (const [name, sender] of Object.entries(SENDERS)) {
  t.test(`a client is served among ${SIZES.halfOpen} half-open handshakes from ${name}`, { timeout }, async (t) => {
    await boot(t);
    const before = await state();
    const visitor = new Visitor();
    await sendFrames(1, visitor, () => "arp request from=10.0.0.2 mac=02");
    const after = await sendFrames(SIZES.halfOpen, visitor, (index) => `syn dport=80 ${sender(index)}`);
    t.ok(after.tcp.segmentsReceived - before.tcp.segmentsReceived >= SIZES.halfOpen, "every SYN arrived");
    t.ok(after.events["tcp.cookiesAccepted"] > 0, "the client came in by a cookie");
    t.ok(after.tcp.connections <= 256 + 2, "no more are kept than the backlog");
    t.ok(visitor.peakBytes - before.heapUsed < 4096 * KIB, `${visitor}, from ${before.heapUsed >> 10}`);
  });
}

for (const path of ["/whole", "/endless"]) {
  t.test(`a client is served among ${SIZES.stalled} readers of ${path} that stall`, { timeout }, async (t) => {
    const qemu = await boot(t);
    const visitor = new Visitor();
    const readers = [];
    while (readers.length < SIZES.stalled) {
      await inParallel(50, 50, async () => {
        const socket = connect(80, GUEST).pause();
        readers.push(socket.on("error", () => {}));
        await once(socket, "connect");
        socket.write(request(path));
      });
      await visitor.visit();
    }
    const { tcp, events, heapTotal } = await visitor.visit();
    const evicted = events["tcp.connectionsEvicted"] ?? 0;
    t.ok(tcp.connections + evicted > SIZES.stalled, `${tcp.connections - 1} are held, and ${evicted} were reset`);
    t.ok(visitor.peakBytes < 0.9 * heapTotal, `${visitor} of ${heapTotal >> 10}`);
    for (const socket of readers) socket.destroy();
    t.ok((await allGone()).tcp.sendMemoryBytes < 4 * KIB, "their buffers are free again");
    t.notMatch(qemu.stdout, /out of memory/);
  });
}

t.test(`a client is served among ${SIZES.fragments} fragments that never complete`, { timeout }, async (t) => {
  await boot(t);
  const before = await state();
  const visitor = new Visitor();
  // Each datagram lacks its first fragment.
  const fragment = (index) =>
    `udp from=10.0.0.2 len=13000 id=${index >> 3} part=${1400 * (1 + (index & 7))}:${1400 * (2 + (index & 7))}`;
  const { drops } = await sendFrames(SIZES.fragments, visitor, fragment);
  t.ok(drops["reassembly.evicted"] >= SIZES.fragments / 8 - 64, "the oldest made room");
  t.ok(visitor.peakBytes - before.heapUsed < 1024 * KIB, `${visitor}, from ${before.heapUsed >> 10}`);
});

t.test("idle connections are refused before they fill the heap", { timeout, skip: SIZES.idle === 0 }, async (t) => {
  const qemu = await boot(t);
  const open = [];
  let refused = 0;
  await inParallel(SIZES.idle, 16, async () => {
    const socket = connect(80, GUEST);
    socket.write(request("/", "keep-alive"));
    await once(socket, "data").then(
      () => open.push(socket.on("error", () => {})),
      () => refused++,
    );
  });
  open.at(-1).write(request("/state", "keep-alive"));
  const { heapUsed, heapTotal, tcp } = JSON.parse(String(await once(open.at(-1), "data")).split("\r\n\r\n")[1]);
  t.ok(refused > 0, `${tcp.connections} are held, and ${refused} were refused`);
  t.ok(heapUsed < 0.75 * heapTotal, `heap ${heapUsed >> 10} KiB of ${heapTotal >> 10}`);
  for (const socket of open) socket.destroy();
  await allGone();
  t.notMatch(qemu.stdout, /out of memory/);
});
