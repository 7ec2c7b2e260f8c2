import { suite } from "uvu";
import * as assert from "uvu/assert";
import { Dice, forEachSeed } from "./seeds.ts";
import { trace } from "./subject.ts";

const test = suite("tcp: random segments");

/** The steps that lead from ESTABLISHED to each later state. */
const FROM_ESTABLISHED = {
  ESTABLISHED: [],
  "FIN-WAIT-1": ["end"],
  "FIN-WAIT-2": ["end", ". 1:1 ack=2"],
  CLOSING: ["end", "F. 1:1 ack=1"],
  "TIME-WAIT": ["end", "F. 1:1 ack=2"],
  "CLOSE-WAIT": ["F. 1:1 ack=1"],
  "LAST-ACK": ["F. 1:1 ack=1", "end"],
};
const STATES = ["CLOSED", "LISTEN", "SYN-SENT", "SYN-RECEIVED", ...Object.keys(FROM_ESTABLISHED)];

function subjectIn(state: string, dice: Dice) {
  const limits = { receiveBufferBytes: dice.pick(4096, 1 << 20) };
  const subject = trace("", { limits, ipv6: dice.chance(0.3), segmentationBytes: dice.pick(0, 30_000) });
  const options = ["mss=1000", "sackOK", "ws=2", "ts=0"].filter(() => dice.chance(0.7)).join(" ");
  const listen = `listen backlog=${dice.pick(1, 8)} ${state === "LISTEN" && dice.chance(0.3) ? "hold" : ""}`;
  const opening = {
    CLOSED: [],
    LISTEN: [listen],
    "SYN-SENT": ["connect"],
    "SYN-RECEIVED": [listen, `S 0:0 ${options}`],
  };
  for (const step of opening[state] ?? [...opening["SYN-RECEIVED"], ". 1:1 ack=1", ...FROM_ESTABLISHED[state]]) {
    if (step.includes(":")) subject.inject(step);
    else subject.call(step.split(" ")[0], step.replace(/^\w+/, ""));
    subject.poll();
  }
  if (state === "TIME-WAIT") assert.is(subject.tcp.statistics().timeWaitConnections, 1);
  else if (subject.socket) assert.is(subject.socket.info().state, state);
  return subject;
}

/** Mostly plausible, so that it gets past the first checks. */
function randomSegment(subject, dice: Dice): string {
  const { rcvNxt = 0, sndUna = 0, sndNxt = 1, rcvEdge = 0 } = subject.tcp.connections.all()[0] ?? {};
  const near = (value) => value + (dice.chance(0.6) ? 0 : dice.pick(-1, 1) * dice.size(dice.pick(3, 5000, 2 ** 31)));
  const inFlight = () => near(dice.pick(sndUna, sndNxt, sndUna + dice.below(sndNxt - sndUna + 1)));
  const flags = dice.chance(0.93) ? "." : dice.pick("F.", "F.", "S", "S", "S.", "S.", "R", "R.", "SF.", "F", "U.", "-");
  // Data is checked by position, so a stream must start at 0, and half way round the sequence space there is none.
  const start = flags[0] === "S" && rcvNxt === 0 ? 0 : near(dice.chance(0.9) ? rcvNxt : rcvEdge);
  const sizeBytes = dice.chance(0.5) || Math.abs(start) > 2 ** 30 ? 0 : dice.size(1460);
  const words = [flags, `${start}:${start + sizeBytes}`, `ack=${dice.chance(0.4) ? sndUna : inFlight()}`];
  const blocks = Array.from({ length: 1 + dice.below(3) }, () => [inFlight(), inFlight()].sort((x, y) => x - y));
  if (dice.chance(0.2)) words.push(`win=${dice.size(65_535) - 1}`);
  if (dice.chance(0.6)) words.push(`ts=${near(Math.floor(subject.nowMs))} ecr=${near(Math.floor(subject.nowMs))}`);
  if (flags[0] === "S") words.push(`mss=${dice.size(65_535) - 1} ws=${dice.below(20)} sackOK`);
  else if (dice.chance(0.4)) words.push(`sack=${blocks.map((block) => block.join(":")).join(",")}`);
  return words.join(" ");
}

