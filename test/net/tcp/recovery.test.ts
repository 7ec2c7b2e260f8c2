import { suite } from "uvu";
import * as assert from "uvu/assert";
import { growWindow, restartWindow } from "../../../net/tcp/congestion.ts";
import { established, sends, trace, traces } from "./subject.ts";

const test = suite("tcp: loss and congestion");

/** `count` bytes written at time 100, of which up to ten segments leave. */
const inFlight = (count: number, syn = "", listen = "") => `${established({ syn, listen })}
  100  write ${count}
  ${sends(1, Math.min(count, 10_000) + 1)}`;

const RENO = "congestionControl=newreno";

traces(test, {
  "the time-out follows RFC 6298 §2": `${established()}
    100  ? srtt=100 rto=300
    100  write 10
    100  > . 1:11
    360  < . 1:1 ack=11
    360  ? srtt=120 rto=430   # RTTVAR = 3/4 × 50 + 1/4 × 160`,

  "the time-out doubles, and a retransmission is not timed (Karn)": `${inFlight(10)}
    400  > . 1:11
    1000 > . 1:11
    1010 < . 1:1 ack=11
    1010 ? srtt=100 rto=1200`,

  "data is given up after 15 retransmissions": `${inFlight(10)}
    ${"* > . 1:11\n".repeat(15)}
    556600 > R.
    +0   ! closed ETIMEDOUT
    +0   ? memory=0 timers=0`,

  "64-byte writes and ACKs of nothing new do not restart the timer, and go again as one": `${established({ listen: "noDelay" })}
    ${Array.from(
      { length: 29 },
      (_, n) => `${100 + 10 * n} write 64\n+0 > . ${1 + 64 * n}:${65 + 64 * n}\n+0 < . 1:1 ack=1 win=${60_000 + n}`,
    ).join("\n")}
    400  > . 1:1001`,

  "progress restarts the timer": `${inFlight(2000)}
    200  < . 1:1 ack=1001
    500  > . 1001:2001`,

  "slow start sends two segments for each that is acknowledged": `${inFlight(14_000)}
    200  < . 1:1 ack=2001
    ${sends(10_001, 14_001)}
    200  ? cwnd=12000`,

  "a window that was not filled does not grow (RFC 7661)": `${inFlight(3000)}
    200  < . 1:1 ack=3001
    200  ? cwnd=10000`,

  "the window starts over after a pause (RFC 5681 §4.1)": `${inFlight(11_000)}
    200  < . 1:1 ack=10001
    200  > . 10001:11001
    300  < . 1:1 ack=11001
    300  ? cwnd=20000
    2000 write 12000
    ${sends(11_001, 21_001)}`,

  "after a time-out, slow start begins at one segment": `${inFlight(10_000, "", RENO)}
    400  > . 1:1001
    400  ? cwnd=1000 ssthresh=5000
    500  < . 1:1 ack=1001
    ${sends(1001, 3001)}`,

  "the ACK that ends a time-out's recovery adds one segment too (RFC 3465 §2.3)": `${inFlight(15_000, "", RENO)}
    400  > . 1:1001
    500  < . 1:1 ack=10001
    ${sends(10_001, 12_001)}
    500  ? cwnd=2000`,

  "duplicates that start no recovery let only two segments out (RFC 3042)": `${inFlight(15_000, "", RENO)}
    400  > . 1:1001
    500  < . 1:1 ack=10001
    ${sends(10_001, 12_001)}
    510  < . 1:1 ack=10001
    510  > . 12001:13001
    510  < . 1:1 ack=10001
    510  > . 13001:14001
    510  < . 1:1 ack=10001
    510  < . 1:1 ack=10001`,

  "duplicates of the ACK that ended a recovery start no other (RFC 6582 §3.2)": `${inFlight(5000)}
    ${"200 < . 1:1 ack=1\n".repeat(3)}
    200  > . 1:1001
    300  < . 1:1 ack=5001
    300  write 4000
    ${sends(5001, 9001)}
    ${"310 < . 1:1 ack=5001\n".repeat(3)}
    310  ? tcp.fastRecoveries=1`,

  "NewReno: limited transmit, fast retransmit, a partial ACK and half the window": `${inFlight(12_000, "", RENO)}
    200  < . 1:1 ack=1
    200  > . 10001:11001
    200  < . 1:1 ack=1
    200  > . 11001:12001
    200  < . 1:1 ack=1
    200  > . 1:1001
    300  < . 1:1 ack=4001
    300  > . 4001:5001
    400  < . 1:1 ack=12001
    400  ? cwnd=5000 ssthresh=5000 tcp.fastRecoveries=1 -tcp.timeouts`,

  "window updates and data are not duplicate ACKs": `${inFlight(5000)}
    200  < . 1:1 ack=1 win=60000
    200  < . 1:1 ack=1 win=61000
    200  < . 1:1 ack=1 win=62000
    200  < . 1:2 ack=1 win=62000
    200  ! data 1
    200  ? -tcp.fastRecoveries`,

  "SACK: only the holes go again, and CUBIC keeps 70% of the window": `${inFlight(10_000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:4001
    200  > . 1:1001
    201  < . 1:1 ack=1 sack=5001:10001,1001:4001
    201  > . 4001:5001
    300  < . 1:1 ack=10001
    300  ? cwnd=7000 ssthresh=7000 tcp.retransmittedSegments=2`,

  "RACK waits a quarter of a round trip when little has been reported": `${inFlight(3000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:2001
    225  > . 1:1001`,

  "RACK takes no reordering for loss, and is patient from then on": `${inFlight(2000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:2001
    210  < . 1:1 ack=2001
    210  write 5000
    ${sends(2001, 7001)}
    310  < . 1:1 ack=2001 sack=3001:7001
    335  > . 2001:3001`,

  "RACK's round trip is that of what arrived last, even out of order (RFC 8985 §6.2)": `${inFlight(1000, "sackOK")}
    102  write 1000
    102  > . 1001:2001
    104  write 1000
    104  > . 2001:3001
    204  < . 1:1 ack=1 sack=2001:3001
    220  < . 1:1 ack=1001 sack=2001:3001
    247  > . 1001:2001`,

  "RACK's round trip follows predicted ACKs too": `${inFlight(2000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:2001
    210  < . 1:1 ack=2001
    210  write 1000
    210  > . 2001:3001
    500  < . 1:1 ack=3001
    500  write 1000
    500  > . 3001:4001
    940~950 > . 3001:4001     # the probe
    1215 write 1000
    1215 > . 4001:5001
    1410~1420 > . 3001:4001   # the time-out, which spares the second
    1450 < . 1:1 ack=4001
    1450 ? predicted=1 tcp.retransmittedSegments=2`,

  "the least round trip is forgotten after five minutes (RFC 8985 §6.2)": `${established({ syn: "sackOK" })}
    400000 write 1000
    +0   > . 1:1001
    +200 < . 1:1 ack=1001
    +0   write 2000
    ${sends(1001, 3001)}
    +200 < . 1:1 ack=1001 sack=2001:3001
    +50  > . 1001:2001`,

  "the reordering timer cancels the probe (RFC 8985 §8)": `${inFlight(3000, "sackOK")}
    290  < . 1:1 ack=1 sack=1001:2001
    315  > . 1:1001`,

  "a probe that cannot leave still restarts the timer (RFC 8985 §7.3)": `${inFlight(1000, "sackOK")}
    350  device 0
    450  device 9
    700  > . 1:1001`,

  "only a recovery's first retransmission may exceed the window (RFC 8985 §9.3)": `${inFlight(10_000, "sackOK", RENO)}
    200  < . 1:1 ack=1 sack=3001:5001,1001:2001
    200  > . 1:1001
    210  < . 1:1 ack=2001 sack=3001:5001
    220  < . 1:1 ack=2001 sack=3001:6001
    220  > . 2001:3001`,

  "RACK finds a lost retransmission without a time-out": `${inFlight(5000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:5001
    200  > . 1:1001
    210  write 1000
    210  > . 5001:6001
    310  < . 1:1 ack=1 sack=1001:6001
    310  > . 1:1001
    310  ? -tcp.timeouts ssthresh=4900   # lowered twice (RFC 5681 §4.3)`,

  "a time-out during a recovery lowers the threshold again, and its repeats do not": `${inFlight(5000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:5001
    200  > . 1:1001
    200  ? ssthresh=7000
    500  > . 1:1001
    500  ? ssthresh=4900
    1100 > . 1:1001
    1100 ? ssthresh=4900`,

  "a time-out spares what left within the last round trip (RFC 8985 §6.3)": `${inFlight(1000, "sackOK")}
    400  > . 1:1001           # the probe
    690  write 1000
    690  > . 1001:2001
    700  > . 1:1001
    750  < . 1:1 ack=1001
    790  < . 1:1 ack=2001
    790  ? tcp.retransmittedSegments=2`,

  "no probe follows another before the round trip has been timed (RFC 8985 §7.3)": `${inFlight(2000, "sackOK")}
    300  > . 1001:2001
    400  < . 1:1 ack=2001 sack=1001:2001
    400  write 2000
    ${sends(2001, 4001)}
    700  > . 2001:3001
    700  ? tcp.lossProbes=1 tcp.timeouts=1`,

  "a report of some other duplicate does not excuse the probe (RFC 8985 §7.4)": `${inFlight(2000, "sackOK")}
    300  > . 1001:2001
    400  < . 1:1 ack=2001 sack=1:1001
    400  write 1000
    400  > . 2001:3001
    500  < . 1:1 ack=3001
    500  ? cwnd=7000`,

  "a tail loss probe turns a lost tail into a fast recovery": `${inFlight(3000, "sackOK")}
    300  > . 2001:3001
    400  < . 1:1 ack=1 sack=2001:3001
    ${sends(1, 2001)}
    500  < . 1:1 ack=3001
    500  ? tcp.lossProbes=1 -tcp.timeouts`,

  "a probe is new data if there is some": `${inFlight(12_000, "sackOK")}
    300  > . 10001:11001
    600  > . 1:1001`,

  "a loss that the probe repaired still reduces the window (RFC 8985 §7.4)": `${inFlight(2000, "sackOK")}
    300  > . 1001:2001
    400  < . 1:1 ack=2001
    400  write 1000
    400  > . 2001:3001
    500  < . 1:1 ack=3001
    500  ? cwnd=7000`,

  "a needless probe does not": `${inFlight(2000, "sackOK")}
    300  > . 1001:2001
    400  < . 1:1 ack=2001 sack=1001:2001
    400  write 1000
    400  > . 2001:3001
    500  < . 1:1 ack=3001
    500  ? cwnd=10000`,

  "data that the receiver reported and then dropped is sent again (RFC 2018 §8)": `${inFlight(4000, "sackOK")}
    200  < . 1:1 ack=1 sack=1001:4001
    200  > . 1:1001
    300  < . 1:1 ack=1001
    600  > . 1001:2001`,

  "SACK blocks outside what was sent are ignored": `${inFlight(3000, "sackOK")}
    200  < . 1:1 ack=1 sack=2001:9001,3001:2001
    250  ? tcp.badSackBlocks=2`,

  "a time-out that the timestamps show was needless is undone (RFC 4015)": `${inFlight(5000, "ts=0")}
    400  > . 1:1001
    450  < . 1:1 ack=1001 ts=450 ecr=100
    450  ? cwnd=5000 ssthresh=Infinity tcp.spuriousRecoveries=1`,

  "the undoing lets no more than an initial window out at once (RFC 4015 step 9)": `${inFlight(25_000, "ts=0")}
    200  < . 1:1 ack=10001 ts=200 ecr=100
    ${sends(10_001, 25_001)}
    200  ! drain
    500  > . 10001:11001
    550  < . 1:1 ack=24001 ts=550 ecr=200
    550  ? cwnd=11000 tcp.spuriousRecoveries=1`,

  "after it, the first new round trip raises the estimate at once (RFC 4015 step 11)": `${inFlight(5000, "ts=0")}
    400  > . 1:1001
    450  < . 1:1 ack=1001 ts=450 ecr=100
    450  < . 1:1 ack=5001 ts=450 ecr=100
    450  write 1000
    450  > . 5001:6001
    650  < . 1:1 ack=6001 ts=650 ecr=450
    650  ? srtt=200 rto=600`,

  "a time-out for the loss of all ACKs is not undone (RFC 3522 §3.3)": `${inFlight(5000, "ts=0")}
    400  > . 1:1001
    500  < . 1:1 ack=5001 ts=500 ecr=100
    500  ? ssthresh=7000 -tcp.spuriousRecoveries`,

  "nor is one whose first ACK reports the duplicate": `${inFlight(11_000, "ts=0 sackOK")}
    300  > . 10001:11001
    600  > . 1:1001
    700  < . 1:1 ack=10001 sack=1:1001 ts=700 ecr=100
    700  > . 10001:11001
    700  ? ssthresh=7000 -tcp.spuriousRecoveries`,

  "an ACK of everything does undo it, from a peer that is known to report duplicates": `${inFlight(1000, "ts=0 sackOK")}
    200  < . 1:1 ack=1001 sack=1:1001 ts=200 ecr=100
    200  write 11000
    ${sends(1001, 11_001)}
    400  > . 11001:12001
    700  > . 1001:2001
    750  < . 1:1 ack=12001 ts=750 ecr=200
    750  ? ssthresh=Infinity tcp.spuriousRecoveries=1`,

  "the ACK of an earlier episode's retransmission undoes nothing (RFC 3522 §3.2)": `${inFlight(5000, "ts=0 sackOK")}
    200  < . 1:1 ack=1 sack=1001:5001 ts=200 ecr=100
    200  > . 1:1001
    201  write 4000
    ${sends(5001, 9001)}
    301  < . 1:1 ack=1 sack=6001:7001,1001:5001 ts=301 ecr=100
    301  > . 1:1001
    301  > . 5001:6001
    401  < . 1:1 ack=5001 sack=8001:9001,6001:7001 ts=401 ecr=301
    401  > . 7001:8001
    402  < . 1:1 ack=7001 sack=8001:9001 ts=402 ecr=301
    402  ? tcp.fastRecoveries=2 -tcp.spuriousRecoveries`,
});

