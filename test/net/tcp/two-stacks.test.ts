import { suite } from "uvu";
import * as assert from "uvu/assert";
import { NO_HANDLER } from "../../../net/tcp/delivery.ts";
import { Pair } from "./pair.ts";
import { Dice, forEachSeed } from "./seeds.ts";

const test = suite("tcp: two stacks");

const MOST_BYTES = 400_000;

/** After this the cable is sound, so every connection must end well. */
const STORM_MS = 30_000;

/** Each stream is a slice of this, from a start of its own. */
const noise = new Dice(0);
const NOISE = Buffer.from(new Uint8Array(2 * MOST_BYTES).map(() => noise.below(256)));

/** One end of a connection: writes and reads in fits and starts, and checks each byte. */
class Talker {
  socket;
  private sentBytes = 0;
  private readBytes = 0;
  private ended = false;
  private outcome = "still open";
  private readonly mostAtOnce: number;
  private readonly dawdles: number;
  private readonly closesLast: boolean;

  constructor(
    private readonly pair: Pair,
    private readonly dice: Dice,
    private readonly outgoing: Buffer,
    private readonly incoming: Buffer,
    mayCloseLast: boolean,
  ) {
    this.mostAtOnce = Math.max(dice.size(100_000), Math.ceil((outgoing.length + incoming.length) / 100));
    this.dawdles = dice.pick(0, 0, 0.02, 0.3);
    this.closesLast = mayCloseLast && dice.chance(0.5);
  }

  onDrain(): void {
    const { dice, socket, outgoing } = this;
    while (this.sentBytes < outgoing.length) {
      const chunk = outgoing.subarray(this.sentBytes, this.sentBytes + 1 + dice.below(this.mostAtOnce));
      this.sentBytes += chunk.length;
      const method = dice.pick("write", "writeShared", "writeText");
      if (!(method === "writeText" ? socket.writeText(chunk.toString("latin1"), true) : socket[method](chunk))) return;
      if (dice.chance(this.dawdles)) {
        this.pair.after(dice.size(500), () => this.onDrain());
        return;
      }
    }
    if (this.ended || !this.closesLast) socket.end();
  }

  onData(bytes, start, end): number {
    const count = Math.min(end - start, 1 + this.dice.below(this.mostAtOnce));
    const expected = this.incoming.subarray(this.readBytes, this.readBytes + count);
    assert.ok(expected.equals(bytes.subarray(start, start + count)), `wrong bytes from ${this.readBytes} on`);
    this.readBytes += count;
    if (this.dice.chance(this.dawdles)) {
      this.socket.pause();
      this.pair.after(this.dice.size(2000), () => this.socket.resume());
    }
    return count;
  }

  onEnd(): void {
    assert.not(this.ended, "a second end");
    this.ended = true;
    if (this.sentBytes === this.outgoing.length) this.socket.end();
  }

  onClose(error): void {
    assert.is(this.outcome, "still open");
    this.outcome = error?.message ?? "closed";
  }

  check(): void {
    const { outcome, ended, readBytes } = this;
    assert.equal({ outcome, ended, readBytes }, { outcome: "closed", ended: true, readBytes: this.incoming.length });
  }
}

function stormyPair(seed: number, dice: Dice): Pair {
  const rarely = (...values) => (dice.chance(0.5) ? 0 : dice.pick(...values));
  const weather = {
    loss: rarely(0.01, 0.05, 0.2),
    duplication: rarely(0.01, 0.2),
    reordering: rarely(0.02, 0.3),
    corruption: rarely(0.02),
    silentCorruption: rarely(0.02),
  };
  const pair = new Pair({
    seed,
    startMs: dice.pick(0, 2 ** 31 - dice.size(2000), 2 ** 32 - dice.size(2000)),
    mtu: dice.pick(1280, 1500, 1500, 9000),
    batchMs: dice.pick(0, 0.1, 2),
    tcp: { receiveBufferBytes: dice.pick(4096, 20_000, 1 << 20), sendBufferBytes: dice.pick(4096, 1 << 21) },
    cable: {
      ...weather,
      delayNs: dice.size(200) * 0.5e6,
      jitterNs: rarely(1e6, 30e6),
      reorderingDelayNs: dice.size(500) * 1e6,
      bitsPerSecond: dice.pick(1e6, 1e7, 1e9),
      queueFrames: dice.pick(16, 100, 4096),
    },
  }).introduce();
  for (let outages = rarely(1, 3); outages > 0; outages--) {
    const startMs = dice.size(5000);
    const from = dice.pick(pair.a, pair.b, undefined);
    pair.after(startMs, () => pair.cable.impair({ loss: 1 }, from));
    pair.after(startMs + dice.size(20_000), () => pair.cable.impair(weather));
  }
  pair.after(STORM_MS, () => pair.cable.impair({ loss: 0, corruption: 0, silentCorruption: 0 }));
  for (const { stack } of [pair.a, pair.b]) {
    // So close to a wrap, of the unsigned or of the signed number, that most streams cross it.
    const iss = (dice.pick(2 ** 31, 2 ** 32) - dice.size(MOST_BYTES / 4)) | 0;
    const firstMs = new Map();
    // It moves on as the real one does, or old duplicates could replay a whole handshake (RFC 9293 §3.4.1).
    stack.tcp.secrets.initialSequence = (_local, _remote, ports, nowMs) => {
      if (!firstMs.has(ports)) firstMs.set(ports, nowMs);
      return (iss + (nowMs - firstMs.get(ports)) * 250) | 0;
    };
  }
  return pair;
}