function step(subject, dice: Dice): void {
  const roll = dice.below(100);
  if (roll < 62) subject.inject(randomSegment(subject, dice));
  else if (roll < 66) {
    // Random flags, window and options.
    const rcvNxt = subject.tcp.connections.all()[0]?.rcvNxt ?? 0;
    const bytes = subject.encode(`. ${rcvNxt}:${rcvNxt} ack=1 options=${"00".repeat(40)}`);
    for (let at = 13; at < 60; at++) if (dice.chance(0.4)) bytes[at] = dice.pick(dice.below(12), dice.below(256));
    if (dice.chance(0.3)) bytes[12] = dice.below(5) << 4;
    subject.injectBytes(bytes.subarray(0, dice.chance(0.8) ? 60 : 20 + dice.below(40)));
  } else if (roll < 76) subject.nowMs += dice.size(dice.pick(50, 5000)) / 3;
  else if (roll < 79) subject.call("device", String(dice.pick(0, 2, Infinity, Infinity)));
  else if (roll < 81) subject.request?.accept();
  else if (subject.socket === undefined) return;
  else if (roll < 92) subject.call(dice.pick("write", "writeShared"), String(dice.size(12_000)));
  else if (roll < 96) subject.call("read", String(dice.pick(0, 10, Infinity)));
  else if (roll < 98 && subject.origins.size > 0) {
    subject.call("icmp", `code=EMSGSIZE mtu=${576 + dice.below(900)} seq=${subject.socket.sndUna}`);
  } else if (dice.chance(0.3)) subject.call(dice.pick("end", "end", "close", "pause"), "");
}

function checkInvariants(tcb): void {
  const { scoreboard: board, sndUna, sndNxt } = tcb;
  if (tcb.sndUna === 0) return;
  const totals = { end: sndUna, sackedBytes: 0, lostBytes: 0 };
  for (let run = board.head; run !== null; run = run.next) {
    assert.ok(run.start === totals.end && run.end > run.start, "the scoreboard has a gap");
    totals.end = run.end;
    if (run.marks & 1) totals.sackedBytes += run.end - run.start;
    if (run.marks & 2) totals.lostBytes += run.end - run.start;
  }
  assert.equal(totals, { end: sndNxt, sackedBytes: board.sackedBytes, lostBytes: board.lostBytes });
  assert.ok(Number.isInteger(tcb.cwnd) && tcb.cwnd >= tcb.mss, `cwnd is ${tcb.cwnd}`);
  assert.ok(tcb.rtoMs >= 200 && tcb.rtoMs <= 60_000, `the time-out is ${tcb.rtoMs}`);
  if (sndUna < sndNxt) assert.ok(tcb.timer.deadlineMs <= tcb.retransmitAtMs, "data in flight has no timer");
}

test("no segment, in any state, throws, corrupts a stream or leaves anything behind", () => {
  forEachSeed(import.meta.url, 15 * STATES.length, (seed) => {
    const dice = new Dice(seed);
    const subject = subjectIn(STATES[seed % STATES.length], dice);
    const sockets = new Set();
    for (let steps = 0; steps < 200; steps++) {
      step(subject, dice);
      if (dice.chance(0.3)) continue;
      subject.poll();
      subject.outputs.length = 0;
      sockets.add(subject.socket);
      subject.tcp.connections.all().forEach(checkInvariants);
    }
    subject.poll();
    subject.listener?.close();
    for (const socket of sockets.add(subject.socket)) socket?.close();
    for (let polls = 0, nextMs = subject.poll(); nextMs < Infinity; nextMs = subject.poll()) {
      assert.ok(polls++ < 1000, "it never comes to rest");
      subject.nowMs = Math.max(subject.nowMs, nextMs);
    }
    subject.outputs.length = 0;
    subject.run("+0 ? connections=0 timeWait=0 memory=0 timers=0");
  });
});

test.run();