/** The window in segments after each round trip of 100 ms, for a sender that always has data. */
function windowsByRound(listen: string, rounds: number, lossAtSegments: number, rttMsAt = (_round) => 100) {
  const subject = trace(established({ syn: "sackOK ws=14", listen }), { segmentationBytes: 60_000 });
  const windows: number[] = [];
  let acked = 1;
  let sent = 1;
  const step = (segment?: string) => {
    if (segment) subject.inject(segment);
    if (subject.socket.queuedBytes - (sent - acked) < 50_000) subject.call("write", "100000");
    subject.poll();
    for (const output of subject.outputs.splice(0)) sent = Math.max(sent, Number(/:(\d+)/.exec(output)?.[1] ?? 0));
  };
  step();
  for (let round = 0, lost = false; round < rounds; round++) {
    const end = sent;
    subject.nowMs += rttMsAt(round);
    if (!lost && end - acked >= lossAtSegments * 1000) {
      lost = true;
      windows.length = 0;
      step(`. 1:1 ack=${acked} sack=${acked + 1000}:${end}`);
      subject.nowMs += 100;
      acked = sent;
      step(`. 1:1 ack=${acked}`);
    }
    while (acked < end) {
      acked = Math.min(end, acked + 2000);
      step(`. 1:1 ack=${acked}`);
    }
    windows.push(subject.socket.info().congestionWindowBytes / 1000);
  }
  return windows;
}