function stormyRun(seed: number): void {
  const dice = new Dice(seed);
  const pair = stormyPair(seed, dice);
  const { a, b } = pair;
  const stream = () => NOISE.subarray(dice.below(MOST_BYTES)).subarray(0, dice.pick(dice.size, dice.below)(MOST_BYTES));
  const options = () => ({ noDelay: dice.chance(0.5), congestionControl: dice.pick("cubic", "newreno") });
  const talkers: Talker[] = [];
  const listeners = Array.from({ length: dice.pick(1, 1, 3) }, () => {
    const [up, down] = [stream(), stream().subarray(1)];
    const client = new Talker(pair, dice, up, down, false);
    const server = new Talker(pair, dice, down, up, true);
    talkers.push(client, server);
    const onConnection = (socket) => {
      assert.not(server.socket, "a second connection");
      server.socket = socket;
      socket.handler = server;
      server.onDrain();
    };
    const listener = b.stack.tcp.listen({ port: 0, ...options(), onConnection });
    const address = dice.pick(b.ipv4, b.ipv6);
    client.socket = a.stack.tcp.connect({ address, port: listener.port, ...options() }, client);
    // Half the clients leave out some of SACK, timestamps and window scaling.
    if (dice.chance(0.5)) client.socket.synOptions &= dice.below(32);
    client.onDrain();
    return listener;
  });

  pair.runFor(1_800_000);
  for (const talker of talkers) talker.check();
  for (const listener of listeners) listener.close();
  for (const { stack } of [a, b]) {
    const { segmentsSent, segmentsReceived, segmentsPredicted, segmentsMerged, ...held } = stack.tcp.statistics();
    assert.ok(
      Object.values(held).every((value) => value === 0),
      JSON.stringify(held),
    );
    assert.is(stack.timers.armedCount, 0, "a timer is left");
  }
}

test("every byte arrives once and in order, whatever the cable does, and nothing is left behind", () => {
  forEachSeed(import.meta.url, 40, stormyRun);
});

/** The share of a 100 Mb/s link's payload rate that a transfer gets over 20 ms, counted from its SYN. */
function shareOfLink(congestionControl: string, sizeBytes: number): number {
  // About 85 frames are on the wire; the rest is a queue of one bandwidth-delay product.
  const pair = new Pair({ cable: { bitsPerSecond: 100e6, delayNs: 10e6, queueFrames: 250 } });
  let sentBytes = 0;
  let receivedBytes = 0;
  let doneMs = Infinity;
  const onData = (_bytes, start, end) => {
    receivedBytes += end - start;
    if (receivedBytes === sizeBytes) doneMs = pair.nowMs;
    return end - start;
  };
  pair.b.stack.tcp.listen({ port: 80, onConnection: (socket) => (socket.handler = { ...NO_HANDLER, onData }) });
  const onDrain = () => {
    for (let more = true; more && sentBytes < sizeBytes; sentBytes += 50_000) more = socket.write(NOISE, 0, 50_000);
  };
  const handler = { ...NO_HANDLER, onConnect: onDrain, onDrain };
  const socket = pair.a.stack.tcp.connect({ address: pair.b.ipv4, port: 80, congestionControl }, handler);
  pair.runFor(60_000);
  // A frame takes 1,538 bytes of the wire, and carries 1,448 beside a timestamp.
  return (sizeBytes * 8) / (doneMs / 1000) / ((100e6 * 1448) / 1538);
}

for (const algorithm of ["cubic", "newreno"]) {
  test(`${algorithm} gets at least 90% of 100 Mb/s over 20 ms`, () => {
    const share = shareOfLink(algorithm, 25e6);
    if (process.env.FIGURES) console.log(`\n${algorithm}: ${(100 * share).toFixed(1)}%`);
    assert.ok(share >= 0.9 && share <= 1, `it got ${share}`);
  });
}

test.run();