test("NewReno adds one segment a round trip", () => {
  const windows = windowsByRound(RENO, 8, 40);
  assert.equal(windows, [20, 21, 22, 23, 24, 25]);
});

test("CUBIC follows its curve back to the old maximum, and past it (RFC 9438 §4.2)", () => {
  const windows = windowsByRound("", 75, 160);
  const k = Math.cbrt((160 * 0.3) / 0.4);
  for (const round of [10, 20, 30, 49, 70]) {
    const expected = 0.4 * (round / 10 - k) ** 3 + 160;
    assert.ok(Math.abs(windows[round] - expected) < 3, `round ${round}: ${windows[round]}, not ${expected}`);
  }
});

test("after a pause CUBIC does not leap back to its old estimate", () => {
  const tcb = { mss: 1000, cwnd: 100_000, ssthresh: 50_000, srttMs: 1, recovery: null, settings: {} };
  growWindow(tcb, 1000, 1, 0);
  restartWindow(tcb);
  tcb.cwnd = tcb.ssthresh;
  growWindow(tcb, 1000, 1, 5000);
  assert.ok(tcb.cwnd - tcb.ssthresh < 100, `one ACK added ${tcb.cwnd - tcb.ssthresh} bytes`);
});

test("HyStart++ slows down when the round trip rises (RFC 9406)", () => {
  assert.equal(windowsByRound("", 4, Infinity), [20, 40, 80, 160]);
  const windows = windowsByRound("", 4, Infinity, (round) => (round < 2 ? 100 : 120));
  assert.ok(Math.abs(windows[3] / windows[2] - 1.25) < 0.01, String(windows));
});

test.run();
